"""MATSim plans and networks."""

import gzip

import pytest

from nslp.formats import limits, read_dataset
from nslp.routing import build_routes

NETWORK = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network>
<attributes><attribute name="coordinateReferenceSystem" class="java.lang.String">EPSG:32633</attribute></attributes>
<nodes><node id="1" x="500000" y="0"/><node id="2" x="500100" y="0"/></nodes>
<links>
  <link id="a" from="1" to="2" length="100" freespeed="10" modes="car,ride">
    <attributes><attribute name="osm:way:name" class="java.lang.String">Ring &amp; Allee</attribute></attributes>
  </link>
  <link id="b" from="2" to="3" length="50" freespeed="10"/><link id="c" from="3" to="4" length="50" freespeed="10"/>
  <link id="rail" from="1" to="3" length="5" freespeed="50" modes="pt"/>
</links>
</network>"""


def leg(links, mode="car"):
    return f'<leg mode="{mode}"><route type="links">{links}</route></leg>'


def plans(*people):
    body = "".join(f'<person id="p{number}">{plans}</person>' for number, plans in enumerate(people))
    return f'<!DOCTYPE population SYSTEM "population_v6.dtd"><population>{body}</population>'


def test_an_output_folder_gives_the_selected_plans_motor_legs(write):
    walk = '<leg mode="walk"><route type="generic" start_link="a" end_link="c"/></leg>'
    population = plans(
        f'<plan selected="no">{leg("b c")}</plan><plan selected="yes">{walk}{leg("a b")}{leg("b")}</plan>',
        f"<plan>{leg('a b', 'freight')}{leg('b c', 'ride')}{leg('b c', 'bike')}</plan><plan>{leg('b c')}</plan>",
    )
    write("run.output_network.xml.gz", gzip.compress(NETWORK.encode()))
    dataset = read_dataset(write("run.output_plans.xml.gz", gzip.compress(population.encode())).parent)
    assert [(route.links, route.origin, route.flow) for route in dataset.routes] == [(("a", "b"), "a", 2)]
    road = dataset.network.roads["a"]
    assert (road.name, road.length, road.shape[0]) == ("Ring & Allee", 100, pytest.approx((15, 0)))
    for told in ("1 by 'freight'", "1 by 'walk', 1 by 'ride', 1 by 'bike'", "1 leg within one link"):
        assert told in "".join(dataset.notes)


def test_plans_of_version_4_list_nodes(paths, refusal):
    old = '<act link="a"/><leg mode="car"><route>2 3</route></leg><act link="c"/>'
    old = f'<plans><person id="p"><plan>{old}</plan></person></plans>'
    assert paths(old, NETWORK) == {"p_1": ["a", "b", "c"]}
    assert "give the network" in refusal(old)


def test_legs_with_no_route_are_never_dropped_in_silence(read, refusal):
    bare = '<plan><leg mode="car"/></plan>'
    assert "run MATSim" in refusal(plans(bare))
    assert "50.0% of the demand has no route" in repr(read(plans(bare, f"<plan>{leg('a b')}</plan>")))


def test_routes_are_built_on_the_links_for_cars(write):
    (route,) = build_routes(write("network.xml", NETWORK), write("d.csv", "o,d,volume\n1,3,5\n")).routes
    assert route.links == ("a", "b")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_dtd_is_not_opened_and_no_entity_is_expanded(write, paths, refusal, encoding):
    write("population_v6.dtd", '<!ENTITY e "b"><!ATTLIST leg mode CDATA "walk">')
    assert paths(plans("<plan><leg><route>a b</route></leg></plan>").encode(encoding)) == {"p0_1": ["a", "b"]}
    for body in (leg("a &e;"), leg("a b", "car&e;")):
        assert "never expanded" in refusal(plans(f"<plan>{body}</plan>").encode(encoding))


@pytest.mark.parametrize(("limit", "value"), [("ROUTE_LINKS", 99), ("TOTAL_ROUTE_LINKS", 99), ("XML_TAG_BYTES", 150)])
def test_the_limits_hold(monkeypatch, refusal, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert "the limit" in refusal(plans(f"<plan>{leg('a b ' * 50)}</plan>"))


def test_swapped_files_are_told_apart(refusal):
    assert "this is a MATSim network" in refusal(NETWORK)
    assert "these are MATSim plans" in refusal("links\na\n", plans())
