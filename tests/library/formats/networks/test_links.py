"""Prices, site rules and coordinates."""

import pytest

from nslp import Allowed, Link, Sensor

ROUTES = "route_id,links\na,1 2\nb,1 3\n"
NETWORK = "link_id,from_node_id,to_node_id\n1,1,2\n2,2,3\n3,2,4\n"


def test_empty_cells_mean_the_defaults(read):
    dataset = read(
        ROUTES,
        "link_id,from_node_id,to_node_id,scanner_cost,counter_cost,existing,allowed\n"
        "1,,,0,7.25,,\n2,,,,,Counter,NONE\n9,,,,,,\n",
    )
    assert dataset.links == (
        Link("1", scanner_cost=0, counter_cost=7.25),
        Link("2", existing=Sensor.COUNTER, allowed=Allowed.NONE),
    )
    assert "no route passes 1 link listed here: '9'" in dataset.notes[0]


def test_a_network_and_price_tables_go_together_in_any_order(read):
    by_id = "Link;Scanner price (€);Existing\n2.0;4.100,50;camera\n3;900;\n"
    by_ends = "from,to,scanner_cost\n2,4,800\n"
    for tables in ([NETWORK, by_id, by_ends], [by_id, by_ends, NETWORK]):
        dataset = read(ROUTES, tables)
        assert dataset.links == (Link("2", scanner_cost=4100.5, existing=Sensor.SCANNER), Link("3", scanner_cost=800))
        assert len(dataset.network.roads) == 3


def test_a_table_with_some_ends_still_gives_its_rules(read):
    dataset = read(ROUTES, "link_id,from_node_id,to_node_id,allowed\n1,1,2,\n2,,,none\n")
    assert dataset.links == (Link("2", allowed=Allowed.NONE),)
    assert "row 3 lacks a node" in dataset.notes[0]


def test_float_ids_in_one_table_meet_whole_ids_in_another(read):
    dataset = read(ROUTES, "link_id,from,to\n1.0,1,2.0\n2.0,2,3.0\n3.0,2,4.0\n", "node,x,y\n1.0,0,0\n2.0,5,1\n")
    assert dataset.network.roads["1"].shape == ((0, 0), (5, 1))


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ("link_id,existing\n1,yes\n", "row 2, column 'existing': 'yes' is unknown"),
        ("link_id,allowed\n1,maybe\n", "both, scanner, counter or none"),
        ("link_id,scanner_cost\n1,0.12345678\n", "row 2, column 'scanner_cost'"),
        ("link_id,scanner_cost\n1,5\n1,6\n", "row 3: link '1' is listed twice"),
        ("link_id,price\n1,5\n", "--column scanner_cost=HEADER"),
        ("link_id,from_node_id\n1,5\n", "adds no network"),
        (NETWORK + "1,2,1\n", "row 5: link '1' is listed twice"),
        ([NETWORK, "link_id,allowed\n4,none\n"], "l1.csv, row 2: link '4' is not in"),
        (ROUTES, "no header for links"),
    ],
)
def test_a_bad_link_table_names_its_place(refusal, links, message):
    assert message in refusal(ROUTES, links)


def nodes(x, y, step, header="node_id,x_coord,y_coord"):
    return header + "".join(f"\n{n},{x + n * step},{y + n * step}" for n in range(1, 5))


@pytest.mark.parametrize(
    ("table", "crs", "geographic"),
    [
        (nodes(-87.675, 42.011, 0.013), None, True),
        (nodes(0.974, 1.851, 0.211), None, False),
        (nodes(50, 50, 1), None, False),
        (nodes(500000, 0, 100), None, False),
        (nodes(1, 1, 1, "id,lon,lat"), None, True),
        (nodes(-87.675, 42.011, 0.013), "plane", False),
    ],
)
def test_degrees_are_told_from_a_sketch(read, table, crs, geographic):
    assert read(ROUTES, NETWORK, table, crs=crs).network.geographic is geographic


def test_projected_coordinates_become_degrees(read, refusal):
    """UTM zone 33 has its origin at 15 degrees east on the equator, 500 km from its false west."""
    table = nodes(499900, -100, 100)
    assert read(ROUTES, NETWORK, table, crs="32633").network.roads["1"].shape[0] == pytest.approx((15, 0))
    assert "--crs" in refusal(ROUTES, NETWORK, table, crs="EPSG:1")


def test_nodes_must_belong_to_the_network(refusal):
    assert "none of its nodes" in refusal(ROUTES, NETWORK, "node_id,x,y\n8,0,0\n")
    assert "nodes need links" in refusal(ROUTES, None, nodes(0, 0, 1))
