"""The route and link lists of Visum, AequilibraE, OSMnx and Path4GMNS."""

import pandas as pd
import pytest

from nslp import Link
from nslp.formats import read_dataset
from nslp.routing import build_routes

PATHS = """$VISION
* A comment; with a semicolon
$VERSION:VERSNR;FILETYPE;LANGUAGE;UNIT
10.000;Att;ENG;KM

$PRTPATHLINK:ORIGZONENO;DESTZONENO;PATHINDEX;PRTPATH\\VOL(AP);FROMNODENO;TONODENO;LINKNO
2;1;1;2.500;;;
;;;2.500;;11;
;;;2.500;11;10;6
;;;2.500;10;9;5
1;2;1;40.000;;;
;;;40.000;9;10;5
"""
NETWORK = """$VISION
$VERSION:VERSNR;FILETYPE;LANGUAGE;UNIT
10.000;Net;DEU;KM
$KNOTEN:NR;NAME;XKOORD;YKOORD
9;;0.0000;0.0000
10;;120.5000;0.0000
$STRECKE:NR;VONKNOTNR;NACHKNOTNR;NAME;VSYSSET;LAENGE;V0IV
5;10;9;Hauptstraße;F,P;0.125;50km/h
5;9;10;Hauptstraße;F,P;0.125;50km/h
6;10;11;;F;1.250km;50km/h
6;11;10;;P;1.250km;50km/h
$ABBIEGER:VONKNOTNR;UEBERKNOTNR;NACHKNOTNR
9;10;11
$ANBINDUNG:BEZNR;KNOTNR;RICHTUNG
1;9;Q
2;11;Z
""".encode("cp1252")


def summary(dataset):
    return [(route.origin, " ".join(route.links), route.flow) for route in dataset.routes]


@pytest.mark.parametrize("network", [None, NETWORK])
@pytest.mark.parametrize(
    "paths",
    [
        PATHS,
        PATHS.replace(";", "\t").replace(".500", ",500").encode("utf-16"),
        PATHS.replace("PRTPATHLINK:ORIGZONENO;DESTZONENO;PATHINDEX", "IVTEILWEG:QBEZNR;ZBEZNR;WEGIND"),
        PATHS.replace(";;;2.5", "2;1;1;2.5").replace(";;;40", "1;2;1;40"),
    ],
)
def test_visum_paths_have_the_same_ids_with_and_without_the_network(read, paths, network):
    assert summary(read(paths, network)) == [("2", "6:ba 5:ba", 2.5), ("1", "5:ab", 40)]


def test_a_visum_network_has_nodes_lengths_zones_and_closed_directions(read, write):
    roads = read(PATHS, NETWORK.replace(b"\n", b" \r\n")).network.roads
    assert (roads["5:ba"].name, roads["5:ba"].shape) == ("Hauptstraße", ((120.5, 0), (0, 0)))
    assert [road.length for road in roads.values()] == [125, 125, 1250, 1250]
    built = build_routes(write("town.net", NETWORK), write("d.csv", "origin,destination,flow\n1,2,1\n2,1,99\n"))
    assert summary(built) == [("2", "6:ba 5:ba", 99)]


def test_prices_go_to_a_shared_number_or_to_one_direction(read):
    by_direction = "NO;FROMNODENO;TONODENO;scanner_cost\n5;10;9;7\n5;9;10;8\n"
    dataset = read(PATHS, [NETWORK, by_direction, "link_id,counter_cost\n6,3\n"])
    prices = {link.id: link.scanner_cost or link.counter_cost for link in dataset.links}
    assert prices == {"5:ba": 7, "5:ab": 8, "6:ab": 3, "6:ba": 3}


def test_a_broken_visum_path_is_refused(refusal):
    assert "row 10: path '2_1_1' does not go on from node '10'" in refusal(PATHS.replace("10;9;5", "12;9;5"))
    assert "does not tell its direction" in refusal(PATHS.replace("FROMNODENO", "OTHER"))


def test_the_ends_in_each_row_tell_directions_apart(paths):
    table = "route_id,from,to,link_id\nout,1,2,a\nout,2,3,b\nback,2,1,a\n"
    assert paths(table) == {"out": ["a:ab", "b"], "back": ["a:ba"]}
    assert paths("route_id,from,to,link_id\nr,west,east,a\nr,west,east,b\n") == {"r": ["a", "b"]}


LINKS = """link_id,a_node,b_node,direction,distance,modes,speed_ab,speed_ba
5,1,2,0,90,ct,9,1
7,3,2,-1,10,c,,5
8,1,3,0,1,t,9,9
9,2,1,1,90,c,3,
"""


@pytest.mark.parametrize("written", ['"[ 5\n -7]"', '"[5, -7]"', '"[np.int64(5), np.int64(-7)]"'])
def test_the_sign_in_a_route_set_is_the_direction(paths, written):
    table = f",origin id,destination id,route set\n0,1,3,{written}\n1,2,1,[-5]\n2,3,1,[]\n"
    assert paths(table) == {"1": ["5:ab", "7:ba"], "2": ["5:ba"]}
    assert paths(table, LINKS) == {"1": ["5:ab", "7"], "2": ["5:ba"]}


def test_a_sign_is_not_guessed(paths, refusal):
    assert paths("links\n-5 5\n") == {"1": ["-5", "5"]}
    assert "only the other way" in refusal("route set\n[-9]\n", LINKS)
    assert "cut short" in refusal("route set\n[1 2 ... 9]\n")


@pytest.mark.parametrize("back", ["-1", "-1.0", "\u22121"])
def test_aequilibrae_links_have_directions_modes_and_a_speed_each_way(write, back):
    built = build_routes(
        write("l.csv", LINKS.replace("-1", back)), write("d.csv", "o,d,flow\n1,3,1\n2,1,1\n3,2,1\n"), k=1
    )
    assert [route.links for route in built.routes] == [("5:ab", "7"), ("9",)]
    assert built.network.roads["7"].length == 10


EDGES = {"u": [1, 1, 2], "v": [2, 2, 3], "key": [0, 1, 0], "length": [300, 80.5, 50], "name": [["A", "B"], None, "C"]}


@pytest.mark.parametrize(
    ("column", "route", "first"),
    [("nodes", [1, 2, 3], "1-2-1"), ("edges", [(1, 2), (2, 3)], "1-2-1"), ("edges", [(1, 2, 0), (2, 3, 0)], "1-2-0")],
)
def test_osmnx_routes_as_frames_and_as_saved_by_pandas(write, column, route, first):
    routes, edges = pd.DataFrame({column: [route]}), pd.DataFrame(EDGES).set_index(["u", "v", "key"])
    prices = pd.DataFrame({"u": [1], "v": [2], "key": [1], "scanner_cost": [5]})
    for files in ((routes, edges), (write("r.csv", routes.to_csv()), write("e.csv", edges.to_csv()))):
        dataset = read_dataset(files[0], links=[files[1], prices])
        assert dataset.routes[0].links == (first, "2-3-0")
        assert dataset.links == (Link("1-2-1", scanner_cost=5),)
        assert [(road.name, road.length) for road in dataset.network.roads.values()] == [
            ("A / B", 300),
            ("", 80.5),
            ("C", 50),
        ]


def test_an_od_volume_is_a_flow_only_where_each_pair_has_one_row(read):
    table = "agent_id,o_zone_id,d_zone_id,OD volume,link_sequence\n1,1,2,300,a;b\n"
    assert [route.flow for route in read(table + "2,1,3,20,a;c\n").routes] == [300, 20]
    assert [route.flow for route in read(table + "2,1,2,300,a;c\n").routes] == [1, 1]
