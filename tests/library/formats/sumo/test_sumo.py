"""SUMO networks and routes."""

import gzip

import pytest

from nslp import Allowed, Link
from nslp.formats import read_dataset

NETWORK = """<?xml version="1.0"?>
<!-- <configuration/> -->
<net>
  <location netOffset="-499990.00,20.00" projParameter="+proj=utm +zone=33 +datum=WGS84"/>
  <edge id=":B_0" function="internal"/><edge id=":B_c0" function="crossing"/><edge id=":B_w0" function="walkingarea"/>
  <edge id="5" from="A" to="B"><lane id="5_0"/></edge>
  <edge id="-5" from="B" to="A" shape="110,20,3 60,40,3 10,20,3"/>
  <edge id="7#1[0]" from="B" to="C" function="connector"/>
  <junction id="A" x="10" y="20"/><junction id="B" x="110" y="20"/><junction id="C" x="110" y="90"/>
</net>"""
NAMED = '<route id="x" edges="5"/><route id="y" edges="-5"/>'


@pytest.fixture
def flows(read):
    return lambda body: {" ".join(route.links): route.flow for route in read(f"<routes>{body}</routes>").routes}


def test_a_gzipped_network_gives_roads_in_degrees(read):
    routes = '<routes><vehicle id="v"><route edges="-5 :A_0 5 7#1[0]"/></vehicle></routes>'
    dataset = read(gzip.compress(routes.encode()), [gzip.compress(NETWORK.encode())])
    assert dataset.routes[0].links == ("-5", "5", "7#1[0]")
    assert dataset.links == (Link("7#1[0]", allowed=Allowed.NONE),)
    roads = dataset.network.roads
    assert list(roads) == ["5", "-5", "7#1[0]"]
    assert roads["5"].shape[0] == roads["-5"].shape[2] == pytest.approx((15, 0))


def test_an_unprojected_network_stays_flat(read):
    network = read("links\n5\n", NETWORK.replace("+proj=utm +zone=33 +datum=WGS84", "!")).network
    assert (network.geographic, network.roads["5"].shape) == (False, ((10, 20), (110, 20)))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (NAMED + '<vehicle id="1" route="x"/><vehicle id="2"><route edges="5"/></vehicle>', {"5": 2, "-5": 0}),
        ('<vehicle id="1" route="x"/>' + NAMED, {"5": 1, "-5": 0}),
        (NAMED, {"5": None, "-5": None}),
        ('<vehicle id="1"><route edges="5 -5" repeat="1"/></vehicle>', {"5 -5 5 -5": 1}),
        (
            NAMED + '<routeDistribution id="d"><route refId="x" probability="3"/><route refId="y"/>'
            '</routeDistribution><flow id="f" route="d" number="8"/>',
            {"5": 6, "-5": 2},
        ),
        (
            NAMED + '<routeDistribution id="d" routes="x y" probabilities="1 4"/><flow id="f" route="d" number="5"/>',
            {"5": 1, "-5": 4},
        ),
        (
            '<routeDistribution id="d"><route edges="5"/><route id="y" edges="-5"/></routeDistribution>'
            '<vehicle id="1" route="d"/><vehicle id="2" route="y"/>',
            {"5": 0.5, "-5": 1.5},
        ),
        (
            '<vehicle id="1"><routeDistribution><route replacedOnEdge="5" probability="0" edges="5 9"/>'
            '<route edges="5 -5"/></routeDistribution></vehicle>',
            {"5 -5": 1},
        ),
        ('<person id="p"><walk edges="9"/></person><vehicle id="1"><route edges="5"/></vehicle>', {"5": 1}),
        ('<interval begin="0" end="60"><flow id="f" period="6"><route edges="5"/></flow></interval>', {"5": 10}),
    ],
)
def test_vehicles_add_up_by_route(flows, body, expected):
    assert flows(body) == expected


@pytest.mark.parametrize(
    ("size", "vehicles"),
    [
        ('number="7"', 7),
        ('begin="15:00:00" end="15:30:00" vehsPerHour="100"', 50),
        ('begin="0" end="100" period="30"', 4),
        ('begin="23:00:00" end="1:00:00:00" period="exp(0.5)"', 1800),
        ('end="200" probability="0.1"', 20),
        ('vehsPerHour="2"', 48),
    ],
)
def test_the_size_of_a_flow(flows, size, vehicles):
    assert flows(f'<flow id="f" {size}><route edges="5"/></flow>') == {"5": vehicles}


def test_trips_are_never_dropped_in_silence(read, refusal):
    trips = '<trip id="t" from="5" to="-5"/><flow id="f" from="5" to="-5" number="3"/>'
    assert "1 trip and 1 flow but no route; compute routes with SUMO's duarouter" in refusal(
        f"<routes>{trips}</routes>"
    )
    notes = read(f'<routes>{trips}<vehicle id="v"><route edges="5"/></vehicle></routes>').notes
    assert "left out 1 trip and 1 flow with no route; to include them, run SUMO's duarouter" in notes[0]


def test_a_scenario_or_folder_adds_its_route_files(write):
    write("town.net.xml", NETWORK)
    write("a.rou.xml", f'<routes>{NAMED}<vehicle id="1" route="x" fromTaz="north" toTaz="south"/></routes>')
    write("a.rou.alt.xml", '<routes><vehicle id="1"><route edges="5"/></vehicle></routes>')
    folder = write("b.rou.xml", '<routes><vehicle id="2" route="y"/></routes>').parent
    dataset = read_dataset(folder)
    assert [(r.id, r.origin, r.flow) for r in dataset.routes] == [("x", "north", 1), ("y", "-5", 1)]
    assert len(dataset.network.roads) == 3
    write(
        "town.sumocfg",
        '<configuration><net-file value="town.net.xml"/><route-files value="a.rou.xml"/></configuration>',
    )
    assert [route.flow for route in read_dataset(folder).routes] == [1, 0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('\n<vehicle id="1" route="z"/>', "line 2: route 'z' is not defined"),
        ('\n\n<vehicle id="1"><route edges="5 5"/></vehicle>', "line 3: route '1' is not continuous"),
        ('<vehicle id="1"><route edges="8"/></vehicle>', "link '8' is not in"),
        ('<vehicle id="1"><route edges=""/></vehicle>', "no edges"),
        ('<flow id="f"><route edges="5"/></flow>', "no size"),
        ('<flow id="f" number="many"><route edges="5"/></flow>', "number='many'"),
        (NAMED + '<route id="x" edges="-5"/>', "'x' is already defined"),
        ('<routeDistribution id="d" routes="d"/><vehicle id="1" route="d"/>', "refers to a distribution"),
        ('<routeDistribution id="d"/><vehicle id="1" route="d"/>', "no route here"),
        ('<include href="more.xml"/>', "not followed"),
        ("<vehicle", "malformed"),
    ],
)
def test_bad_routes_name_their_line(refusal, body, message):
    assert message in refusal(f"<routes>{body}</routes>", NETWORK)


def test_swapped_files_are_told_apart(refusal):
    assert "this is a SUMO network" in refusal(NETWORK)
    assert "no SUMO network" in refusal("links\n5\n", f"<routes>{NAMED}</routes>")
