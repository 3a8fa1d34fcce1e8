"""The columns of plate reads and counts, written as in `columns`."""

SYNONYMS = {
    "plate": "plate | plate_id plate_number plate_no plate_hash license_plate licence_plate number_plate registration"
    " vrm vrn | vehicle_id vehicle",
    "time": "timestamp date_time | time read_time seen_at time_s seconds",
    "date": "date day",
    "scanners": "scanners | signature scan_group scanner_ids | links link_ids | group",
    "sensor_link": "link_id | link edge edge_id | scanner scanner_id counter counter_id"
    " | camera camera_id sensor sensor_id detector detector_id site location",
    "total": "total | count counts volume flow vehicles trips reading",
}
