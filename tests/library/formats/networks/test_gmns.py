"""GMNS networks and the route output of assignment tools."""

import pytest

from nslp import Allowed, InputError, Link
from nslp.formats import read_dataset

LINKS = """link_id,from_node_id,to_node_id,directed,dir_flag,geometry
0,1,2,1,-1,"LINESTRING (1 0, 0.5 0.5, 0 0)"
5,2,3,FALSE,0,
6,3,4,,,
7,3,1,TRUE,1,
"""
ASSIGNMENT = """route_id,o_zone_id,d_zone_id,volume,node_sequence,link_id_sequence,
1,1,4,10.5,1;2;3;4;,0;5;6;
1,3,2,0,3;2;,5;
2,1,1,7,1;,
"""


def test_a_folder_is_read_with_its_network(write):
    write("link.csv", LINKS)
    write("node.csv", "node_id,x_coord,y_coord\n2,500000,0\n3,500100,0\n")
    write("config.csv", "dataset_name,crs\nx,32633\n")
    write("agent.csv", "agent_id,link_sequence\n")
    dataset = read_dataset(write("route_assignment_s0.csv", ASSIGNMENT).parent)
    assert [(route.id, route.links, route.flow) for route in dataset.routes] == [
        ("1_4_1", ("0", "5:ab", "6"), 10.5),
        ("3_2_1", ("5:ba",), 0),
    ]
    assert dataset.network.roads["5:ba"].shape[-1] == pytest.approx((15, 0))
    for told in ("route_assignment_s0.csv", "link.csv", "node.csv", "config.csv", "skipped 1 row with no links"):
        assert told in "\n".join(dataset.notes)


def test_a_route_file_is_read_alone_and_says_so(write):
    write("link.csv", "link_id,from_node_id,to_node_id\n0,8,9\n")
    dataset = read_dataset(write("route_assignment.csv", ASSIGNMENT))
    assert not dataset.network.roads
    assert "'link.csv' beside it was not read" in dataset.notes[0]
    assert [route.links for route in dataset.routes] == [("0", "5:ab", "6"), ("5:ba",)]


def test_a_folder_needs_exactly_one_route_file(write):
    folder = write("link.csv", LINKS).parent
    with pytest.raises(InputError, match="nslp routes"):
        read_dataset(folder)
    write("route_assignment_am.csv", ASSIGNMENT)
    write("route_assignment_pm.csv", ASSIGNMENT)
    with pytest.raises(InputError, match="could each be the routes"):
        read_dataset(folder)


def test_a_network_that_only_lies_in_the_folder_stops_nothing_that_can_do_without_it(write):
    write("link.csv", "what,ever\n1,2\n")
    assert "went on without the network" in repr(read_dataset(write("routes.csv", "links\na b\n").parent))
    with pytest.raises(InputError, match=r"link\.csv: no header for links"):
        read_dataset(write("routes.csv", "nodes\n1 2\n").parent)


def test_each_vehicle_row_is_one_trip(read):
    routes = read("agent_id,o_node_id,d_node_id,link_sequence\n1_0,1,3,0;5\n1_1,1,3,0;5\n2_0,3,4,6\n").routes
    assert [(route.id, route.flow) for route in routes] == [("1_0", 2), ("2_0", 1)]


def test_dir_flag_turns_the_shape_and_not_the_link(read):
    road = read("route_id,link_ids\na,0\n", LINKS).network.roads["0"]
    assert (road.from_node, road.shape) == ("1", ((0, 0), (0.5, 0.5), (1, 0)))


def test_the_direction_on_a_two_way_link_comes_from_the_route(paths, refusal):
    assert paths("route_id,origin,links\na,,5 7\nb,3,5\nc,,5:ab\nd,,0 5 5\n", LINKS) == {
        "a": ["5:ab", "7"],
        "b": ["5:ba"],
        "c": ["5:ab"],
        "d": ["0", "5:ab", "5:ba"],
    }
    assert "could run either way" in refusal("route_id,links\na,5\n", LINKS)


def test_a_rule_for_a_two_way_link_covers_both_directions(read):
    dataset = read(ASSIGNMENT, [LINKS, "link_id,scanner_cost\n5:ba,2\n5,9\n"])
    assert dataset.links == (Link("5:ab", scanner_cost=9), Link("5:ba", scanner_cost=2))


def closed(dataset):
    return {link.id for link in dataset.links if link.allowed is Allowed.NONE}


CHAIN = "link_id,from_node_id,to_node_id,facility_type\na,1,3,\nb,3,4,\nc,4,5,\nd,5,6,\ne,6,2,{}\n"


@pytest.mark.parametrize(
    ("kind", "nodes", "connectors"),
    [
        ("Centroid Connector", None, {"e"}),
        ("", "node_id,x,y,node_type\n1,0,0,centroid\n", {"a"}),
        ("", "node_id,zone_id\n1,1\n2,2\n3,0\n4,0\n", {"a", "e"}),
        ("", "node_id,zone_id\n1,1\n3,3\n", set()),
        ("", "node_id,zone_id\n1,70\n2,80\n", set()),
    ],
)
def test_connectors_are_told_from_roads(read, kind, nodes, connectors):
    assert closed(read("route_id,links\nr,a b c d e\n", CHAIN.format(kind), nodes)) == connectors


def test_connectors_take_a_sensor_when_asked(read):
    routes, network = "route_id,links\nr,d e\n", CHAIN.format("connector")
    assert not closed(read(routes, network, connectors="open"))
    assert not closed(read(routes, [network, "link_id,allowed\ne,both\n"]))


def test_routes_that_differ_only_on_connectors_are_merged_when_asked(read):
    routes, network = "route_id,flow,links\nr,1,d e\ns,2,d\nt,4,e\nu,8,c d\n", CHAIN.format("connector")
    kept = read(routes, network)
    assert len(kept.routes) == 4
    assert "only zone connectors tell 3 routes apart" in kept.notes[-1]
    merged = read(routes, network, connectors="merge")
    assert {route.id: route.flow for route in merged.routes} == {"r": 3, "u": 8}
    assert "left out 1 route on zone connectors alone, with a flow of 4.00" in "\n".join(merged.notes)
