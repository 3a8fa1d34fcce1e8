"""Flows from imperfect sensors, against the trips of a simulated survey."""

import itertools
import math
import random
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import mean

import pytest

import nslp
from nslp import CounterTotal, GroupTotal, Health, InputError, Layout, PlateRead, Problem, Readings, Route
from nslp.flows.patterns import ways_to_show
from nslp.observability.incidence import Lists
from tests import brute
from tests.traffic import error_and_coverage, field_survey, grid_problem, random_layout

GRID = grid_problem()
LINKS = sorted({link for route in GRID.routes for link in route.links})
FULL = Layout([link for at, link in enumerate(LINKS) if at % 5], LINKS[::5])
CORRIDOR = Problem([Route("through", ["a", "b"]), Route("exit", ["a", "x"]), Route("entry", ["y", "b"])])


def survey(seed, problem=GRID, layout=FULL, listed=None, **conditions):
    truth, reads, counts = field_survey(problem, layout, seed, **conditions)
    listed = listed or problem
    return truth, nslp.estimate_flows(listed, layout, nslp.tally_plates(listed, layout, reads).readings(counts))


def unwell(flows):
    return {one.link: one.health for one in (*flows.scanners, *flows.counters) if one.health is not Health.WORKING}


def test_the_ways_to_show_a_pattern_equal_brute_force():
    rng = random.Random(0)
    signatures = [rng.choices(range(5), k=rng.randint(0, 7)) for _ in range(40)]
    patterns = sorted({tuple(rng.choices(range(6), k=rng.randint(1, 5))) for _ in range(300)})
    ways = [[list(itertools.combinations(whole, len(part))).count(part) for whole in signatures] for part in patterns]
    assert ways_to_show(Lists.of(patterns), Lists.of(signatures)).toarray().tolist() == ways


@pytest.mark.parametrize(
    ("conditions", "most"),
    [
        ({"misread": 0.03}, 0.15),
        ({"problem": replace(GRID, scan_order=True)}, 0.15),
        ({"problem": Problem([replace(route, links=[*route.links, route.links[0]]) for route in GRID.routes])}, 0.15),
        ({"listed": Problem([replace(route, flow=None) for route in GRID.routes])}, 0.25),
        ({"layout": Layout(LINKS[1::3], LINKS[::3])}, 0.35),
        ({"layout": Layout(FULL.scanners)}, 0.16),
        ({"layout": Layout(counters=LINKS)}, 0.35),
        ({"rate": 0.3}, 0.3),
        ({"tagged": 0.25}, 0.25),
    ],
)
def test_flows_are_near_and_intervals_hold_nine_in_ten(conditions, most):
    surveys = [survey(seed, **conditions) for seed in range(2)]
    errors, held = zip(*(error_and_coverage(flows.routes, truth) for truth, flows in surveys), strict=True)
    assert mean(errors) < most
    assert 0.84 <= mean(held) <= 0.97


def test_perfect_readings_give_exact_flows_and_say_what_was_assumed():
    truth, flows = survey(0, layout=Layout(LINKS), rate=1)
    assert {name: (one.value, one.likely) for name, one in flows.routes.items()} == {
        n: (f, f) for n, f in truth.items()
    }
    assert (flows.consistent, flows.modelled, {one.read_rate for one in flows.scanners}) == (True, False, {1})
    assert "every plate is taken as read" in flows.assumptions[0]


def test_misses_that_cannot_show_widen_the_interval_and_a_stated_rate_corrects_them():
    patterns = [GroupTotal(["a", "b"], 810), GroupTotal(["a"], 90), GroupTotal(["b"], 90)]
    assumed, certain, stated = (
        nslp.estimate_flows(CORRIDOR, Layout(["a", "b"]), Readings(patterns=patterns, **known)).routes["through"]
        for known in ({}, {"read_rate": 1}, {"read_rates": {"a": 0.9, "b": 0.9}, "misread_rate": 0})
    )
    assert (assumed.value, certain.likely_low, certain.likely_high) == pytest.approx((810, 810, 810), abs=0.1)
    assert assumed.likely_high > 950
    assert stated.value == stated.likely == pytest.approx(1000, rel=0.03)


def test_group_totals_are_corrected_only_once_a_rate_is_stated():
    groups = [GroupTotal(["a"], 400)]
    plain, stated = (
        nslp.estimate_flows(CORRIDOR, Layout(["x", "a"]), Readings(groups, **known)).routes["through"].value
        for known in ({}, {"read_rates": {"a": 0.5, "x": 1}})
    )
    assert (plain, stated) == (400, pytest.approx(800, rel=0.01))


def test_faulty_sensors_are_named_and_do_not_bend_the_flows():
    dead, failing, (wrong, stopped) = FULL.scanners[7], FULL.scanners[12], FULL.counters[1:3]
    truth, reads, counts = field_survey(GRID, FULL, 1, rates={dead: 0, failing: 0.4})
    counts = [replace(one, total=one.total * {wrong: 2, stopped: 0}.get(one.link, 1)) for one in counts]
    flows = nslp.estimate_flows(GRID, FULL, nslp.tally_plates(GRID, FULL, reads).readings(counts))
    assert unwell(flows) == {dead: "dead", failing: "failing", wrong: "suspect", stopped: "dead"}
    rates = {one.link: one.read_rate for one in flows.scanners}
    assert (rates.pop(dead), rates.pop(failing), mean(rates.values())) == pytest.approx((0, 0.4, 0.9), abs=0.04)
    passed = sum(truth[route.id] for route in GRID.routes if dead in route.links)
    assert flows.links[dead].likely == pytest.approx(passed, rel=0.15)
    assert error_and_coverage(flows.routes, truth)[0] < 0.18
    assert flows.unlisted_share < 0.005


def test_a_dead_scanner_leaves_flows_open_and_not_zero():
    flows = nslp.estimate_flows(CORRIDOR, Layout(["a", "b"]), Readings(patterns=[GroupTotal(["a"], 200)]))
    assert (unwell(flows), flows.consistent) == ({"b": "dead"}, False)
    assert [one.value for one in flows.routes.values()] == [None] * 3


def test_unlisted_traffic_is_found_only_where_it_is():
    hidden = [route for route in GRID.routes if len(route.links) >= 3][::7]
    listed, layout = Problem([route for route in GRID.routes if route not in hidden]), Layout(LINKS)
    truth, flows = survey(0, layout=layout, listed=listed)
    assert flows.unlisted_share == pytest.approx(sum(truth[one.id] for one in hidden) / sum(truth.values()), abs=0.02)
    assert {one.scanners for one in flows.unlisted_routes[:3]} <= {route.links for route in hidden}
    on_links = Counter(link for route in GRID.routes for link in route.links * truth[route.id])
    assert error_and_coverage(flows.links, on_links)[0] < 0.02
    assert survey(0, layout=layout)[1].unlisted_share < 0.005


@pytest.mark.parametrize("cause", ["bypass", "camera"])
def test_the_forecast_tells_a_way_round_a_scanner_from_a_failing_one(cause):
    """Either way, nine in ten of the trips between its neighbours do not show it."""
    flow, rate = (20, 0.9) if cause == "bypass" else (200, 0.09)
    past = [Route(f"past{n}", [f"in{n}", "mid", f"out{n}"], flow=flow) for n in range(6)]
    bypasses = [Route(f"round{n}", [f"in{n}", f"out{n}"], flow=180) for n in range(6) if cause == "bypass"]
    layout = Layout([*LINKS, *sorted({link for route in past for link in route.links})])
    listed = Problem([*GRID.routes, *past])
    truth, flows = survey(0, Problem([*listed.routes, *bypasses]), layout, listed, rates={"mid": rate})
    unlisted = sum(truth[route.id] for route in bypasses) / sum(truth.values())
    assert flows.unlisted_share == pytest.approx(unlisted, abs=0.01)
    assert unwell(flows) == ({} if bypasses else {"mid": "failing"})
    assert error_and_coverage(flows.routes, {route.id: truth[route.id] for route in past})[0] < 0.15


def test_a_rate_near_one_is_learnt_and_not_said_to_be_assumed():
    _, flows = survey(0, layout=Layout(LINKS), rate=0.9995)
    assert flows.modelled
    assert not [text for text in flows.assumptions if "read rate" in text]


def test_hashed_misreads_are_allowed_for():
    truth, reads, counts = field_survey(GRID, FULL, 0, misread=0.06)
    tally = nslp.tally_plates(GRID, FULL, [replace(read, plate=read.plate * 2) for read in reads])
    flows = nslp.estimate_flows(GRID, FULL, tally.readings(counts))
    assert (tally.mended, flows.misread_rate) == (False, pytest.approx(0.06, abs=0.025))
    assert error_and_coverage(flows.routes, truth)[0] < 0.2


def test_periods_follow_each_routes_own_peak_and_add_up():
    by_hour = Counter(), Counter()

    def when(rng, route):
        hour = rng.random() < (0.8 if int(route.id[1:]) % 2 else 0.3)
        by_hour[hour][route.id] += 1
        return 3600 * hour + rng.uniform(0, 3400)

    _, reads, _ = field_survey(GRID, Layout(LINKS), 0, when=when)
    flows = nslp.estimate_flows(
        GRID, Layout(LINKS), nslp.tally_plates(GRID, Layout(LINKS), reads, period=3600).readings()
    )
    assert [period.start for period in flows.periods] == [0, 3600]
    for period, truth in zip(flows.periods, by_hour, strict=True):
        error, held = error_and_coverage(period.routes, truth)
        assert (error < 0.12, 0.82 <= held <= 0.99) == (True, True), (error, held)
    for name, whole in flows.routes.items():
        assert sum(period.routes[name].likely for period in flows.periods) == pytest.approx(whole.likely, abs=0.01)


def test_travel_times_are_those_of_the_routes_own_trips():
    problem = Problem(
        [Route("direct", ["a", "b"]), Route("round", ["a", "x", "b", "c"]), Route("rare", ["d", "a", "b"])]
    )
    reads = [PlateRead(f"D{n}", link, 100 * n + at) for n in range(21) for link, at in (("a", 0), ("b", 40 + n))]
    reads += [
        PlateRead(f"R{n}", link, 100 * n + at) for n in range(3) for link, at in zip("abc", (0, 300, 310), strict=True)
    ]
    layout = Layout(["a", "b", "c", "d"])
    flows = nslp.estimate_flows(
        problem, layout, nslp.tally_plates(problem, layout, [*reads, PlateRead("X", "d", 0)]).readings()
    )
    assert [(one.route, one.to_link, one.trips, one.median, one.p85, one.pooled) for one in flows.travel_times] == [
        ("direct", "b", 21, 50, 57, False),
        ("round", "b", 3, 300, 300, False),
        ("round", "c", 3, 10, 10, False),
        ("rare", "b", 24, 51.5, 59.55, True),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_any_totals_give_ordered_finite_flows(seed):
    rng = random.Random(seed)
    problem = brute.random_problem(seed, links=7, routes=9, scan_order=seed % 2 == 1)
    layout, size = random_layout(problem, seed), 10 ** rng.uniform(-3, 11)
    seen = {tuple(rng.choices(layout.scanners, k=rng.randint(1, 3))) for _ in range(8 * bool(layout.scanners))}
    stated = {
        "read_rate": rng.choice([None, 0.001, 1, rng.uniform(0.001, 1)]),
        "misread_rate": rng.choice([None, 0, 0.5]),
        "tagged_share": rng.choice([None, None, 0.001, 1]),
        "counter_error": rng.choice([None, 0, 1]),
        rng.choice(["groups", "patterns"]): [GroupTotal(one, size * rng.randint(0, 9)) for one in sorted(seen)],
    }
    counters = [CounterTotal(link, size * rng.randint(0, 9)) for link in layout.counters]
    flows = nslp.estimate_flows(problem, layout, Readings(counters=counters, **stated))
    for one in (*flows.routes.values(), *flows.od_pairs.values(), *flows.links.values()):
        assert 0 <= one.likely_low <= one.likely <= one.likely_high < math.inf
        assert one.value in (None, one.likely)
    assert all(0 <= one.read_rate_low <= one.read_rate <= one.read_rate_high <= 1 for one in flows.scanners)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"read_rate": 90}, "read_rate: .* out of range"),
        ({"read_rates": {"a": 0}}, r"read_rates\[0\]: nothing would be read"),
        ({"read_rates": {"x": 0.9}}, "link 'x' has no scanner"),
        ({"patterns": [GroupTotal(["x"], 1)]}, r"readings.patterns\[0\].scanners: link 'x' has no scanner"),
        ({"patterns": [GroupTotal(["a"], 1)], "groups": [GroupTotal(["a"], 1)]}, "do not go with groups"),
    ],
)
def test_bad_statements_are_named(stated, message):
    with pytest.raises(InputError, match=message):
        nslp.estimate_flows(CORRIDOR, Layout(["a", "b"]), Readings(**stated))


def test_a_simulation_predicts_the_error_of_surveys_made_apart_from_it():
    part = Layout(LINKS[1::3], LINKS[::3])
    found = nslp.simulate(GRID, [Layout(), part, FULL], nslp.Conditions(surveys=2))
    measured = [
        mean(
            error_and_coverage(flows.routes, truth)[0]
            for truth, flows in (survey(seed, layout=layout) for seed in (0, 1))
        )
        for layout in (part, FULL)
    ]
    assert [one.route_error for one in found.points] == pytest.approx(
        [found.no_sensor_route_error, *measured], rel=0.25
    )
    assert [one.cost for one in found.points] == [0, 8 * 4200 + 8 * 750, 19 * 4200 + 5 * 750]


def test_few_routes_get_more_surveys():
    few = Problem([Route("only", ["a"], flow=10)])
    many = Problem([Route(f"r{n}", [f"{n}"], flow=10) for n in range(500)])
    assert [nslp.simulate(one, [Layout()]).conditions.surveys for one in (few, many)] == [16, 4]


def test_a_simulation_gets_worse_with_its_conditions():
    def error(**conditions):
        return nslp.simulate(GRID, [Layout(LINKS)], nslp.Conditions(surveys=1, **conditions)).points[0].route_error

    assert 0 == error(read_rate=1, misread_rate=0) < error() < error(hashed=True, misread_rate=0.2)
    assert error(scale=3) < error() < min(error(read_rate=0.5), error(failed_share=0.3))
    with pytest.raises(InputError, match="no route has a flow"):
        nslp.simulate(CORRIDOR, [Layout(["a"])])


def test_a_frame_of_reads_is_sent_to_its_reader():
    frame = pytest.importorskip("pandas").DataFrame({"plate": ["AB123"], "link": ["a"], "time": [0]})
    with pytest.raises(InputError, match=r"a data frame must be read first; use .*read_plate_log"):
        nslp.tally_plates(CORRIDOR, Layout(["a"]), frame)


def test_the_example_in_the_manual_prints_what_it_says(capsys):
    page = (Path(__file__).parents[3] / "docs" / "flows.md").read_text(encoding="utf-8")
    code, printed = re.search(r"```python\n(.*?)```\s*This prints `(.*?)`", page, re.S).groups()
    exec(code, {})
    assert capsys.readouterr().out.strip() == printed
