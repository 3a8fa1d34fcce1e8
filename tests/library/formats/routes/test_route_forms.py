"""The ways to lay routes out in a table."""

import pytest

LINKS = "link_id,from_node_id,to_node_id\n7,1,2\n5,2,3\n6,3,4\n9,2,4\n"
PATHS = {"a": ["7", "5", "6"], "b": ["7", "9"]}

FORMS = {
    "rows": "route_id,link_id\na,7\na,5\na,6\nb,7\nb,9\n",
    "rows out of order": "route,seq,link,flow\na,10,6,4\nb,2,9,1\na,1,7,4\na,2,5,4\nb,1,7,1\n",
    "rows with merged cells": "Route,Link\na,7\n,5\n,6\nb,7\n,9\n",
    "rows with link ends": "route_id,link_id,from,to\na,7,1,2\na,5,2,3\na,6,3,4\nb,7,1,2\nb,9,2,4\n",
    "numbered columns": "route,link 10,link 1,link 2\na,6,7,5\nb,,7,9\n",
    "columns from pandas": "route,link_1,link_2,link_3\na,7,5,6.0\nb,7,9,NaN\n",
    "columns padded with zeros": "route,1,2,3,4\na,7,5,6,0\nb,7,9,0,0\n",
    "columns under one header": "Route\tLinks\t\t\tFlow\na\t7\t5\t6\t1\nb\t7\t9\t\t2\n",
    "blocks side by side": "O-D,Route,Links,,,OD,Route,Links,,\n1-4,a,7,5,6,1-4,b,7,9,\n",
    "lists under a singular header": "route_id,link\na,7 5 6\nb,7 9\n",
}
FORMS_ON_A_NETWORK = {
    "nodes": "route_id,nodes\na,1 2 3 4\nb,1 2 4\n",
    "dashed nodes": "route_id,nodes\na,1-2-3-4\nb,1-2-4\n",
    "a row for each node": "route_id,node_id\na,1\na,2\na,3\na,4\nb,1\nb,2\nb,4\n",
    "a node in each column": "route,node1,node2,node3,node4\na,1,2,3,4\nb,1,2,4,\n",
    "matrix": "route_id,5,6,7,9,flow\na,1,1,1,0,30\nb,0,,1,1,1\n",
    "matrix from numpy": "route,5,6,7,9\na,1.0e+00,1.0e+00,1.0e+00,0.0e+00\nb,0.0e+00,0.0e+00,1.0e+00,1.0e+00\n",
    "matrix of crosses": "route,5,6,7,9,Total\na,x,x,X,,3\nb,,,x,x,2\n",
    "link matrix": "link,a,b\n5,1,0\n6,1,0\n7,1,1\n9,0,1\n",
}


@pytest.mark.parametrize("name", FORMS)
def test_forms_agree_with_or_without_a_network(paths, name):
    assert paths(FORMS[name]) == paths(FORMS[name], LINKS) == PATHS


@pytest.mark.parametrize("name", FORMS_ON_A_NETWORK)
def test_a_network_gives_links_and_their_order(paths, name):
    assert paths(FORMS_ON_A_NETWORK[name], LINKS) == PATHS


def test_a_matrix_alone_says_that_it_has_no_order(read):
    dataset = read("route,a,b,c,d\nr1,1,0,0,1\nr2,0,1,1,1\n")
    assert [route.links for route in dataset.routes] == [("a", "d"), ("b", "c", "d")]
    assert "no travel order" in dataset.notes[0]


def test_rows_give_a_route_its_flow_once(read):
    routes = read("route_id,o,d,link_id,flow\n1,A,B,7,4\n1,A,B,5,4\n1,A,C,7,2\n1,A,C,9,\n").routes
    assert [(route.id, route.destination, route.flow) for route in routes] == [("A_B_1", "B", 4), ("A_C_1", "C", 2)]


def test_an_od_column_gives_both_ends(read):
    routes = read("O-D,Route,Links\n1-12,a,7 5\n,b,7 9\n3->4,c,6\n").routes
    assert [(route.origin, route.destination) for route in routes] == [("1", "12"), ("1", "12"), ("3", "4")]


@pytest.mark.parametrize(
    ("routes", "links", "message"),
    [
        ("route_id,nodes\na,1 2\n", None, "--links"),
        ("route_id,nodes\na,1 3\n", LINKS, "row 2: no link runs from node '1' to node '3'"),
        ("route_id,nodes\na,1 2\n", LINKS + "8,1,2\n", "links '7' and '8' both run"),
        ("route_id,links\na,7 9\nb,7 6\n", LINKS, "row 3: route 'b' is not continuous"),
        ("route_id,links\na,7 8\n", LINKS, "row 2: link '8' is not in"),
        ("route_id,links,nodes\na,7,2 3\n", LINKS, "join other nodes"),
        ("route_id,5,6,7\na,0,1,1\n", LINKS, "not one loop-free chain"),
        ("route_id,5,6,5\na,0,1,1\n", None, "column '5' appears twice"),
        ("route_id,5,,7\na,0,1,1\n", None, "column 3: it has marks but no header"),
        ("route_id,5,6,7\na,0,1,1\nb,1,11,0\n", None, "--route-form"),
        ("route,seq,link\na,1,7\na,1,5\n", None, "row 3, column 'seq'"),
        ("route,link,flow\na,7,1\na,5,2\n", None, "another flow"),
        ("route,link1,link2,link3\na,7,,6\n", None, "row 2, column 'link2': the route has a gap"),
        ("O-D,Route,Links,,,OD,Route,Links,,\n1-4,a,7,5,1-4,2,7,9,,\n", None, "header lines up"),
    ],
)
def test_a_broken_route_names_its_place(refusal, routes, links, message):
    assert message in refusal(routes, links)
