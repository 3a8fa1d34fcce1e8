import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest

import nslp
from nslp.formats import read_dataset
from tests.studies import FORMULA, MARKUP, PADDED, STUDIES

FRAME = pd.DataFrame({"route_id": [1, 2], "links": [[1, 2], [1, 3]], "origin": [7, 7], "destination": [8, 9]})


def test_an_integer_id_is_its_digits_everywhere():
    routes = [
        nslp.Route(row.route_id, np.array(row.links), origin=7, destination=row.destination)
        for row in FRAME.itertuples()
    ]
    problem = nslp.Problem(routes, [nslp.Link(np.int64(3), existing="counter")], target_routes=[2])
    assert problem.routes == read_dataset(FRAME).routes
    assert nslp.check(problem, nslp.Layout(counters=[1])).observed_routes == ("1", "2")
    readings = nslp.Readings([nslp.GroupTotal([1], 10)], [nslp.CounterTotal(3, 4)])
    frame = nslp.estimate_flows(problem, nslp.Layout([1]), readings).to_frame()
    assert frame[frame.kind == "route"].set_index("id").value.to_dict() == {"1": 6, "2": 4}
    assert nslp.PlateRead("AB1", 1, 0).link == "1"


@pytest.mark.parametrize("name", [True, 1.5, None])
def test_other_ids_are_refused(name):
    with pytest.raises(nslp.InputError, match=r"links\[1\]: the id .* is neither text nor a whole number"):
        nslp.Route("r", ["a", name])


def test_an_id_given_both_ways_is_repeated():
    with pytest.raises(nslp.InputError, match="'1' is repeated"):
        nslp.Layout([1, "1"])


@pytest.mark.parametrize("frame", [FRAME, pl.DataFrame(FRAME.to_dict("list"))])
def test_a_frame_in_place_of_a_list_names_its_reader(frame):
    with pytest.raises(nslp.InputError, match=r"routes: .*read_dataset\(routes, links=links\).problem\(\)"):
        nslp.Problem(frame)
    with pytest.raises(nslp.InputError, match="scanners: this is a whole data frame"):
        nslp.Layout(frame)
    assert len(read_dataset(frame).problem(scanner_cost=5).routes) == 2


def test_results_become_frames_with_their_ids_unchanged():
    front = STUDIES["solve"].result
    for frame in (front.to_frame(), pl.DataFrame(front.to_rows())):
        assert (list(frame["cost"]), list(frame["scanner_count"])) == ([0.3, 150], [0, 2])
        assert list(frame["scanners"][1]) == [PADDED, FORMULA]
    assert list(STUDIES["budget"].result.to_frame().observed_share) == [0.7, 0.9]
    assert STUDIES["check"].result.to_frame().set_index("link").lost_share.to_dict() == {PADDED: 0.7, FORMULA: 0}


def test_reprs_do_not_grow_with_the_network():
    problem = nslp.Problem([nslp.Route(n, [n], flow=1) for n in range(150)])
    layout = nslp.Layout(counters=range(150))
    flows = nslp.estimate_flows(problem, layout, nslp.Readings(counters=[nslp.CounterTotal(0, 1)]))
    front = STUDIES["solve"].result
    point = replace(front.points[0], schemes=(nslp.Scheme(range(150)),), shared=layout)
    for value in (problem, nslp.check(problem, layout), flows, point, replace(front, points=(point,) * 300)):
        assert len(repr(value)) < 1000
    assert "routes=<150 of Route>" in repr(problem)
    assert "'149'" in repr(layout)


@pytest.mark.parametrize("name", ["solve", "budget", "infeasible"])
def test_the_html_view_keeps_ids_as_text(name):
    html = STUDIES[name].result._repr_html_()
    assert "&lt;/script&gt;&lt;img src=x&gt;" in html
    assert MARKUP not in html


def test_a_long_html_view_keeps_both_ends():
    front = STUDIES["solve"].result
    html = replace(front, points=front.points * 150)._repr_html_()
    assert html.count("<tr>") == 26
    assert "<tr><td>1</td>" in html
    assert "<tr><td>300</td>" in html


def test_importing_the_client_loads_no_frame_library():
    code = "import sys, nslp_client, nslp.report; print({'pandas', 'polars', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_datasets_problem_has_the_networks_lengths_and_keeps_its_rules():
    links = pd.DataFrame(
        {"link_id": [1, 2, 3], "from_node_id": [7, 5, 5], "to_node_id": [5, 8, 9], "length_km": [0.002, 0.3, 0.1]}
    ).assign(counter_cost=[None, 5, None])
    dataset = read_dataset(FRAME, links=links)
    problem = dataset.problem(min_link_length=10)
    assert {link.id: (link.length, link.counter_cost) for link in problem.links} == {
        "1": (2, None),
        "2": (300, 5),
        "3": (100, None),
    }
    with pytest.raises(nslp.InputError, match="min_link_length: no link has a length"):
        nslp.Problem(dataset.routes, dataset.links, min_link_length=10)


def test_the_plain_id_of_a_two_way_link_names_its_directions():
    with pytest.raises(nslp.InputError, match="it runs both ways, so write b:ab or b:ba"):
        nslp.check(nslp.Problem([nslp.Route(1, ["b:ab"]), nslp.Route(2, ["b:ba"])]), nslp.Layout(["b"]))
