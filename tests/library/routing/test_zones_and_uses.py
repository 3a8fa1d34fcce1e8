"""What keeps built routes off a link, where they start, and what is said of lost demand."""

import pytest

from nslp.formats import read_dataset
from nslp.routing import build_routes


@pytest.fixture
def build(tmp_path):
    def build(**files):
        for name, text in files.items():
            (tmp_path / (f"{name}.tntp" if name.startswith("t_") else f"{name}.csv")).write_text(text)
        return build_routes(tmp_path, k=1)

    return build


def paths(dataset):
    return [" ".join(route.links) for route in dataset.routes]


def warnings(dataset):
    return "".join(note for note in dataset.notes if note.startswith("warning: "))


DEMAND = "o_zone_id,d_zone_id,volume\n1,2,100\n"
LINKS = """link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,allowed_uses
short,1,2,1,1,9,{},{}
long,1,2,NaN,5,NaN,1,NaN
"""


@pytest.mark.parametrize(
    ("lanes", "uses", "path"),
    [("1", "slow", "long"), ("0", "", "long"), ("1", '"slow, motor"', "short"), ("NaN", "ALL", "short")],
)
def test_use_groups_and_lanes_close_links(build, lanes, uses, path):
    groups = 'use_group,uses\nslow,"active, bus"\nactive,"WALK, bike, slow"\nmotor,"sov, truck"\n'
    assert paths(build(link=LINKS.format(lanes, uses), demand=DEMAND, use_group=groups)) == [path]


def test_an_unknown_use_is_named(build):
    assert "took links for 'horse' to be open" in "".join(build(link=LINKS.format(1, "horse"), demand=DEMAND).notes)


@pytest.mark.parametrize(
    ("header", "config", "nodes", "metres"),
    [
        ("length", "name\nx\n", "", None),
        ("Length (ft)", "name\nx\n", "", 1.524),
        ("length", "long_length\nmile\n", "", 8046.72),
        ("length", "name\nx\n", "1,0,0\n2,0.04,0\n", 5000),
        ("length", "long_length\nfoot\n", "1,0,0\n2,0.04,0\n", 5000),
        ("length", "name\nx\n", "1,0,0\n2,0.4,0\n", None),
    ],
)
def test_a_length_is_in_metres_or_unknown(build, header, config, nodes, metres):
    link = f"link_id,from_node_id,to_node_id,{header}\na,1,2,5\n"
    files = {"node": "node_id,lon,lat\n" + nodes} if nodes else {}
    assert build(link=link, demand=DEMAND, config=config, **files).network.roads["a"].length == metres


TOWN = "link_id,from,to,length\nin,1,11,1\nA,11,12,3\nB,12,13,3\nx,11,3,1\ny,3,13,1\nout,13,2,1\ngate,13,9,1\n"


def test_where_every_node_has_a_zone_trips_use_its_centroid(build):
    nodes = "node_id,zone_id\n1,1\n2,2\n3,3\n9,0\n11,1\n12,3\n13,2\n"
    dataset = build(link=TOWN, node=nodes, demand=DEMAND + "1,9,20\n1,12,1\n")
    assert (paths(dataset), dataset.connectors) == (["in A B out", "in A B gate"], ("in", "out"))
    assert "no node has the zone_id '12'" in "".join(dataset.notes)
    assert not warnings(dataset)


def test_zones_with_no_centroid_are_named(build):
    dataset = build(link=TOWN, node="node_id,zone_id\n11,1\n3,1\n13,2\n", demand=DEMAND)
    assert "several nodes and no centroid in 1 zone" in "".join(dataset.notes)


def test_losing_much_of_the_demand_is_a_warning(build):
    assert "20.0% of the demand has no route" in warnings(build(link=TOWN, demand=DEMAND + "2,1,10\n1,77,15\n"))


def tntp(tags, *links):
    rows = "".join(f"{a} {b} 900 {length} {time} 0.15 4 0 {toll} 1 ;\n" for a, b, length, time, toll in links)
    return f"<NUMBER OF ZONES> 2\n{tags}\n<END OF METADATA>\n~ Tail Head Capacity Length (km) Time\n{rows}"


TRIPS = "Origin 1\n2 : 10;\n"
CHAIN = [(1, 3, 1, 0, 0), (3, 4, 2, 5, 0), (4, 2, 1, 0, 0)]


@pytest.mark.parametrize("tags", ["<FIRST THRU NODE> 1", "<FIRST THRU NODE> 2", ""])
def test_tntp_connectors_that_no_tag_marks(build, tmp_path, tags):
    dataset = build(t_net=tntp(tags, *CHAIN), t_trips=TRIPS)
    assert (dataset.connectors, dataset.network.roads["2"].length) == (("1", "3"), 2000)
    (tmp_path / "r.csv").write_text("links\n1 2 3\n")
    assert read_dataset(tmp_path / "r.csv", links=tmp_path / "t_net.tntp").connectors == ("1", "3")


def test_tntp_zones_with_no_connector_are_named(build):
    dataset = build(t_net=tntp("<FIRST THRU NODE> 1", (1, 3, 1, 1, 0), (3, 2, 1, 1, 0)), t_trips=TRIPS)
    assert "no zone connector was found" in "".join(dataset.notes)


def test_an_infinite_time_closes_a_link_unless_it_is_a_way_out_of_no_length(build):
    assert paths(build(t_net=tntp("", (1, 3, 0, "inf", 0), *CHAIN[1:]), t_trips=TRIPS)) == ["1 2 3"]
    cut = build(t_net=tntp("", (1, 3, 4, "inf", 0), *CHAIN[1:]), t_trips=TRIPS + "Origin 3\n2 : 1;\n")
    assert "cut off zone '1'" in "".join(cut.notes)
    assert "90.9%" in warnings(cut)


def test_tntp_tolls_count_where_the_file_says_so(build):
    links = (1, 2, 1, 5, 100), (1, 2, 1, 6, 0)
    assert paths(build(t_net=tntp("", *links), t_trips=TRIPS)) == ["1"]
    assert paths(build(t_net=tntp("<TOLL FACTOR> 0.02", *links))) == ["2"]


@pytest.mark.parametrize("header", ["NodeID   Xcoord   Ycoord", "node_id\tx\ty\t;", "Node X Y ;"])
def test_tntp_node_headers(build, header):
    dataset = build(t_net=tntp("", *CHAIN), t_trips=TRIPS, t_nodes=f"{header}\n1 0 0\n3 7 0\n")
    assert dataset.network.roads["1"].shape == ((0, 0), (7, 0))


@pytest.mark.parametrize("name", ["node", "config", "use_group"])
def test_a_file_that_was_only_picked_up_stops_nothing(build, name):
    dataset = build(link=LINKS.format(1, "auto"), demand=DEMAND, **{name: "\0\0"})
    assert (paths(dataset), "went on without" in warnings(dataset)) == (["short"], True)
