import itertools
import math

import pytest

from nslp import Network, Road
from nslp.report.drawing import draw
from nslp.report.schematic import place_nodes
from tests.studies import FORMULA, MARKUP, NETWORK, SPARE


def test_degrees_become_true_distances_with_north_up():
    """At 60 degrees north, 0.02 degrees east and 0.01 north are both about 1,113 m."""
    drawing = draw(NETWORK)
    east, north = drawing.lines[FORMULA], drawing.lines[MARKUP]
    assert (east[2] - east[0]) * drawing.metres == pytest.approx(1113, rel=0.005)
    assert (north[1] - north[3]) * drawing.metres == pytest.approx(1113, rel=0.005)
    assert not drawing.schematic
    assert SPARE not in drawing.lines


def test_a_road_across_the_date_line_is_short():
    drawing = draw(Network({"a": Road("1", "2", ((179.99, 0), (-179.99, 0)))}, geographic=True))
    assert (drawing.lines["a"][2] - drawing.lines["a"][0]) * drawing.metres == pytest.approx(2226, rel=0.005)


@pytest.mark.parametrize("shape", [(), ((0, 0), (0, 0))])
def test_without_real_coordinates_there_is_a_schematic(shape):
    drawing = draw(Network({"a": Road("1", "2", shape), "b": Road("2", "3", shape)}, geographic=True))
    assert drawing.schematic
    assert drawing.metres is None
    assert drawing.lines["a"][2:] == drawing.lines["b"][:2] != drawing.lines["a"][:2]


def test_parallel_links_and_loops_can_be_seen():
    ends = {"a": "12", "b": "12", "c": "12", "loop": "22", "other loop": "22"}
    lines = draw(Network({name: Road(*nodes) for name, nodes in ends.items()})).lines
    assert len({tuple(line) for line in lines.values()}) == 5
    assert lines["b"][:2] == lines["a"][:2]
    assert lines["b"][-2:] == lines["a"][-2:]
    assert len(set(draw(Network({"loop": Road("1", "1")})).lines["loop"])) > 2


@pytest.mark.parametrize("size", [4, 14])
def test_a_schematic_unfolds_a_grid(size):
    """Each node's nearest node on the page is one that a link joins it to."""
    nodes = list(itertools.product(range(size), repeat=2))
    ends = {(str(a), str(b)) for a in nodes for b in nodes if math.dist(a, b) == 1}
    places = place_nodes(sorted(ends))
    for node, place in places.items():
        distance, nearest = min((math.dist(place, places[other]), other) for other in places if other != node)
        assert (node, nearest) in ends
        assert distance > 0.5


def test_leaves_and_separate_parts_do_not_overlap():
    ends = [("hub", f"leaf{n}") for n in range(6)] + [(f"a{n}", f"b{n}") for n in range(5)] + [("alone", "alone")]
    places = place_nodes(ends)
    assert min(math.dist(*pair) for pair in itertools.combinations(places.values(), 2)) > 0.5
