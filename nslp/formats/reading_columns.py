"""The columns of plate reads, counts and device tables, written as in `columns`."""

SYNONYMS = {
    "plate": "plate | plate_id plate_number plate_no plate_hash plate_text plate_string plate_read hashed_plate"
    " license_plate licence_plate license_plate_number licence_plate_number number_plate registration"
    " registration_number reg_no vrm vrn lpn kennzeichen kenteken targa matricula immatriculation"
    " 车牌 车牌号 车牌号码 号牌号码"
    " | tag tag_id mac mac_address mac_hash hash | vehicle_id veh_id instant_out_veh_id | vehicle",
    "time": "timestamp date_time | time read_time seen_at time_s time_ms timestamp_ms time_utc timestamp_utc seconds"
    " capture_time detection_time event_time pass_time passage_time epoch epoch_ms unix_time instant_out_time"
    " 过车时间 时间",
    "date": "date | day read_date capture_date count_date",
    "start": "start start_time begin interval_start period_start interval_begin bin_start from_time time_from"
    " | timestamp date_time | time interval period time_period bin | hour",
    "end": "end end_time interval_end period_end period_ending to_time time_to",
    "scanners": "scanners | signature scan_group scanner_ids | links link_ids | group",
    "sensor_link": "link_id | link edge edge_id | scanner scanner_id counter counter_id"
    " | camera camera_id sensor sensor_id detector detector_id device device_id loop loop_id interval_id instant_out_id"
    " | site site_id station station_id location",
    "device": "device device_id | camera camera_id detector detector_id loop loop_id sensor_id scanner_id counter_id"
    " | site site_id station station_id location",
    "lane": "lane lane_id lane_no lane_number | channel",
    "direction": "direction dir travel_direction | heading bound",
    "vehicle_class": "vehicle_class veh_class class | vehicle_type",
    "status": "status | valid quality",
    "total": "total | count counts volume flow vehicles trips reading vehicle_count total_flow total_volume"
    " n_veh_contrib interval_n_veh_contrib",
    "read_rate": "read_rate detection_rate capture_rate",
    "counter_error": "counter_error count_error",
}
