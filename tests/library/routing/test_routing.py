"""Routes built from TNTP and GMNS files."""

import random

import pytest

from nslp import Allowed, InputError
from nslp.formats import read_dataset
from nslp.routing import build_routes

NETWORK = """<NUMBER OF ZONES> 3\t\t
<NUMBER OF NODES> 9
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 8
<ORIGINAL HEADER>~ Tail Head
<END OF METADATA>
~ init term capacity length time
\t1\t4\t1.49999e+006\t0\t0\t0.15\t4\t0\t0\t1\t;
 4  2146237932 900 1 10;
4.00000 \t2146237932 \t900 \t1 \t11
2146237932 2 900 0 0 ;
4 3 900 0 0 ; ~ a way through zone 3
3 2146237932 900 0 0 ;
\t4\t2146237932\t0\t0.0\t\t0.15\t4\t0.0\t0\t0\t;
4 2146237932 900 1 inf ;
"""
TRIPS = "<TOTAL OD FLOW> 112\n<END OF METADATA>\nOrigin \t1\n1 : 5.0; 2 :\t100; 3 : 0;\nOrigin 3\n\nOrigin 2\n1:7\n"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_tntp_routes_avoid_zones_and_closed_links(write):
    write("town_trips.tntp", TRIPS)
    write("town_node.tntp", "1 0.5 0 ;\n4\t \t1\t2\n")
    dataset = build_routes(write("town_net.tntp", NETWORK).parent)
    assert [route.links for route in dataset.routes] == [("1", "2", "4"), ("1", "3", "4")]
    assert [route.flow for route in dataset.routes] == pytest.approx([62.2459, 37.7541], abs=1e-4)
    assert {link.id for link in dataset.links if link.allowed is Allowed.NONE} == {"1", "4"}
    assert dataset.network.roads["1"].shape == ((0.5, 0), (1, 2))
    for told in ("avoid 2 links", "5.00 trips that stay", "no route for 1 O-D pair with 7.00 trips"):
        assert told in "\n".join(dataset.notes)


def test_without_a_first_thru_node_routes_pass_through_zones(write):
    dataset = build_routes(write("net", NETWORK.replace("<FIRST THRU NODE> 4", "")), write("trips", TRIPS), pairs=1)
    assert [route.links for route in dataset.routes] == [("1", "5", "6", "4")]
    assert "kept the heaviest 1 of 2 O-D pairs" in "\n".join(dataset.notes)


def test_wrong_files_and_options_are_named(write):
    network, trips = write("net", NETWORK), write("trips", TRIPS)
    for call, message in [
        (lambda: build_routes(trips, network), "this is a TNTP trips file"),
        (lambda: build_routes(network, network), "this is a TNTP network"),
        (lambda: build_routes(network), "no demand"),
        (lambda: read_dataset(network), "nslp routes"),
        (lambda: build_routes(network, write("other", "Origin 70\n80 : 5;")), "line 2: zone '70' is not on"),
        (lambda: build_routes(write("cut", NETWORK + "4 5 900"), trips), "line 16: the row is short"),
        (lambda: build_routes(network, trips, k=0), "k: "),
        (lambda: build_routes(network, trips, detour=0.5), "below 1"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_gmns_routes_use_zones_speeds_and_both_directions(write):
    write("node.csv", "node_id,x_coord,y_coord,zone_id\na,0,0,west\nb,1,0,\nc,2,0,east\nd,2,1,east\n")
    write("demand.csv", "o_zone_id,d_zone_id,volume\nwest,east,4\neast,west,1\nwest,east,6\n")
    links = write(
        "link.csv",
        "link_id,from_node_id,to_node_id,directed,length,free_speed,allowed_uses\n"
        "1,a,b,false,10,10,auto\n2,b,c,false,10,1,\n3,b,d,true,20,20,\n4,a,c,false,1,9,walk\n",
    )
    assert [(route.links, route.flow) for route in build_routes(links.parent).routes] == [
        (("1:ab", "3"), 10),
        (("2:ba", "1:ba"), 1),
    ]


def every_route(links, node, end, first_thru, passed=()):
    for number, (tail, head, time) in enumerate(links, 1):
        if tail == node and head not in (*passed, node):
            if head == end:
                yield time, (str(number),)
            elif head >= first_thru:
                for rest, path in every_route(links, head, end, first_thru, (*passed, node)):
                    yield time + rest, (str(number), *path)


def test_routes_are_the_k_shortest_of_all_loop_free_ones(write):
    trips = write("trips", "Origin 1\n2 : 9; 3 : 9;\nOrigin 2\n1 : 9;\n")
    for seed in range(150):
        rng = random.Random(seed)
        links = [(rng.randint(1, 7), rng.randint(1, 7), rng.randint(0, 5)) for _ in range(24)]
        links += [(1, 4, 3), (4, 2, 3), (3, 4, 1)]
        first_thru, k, detour = rng.choice([1, 4]), rng.randint(1, 6), rng.choice([1, 1.5, 4])
        network = f"<FIRST THRU NODE> {first_thru}\n" + "".join(f"{a} {b} 1 1 {time};\n" for a, b, time in links)
        routes = build_routes(write("net", network), trips, k=k, detour=detour, connectors="open").routes
        for origin, destination in ((1, 2), (1, 3), (2, 1)):
            times = {path: time for time, path in every_route(links, origin, destination, first_thru)}
            expected = sorted(time for time in times.values() if time <= detour * min(times.values()))[:k]
            found = [route for route in routes if (route.origin, route.destination) == (str(origin), str(destination))]
            assert [times[route.links] for route in found] == expected, seed
            assert sum(route.flow for route in found) == pytest.approx(9 if times else 0)
