"""SUMO configurations. The expected counts are what SUMO 1.28 inserts."""

import pytest

from nslp import InputError
from nslp.formats import read_dataset

NETWORK = """<net>
  <edge id="a" from="1" to="2" name="Via Costa"><lane length="0.7"/><lane length="0.9"/></edge>
  <edge id=":2_0" function="internal"><lane length="4"/></edge>
  <edge id="b" from="2" to="3"><lane length="300"/></edge><edge id="c" from="3" to="4"/>
</net>"""
ABC = '<route edges="a b c"/>'


@pytest.fixture
def run(write):
    def run(routes, options="", additional=""):
        write("n.net.xml", NETWORK)
        write("r.rou.xml", f"<routes>{routes}</routes>")
        write("a.xml", f"<additional>{additional}</additional>")
        files = '<net-file value="n.net.xml"/><route-files value="r.rou.xml"/><additional-files value="a.xml"/>'
        return read_dataset(write("s.sumocfg", f"<configuration>{files}{options}</configuration>"))

    return run


def flows(dataset):
    return {"".join(route.links): route.flow for route in dataset.routes}


def vehicle(attributes="", body=ABC, depart=0):
    return f'<vehicle id="v" depart="{depart}" {attributes}>{body}</vehicle>'


@pytest.mark.parametrize(
    "files",
    [
        '<r value="my%20routes.xml"/>',
        '<input><routes v="my routes.xml"/></input>',
        "<route-files> my routes.xml </route-files>",
        '<a value="${SCENARIO}/my routes.xml"/>',
        '<r value="outer.xml"/>',
    ],
)
def test_every_way_to_name_a_file(write, monkeypatch, files):
    monkeypatch.setenv("SCENARIO", str(write("my routes.xml", f"<routes>{vehicle()}</routes>").parent))
    write("outer.xml", '<routes><include href="my routes.xml"/></routes>')
    assert flows(read_dataset(write("s.sumocfg", f"<sumoConfiguration>{files}</sumoConfiguration>"))) == {"abc": 1}


@pytest.mark.parametrize(
    ("flow", "options", "size"),
    [
        ('begin="0" vehsPerHour="100"', '<end value="3600"/>', 100),
        ('begin="0" end="3600" vehsPerHour="13"', "", 14),
        ('begin="begin" end="200" period="10"', '<b value="0:01:40"/>', 10),
        ('begin="0" end="100" number="10"', '<b value="25"/><e value="70"/>', 4),
        ('number="10"', '<e value="500"/>', 10),
        ('number="10" period="60"', '<e value="121"/>', 3),
        ('begin="0" end="100" number="10"', '<scale value="2"/><end value="-1"/>', 20),
        ('begin="0" end="100" number="10" type="twice"', "", 20),
        ('begin="0" end="1000" probability="0.1"', '<b value="100"/><e value="300"/>', 20),
    ],
)
def test_a_flow_within_the_simulated_time(run, flow, options, size):
    assert flows(run(f'<flow id="f" {flow}>{ABC}</flow>', options, '<vType id="twice" scale="2"/>')) == {"abc": size}


def test_vehicles_outside_the_time_or_out_of_order_are_left_out(run):
    dataset = run("".join(vehicle(depart=t) for t in (99, 100, 150, 120, 199, 199.5)), '<b v="100"/><e v="200"/>')
    assert flows(dataset) == {"abc": 3}
    assert "left out 2 vehicle or flow elements outside" in "".join(dataset.notes)
    assert "left out 1 vehicle or flow element not sorted" in repr(dataset)
    with pytest.raises(InputError, match="no vehicle leaves"):
        run(vehicle(), '<b v="5"/>')


def test_additional_files_give_routes_and_vehicles(run):
    additional = '<route id="r" edges="a b"/><calibrator id="c"><flow begin="0" end="9" number="5"/></calibrator>'
    dataset = run(vehicle('route="r"', ""), '<device.rerouting.probability v="1"/>', additional + vehicle())
    assert flows(dataset) == {"ab": 1, "abc": 1}
    for unapplied in ("calibrator", "device.rerouting.probability"):
        assert f"did not apply '{unapplied}'" in "".join(dataset.notes)


def test_a_broken_file_of_detectors_stops_nothing(run):
    assert "went on without an additional file" in repr(run(vehicle(), additional="<rerouter><inductionLoop"))
    with pytest.raises(InputError, match="malformed"):
        run(vehicle(), additional=vehicle() + "<vehicle")


def test_a_file_cannot_include_itself(run):
    with pytest.raises(InputError, match="included twice"):
        run('<include href="r.rou.xml"/>')


def test_vehicles_drive_only_their_part_of_a_route(run):
    cuts = ('departEdge="1"', 'arrivalEdge="1"', 'departEdge="1" arrivalEdge="1"')
    routes = '<route id="r" edges="a b c"/>' + "".join(vehicle(f'route="r" {cut}', "") for cut in cuts)
    assert flows(run(routes)) == {"bc": 1, "ab": 1, "b": 1}
    assert "'departEdge=random'" in "".join(run(vehicle('departEdge="random"')).notes)
    with pytest.raises(InputError, match="past the end"):
        run(vehicle('arrivalEdge="3"'))


def test_only_a_jump_allows_a_gap(run):
    stop = '<stop edge="a" duration="1" jump="5"/>'
    assert flows(run(vehicle(body=f'<route edges="a c"/>{stop}'))) == {"ac": 1}
    assert flows(run(f'<route id="r" edges="a c">{stop}</route>' + vehicle('route="r"', ""))) == {"ac": 1}
    with pytest.raises(InputError, match="not continuous"):
        run(vehicle(body='<route edges="a c"/><stop edge="a" jump="-1"/>'))


@pytest.mark.parametrize(("edges", "more"), [("x-source y-sink", {}), ("a c", {}), ("a b", {"ab": 0})])
def test_a_placeholder_is_no_route(run, edges, more):
    body = f'<routeDistribution><route probability="0" edges="{edges}"/>{ABC}</routeDistribution>'
    assert flows(run(vehicle(body=body))) == {"abc": 1} | more


def test_edges_have_names_and_lengths(run):
    roads = run(vehicle()).network.roads.values()
    assert [(road.name, road.length) for road in roads] == [("Via Costa", 0.7), ("", 300), ("", None)]


def test_a_rotated_network_is_turned_back_or_drawn_flat(read):
    """Turned by 90 degrees, the point at 0 east, 15 north is at 15 east on the equator: the origin of UTM zone 33."""
    network = (
        '<net><location netOffset="-500000,0" origBoundary="0,15,0.01,15.01" projParameter="+proj=utm +zone=33"/>'
        '<edge id="a" from="1" to="2" shape="0,0 9,9"/></net>'
    )
    turned = read("links\na\n", '<!-- <proj.rotate value="90"/> -->' + network).network
    assert turned.roads["a"].shape[0] == pytest.approx((0, 15), abs=1e-9)
    flat = read("links\na\n", network)
    assert (flat.network.geographic, "drawn flat" in flat.notes[-1]) == (False, True)
