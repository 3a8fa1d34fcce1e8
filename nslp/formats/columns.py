"""The columns that nslp reads, and the headers that people give them."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from nslp.formats import reading_columns

# Headers in order of preference. Two columns from one `|` group are a tie, which only the user can settle.
_SYNONYMS = {
    "route_id": "route_id | path_id route_no route_number route_nr path_no path_number | route_name path_name"
    " | route | path | routes paths | route_seq_id path_index | id | no number name",
    "vehicle_id": "agent_id | vehicle_id veh_id | trip_id | vehicle agent",
    "links": "links | link_sequence link_id_sequence link_ids | link_list link_seq route_links path_links link_path"
    " links_used edges edge_ids edge_list edge_sequence arcs arc_list segments roads route_set",
    "nodes": "nodes | node_sequence node_id_sequence node_ids | node_list node_seq route_nodes path_nodes node_path",
    "sequence": "sequence seq order position step seq_no sequence_no sequence_number link_order link_index"
    " link_sequence_no stop_sequence | pos index rank",
    "origin": "origin | o_zone_id origin_id origin_zone origin_zone_id from_zone from_zone_id from_taz o_zone orig"
    " orig_zone_no $prtpathlink:orig_zone_no orig_taz origin_taz"
    " | o_node_id origin_node origin_node_id | o | from from_node from_node_id source start",
    "destination": "destination | d_zone_id destination_id destination_zone destination_zone_id to_zone to_zone_id"
    " to_taz d_zone dest dest_zone dest_zone_no dest_taz destination_taz"
    " | d_node_id destination_node destination_node_id | d"
    " | to to_node to_node_id target sink end",
    "od": "od od_pair",
    "connectors": "zone_connectors",
    "flow": "flow | volume route_flow path_flow route_volume path_volume flows vol traffic_flow traffic_volume"
    " prt_path_vol"
    " | demand trips vehicles traffic count veh_h vph aadt | od_volume",
    "link_id": "link_id | link link_no link_number link_nr edge edge_id arc arc_id segment segment_id road_id"
    " | road link_name | id",
    "from_node_id": "from_node_id | from_node from_node_no from from_id a_node init_node start_node tail tail_node"
    " source source_node upstream_node | a u start",
    "to_node_id": "to_node_id | to_node to_node_no to to_id b_node term_node end_node head head_node target"
    " target_node downstream_node | b v end",
    "scanner_cost": "scanner_cost | scanner_price cost_scanner price_scanner scanning_cost scan_cost camera_cost"
    " camera_price anpr_cost avi_cost | scanner_co",
    "counter_cost": "counter_cost | counter_price cost_counter price_counter counting_cost loop_cost loop_price"
    " detector_cost detector_price | counter_co",
    "existing": "existing | existing_sensor existing_sensors installed installed_sensor current_sensor",
    "allowed": "allowed | allowed_sensor allowed_sensors sensors_allowed allow permitted",
    "directed": "directed",
    "dir_flag": "dir_flag",
    "geometry": "geometry | wkt geom the_geom wkt_poly",
    "geometry_id": "geometry_id",
    "facility_type": "facility_type | link_type_name facility_t | link_type | type",
    "allowed_uses": "allowed_uses | allowed_us | modes tsys_set",
    "lanes": "lanes | num_lanes",
    "street_name": "street_name | name | street road_name link_name",
    "travel_time": "free_flow_time | vdf_fftt | vdf_fftt1 | fftt | travel_time | time | free_flow_ | travel_time_ab",
    "length": "length | distance | length_m length_km length_ft length_mi length_in_km length_in_mile",
    "free_speed": "free_speed | speed | speed_limit | speed_kph v0_prt speed_ab",
    "node_id": "node_id | node node_no node_number junction junction_id osmid | id n",
    "x_coord": "x_coord | x easting x_coordinate | longitude lon lng long",
    "y_coord": "y_coord | y northing y_coordinate | latitude lat",
    "zone_id": "zone_id | zone zone_no",
    "node_type": "node_type",
    "crs": "crs",
    "long_length": "long_length",
    "use_group": "use_group",
    "uses": "uses",
    **reading_columns.SYNONYMS,
}

_UNITS = re.compile(r"(?<=.)[(\[].*[)\]]")
_NOT_WORD = re.compile(r"[\W_]+")


def key(header: str) -> str:
    """A header without its case, punctuation and bracketed unit."""
    if header.isdecimal():
        return header
    plain = unicodedata.normalize("NFKC", header[:200]).strip().casefold()
    return _NOT_WORD.sub("", _UNITS.sub("", plain).replace("#", "number"))


ROLES = {
    role: {key(name): rank for rank, group in enumerate(names.split("|")) for name in group.split()}
    for role, names in _SYNONYMS.items()
}
_ALL_KEYS = frozenset().union(*ROLES.values())


def match(header: Sequence[str], roles: Collection[str], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """For each role, the columns with the best claim to it. `chosen` holds the user's own headers."""
    keys = [key(name) for name in header]
    found: dict[str, list[int]] = {}
    for role in roles:
        if wanted := chosen.get(role):
            exact = [index for index, name in enumerate(header) if name.strip() == wanted.strip()]
            if exact := exact or [index for index, name in enumerate(keys) if name and name == key(wanted)]:
                found[role] = exact
    known = [(index, name) for index, name in enumerate(keys) if name in _ALL_KEYS]
    taken = {index for indices in found.values() for index in indices}
    for role in roles:
        if role in found or chosen.get(role) == "":
            continue
        if ranks := {index: ROLES[role][name] for index, name in known if name in ROLES[role] and index not in taken}:
            best = min(ranks.values())
            found[role] = [index for index, rank in ranks.items() if rank == best]
            taken.update(found[role])
    return found
