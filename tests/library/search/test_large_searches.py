"""Whole searches on problems too large for brute force, and what they promise about time and honesty."""

import itertools
import threading
from dataclasses import replace

import pytest

from benchmarks.grids import grid_routes
from nslp import InputError, Layout, Link, Options, Problem, Route, Status, StopReason, solve, solve_budget
from nslp.formats import example
from nslp.search.phases import solve_phases
from tests import brute

GRID = Problem(grid_routes(6, 60, seed=1), scanner_cost=10, counter_cost=1)
TOY = example("toy").routes


def assert_valid(problem, front):
    for point in front.points:
        assert point.cost_lower_bound <= point.cost
        assert len(set(point.schemes)) == len(point.schemes)
    for point in (front.points[0], front.points[-1]):
        for scheme in point.schemes:
            assert all(brute.known(problem, scheme.scanners, scheme.counters))
            assert len(scheme.scanners) + len(scheme.counters) == point.sensor_count
    for cheaper, dearer in itertools.pairwise(front.points):
        assert cheaper.cost < dearer.cost
        assert cheaper.sensor_count > dearer.sensor_count


def timeless(front):
    return replace(front, elapsed_seconds=0)


@pytest.mark.parametrize("targets", ["routes", "od", "links"])
def test_no_time_at_all_still_gives_a_valid_layout(targets):
    problem = replace(GRID, targets=targets)
    front = solve(problem, Options(time_limit=0))
    assert (front.status, front.stop_reason) == (Status.FEASIBLE, StopReason.TIME_LIMIT)
    assert not any(point.proven for point in front.points)
    assert_valid(problem, front)


def test_the_same_seed_and_work_give_the_same_front_whoever_listens():
    options, heard = Options(work_limit=1.5, seed=7), []
    front = solve(GRID, options)
    assert timeless(front) == timeless(solve(GRID, options, on_front=heard.append))
    assert front.stop_reason is StopReason.WORK_LIMIT
    assert_valid(GRID, front)
    assert front.points[0].cost < 0.85 * front.greedy.cost
    assert front.cost_lower_bound > 0.7 * front.points[0].cost
    assert {one.stop_reason for one in heard} == {StopReason.RUNNING}
    assert [one.points[0].cost for one in heard] == sorted((one.points[0].cost for one in heard), reverse=True)


def test_too_many_routes_for_the_time_are_bounded_by_the_shortest(monkeypatch, caplog):
    monkeypatch.setattr("nslp.search.run.tasks._ROUTES_A_SECOND", 0)
    monkeypatch.setattr("nslp.search.run.tasks._LEAST_ROUTES", 20)
    front = solve(GRID, Options(work_limit=0.3, schemes=1))
    assert 0 < front.cost_lower_bound < 0.7 * front.points[0].cost
    assert not caplog.records


def test_a_budget_curve_is_repeatable_and_its_shares_are_true():
    options = Options(work_limit=1, schemes=2)
    front = solve_budget(GRID, 150, options)
    assert timeless(front) == timeless(solve_budget(GRID, 150, options))
    flows = [route.flow for route in GRID.routes]
    assert len(front.points) > 15
    for point in front.points[::4]:
        for scheme in point.schemes:
            seen = sum(itertools.compress(flows, brute.known(GRID, scheme.scanners, scheme.counters)))
            assert point.observed_share == pytest.approx(seen / sum(flows))
            assert point.cost == 10 * len(scheme.scanners) + len(scheme.counters) <= 150
        assert point.observed_share <= point.share_upper_bound <= front.share_upper_bound


def test_site_rules_and_own_prices_hold_on_the_fast_path():
    links = brute.used_links(GRID)
    rules = [Link(link, existing="counter") for link in links[::9]]
    rules += [Link(link, allowed="scanner", scanner_cost=7.5) for link in links[1::9]]
    rules += [Link(link, counter_cost=0.25) for link in links[2::9]]
    problem = replace(GRID, links=rules)
    front = solve(problem, Options(work_limit=1))
    assert_valid(problem, front)
    assert front.points[0].cost < 0.85 * front.greedy.cost
    for scheme in front.points[0].schemes:
        assert set(links[::9]) <= {*scheme.scanners, *scheme.counters}
        assert not set(links[1::9]) & set(scheme.counters)


def test_a_requested_gap_ends_the_search():
    front = solve(GRID, Options(work_limit=10, gap=0.6, schemes=1))
    assert front.stop_reason is StopReason.GAP
    assert front.cost_lower_bound >= 0.4 * front.points[0].cost


def test_stop_returns_the_best_so_far():
    stop = threading.Event()
    front = solve(GRID, Options(time_limit=600), on_front=lambda _: stop.set(), stop=stop)
    assert front.stop_reason is StopReason.INTERRUPTED
    assert_valid(GRID, front)


def test_a_warm_start_is_used_only_if_it_is_valid():
    problem = Problem(TOY, scanner_cost=10, counter_cost=1)
    starts = [Layout(["1"]), Layout(["no such link"]), Layout(["3", "6"], ["1", "2", "4"])]
    front = solve(problem, Options(time_limit=0, warm_start=starts))
    assert front.points[0].cost == 23
    assert_valid(problem, front)


def test_the_fronts_of_independent_parts_add_up():
    copies = [Route(f"{r.id}/{copy}", [f"{link}/{copy}" for link in r.links]) for copy in range(3) for r in TOY]
    front = solve(Problem(copies, scanner_cost=10, counter_cost=1), Options(schemes=1))
    assert [(point.cost, point.sensor_count) for point in front.points] == [(69, 15), (77, 14), (85, 13), (93, 12)]
    assert front.status is Status.OPTIMAL


def test_many_small_parts_are_all_proven():
    routes = [Route(f"{path}/{n}", [f"{link}/{n}" for link in path]) for n in range(22) for path in ("ab", "bc", "abc")]
    front = solve(Problem(routes, scanner_cost=10, counter_cost=1), Options(work_limit=1, schemes=1))
    one = list(brute.front(Problem(routes[:3], scanner_cost=10, counter_cost=1)))
    assert front.status is Status.OPTIMAL
    assert (front.points[0].cost, front.points[-1].sensor_count) == (22 * one[0][0], 22 * one[-1][1])


def test_an_infeasible_problem_names_the_routes_and_the_rule():
    front = solve(Problem([Route("a", ["1"]), Route("b", ["1", "2"]), Route("c", ["3"])], [Link("2", allowed="none")]))
    (conflict,) = front.conflicts
    assert (front.status, conflict.routes, conflict.links) == (Status.INFEASIBLE, ("a", "b"), ("2",))
    assert "2 (allowed: none)" in conflict.explanation


def test_routes_in_another_order_need_scan_order():
    problem = Problem([Route("east", ["1", "2"]), Route("west", ["2", "1"])])
    assert "turn on scan order" in solve(problem).conflicts[0].explanation
    assert solve(replace(problem, scan_order=True)).points[0].schemes[0].scanners == ("1", "2")


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: Problem([]), "routes"),
        (lambda: Problem([*TOY, TOY[0]]), "routes[6].id"),
        (lambda: Problem(TOY, scanner_cost=float("nan")), "scanner_cost"),
        (lambda: Problem(TOY, counter_cost=1 / 3), "counter_cost"),
        (lambda: Problem(TOY, target_routes=["r9"]), "target_routes[0]"),
        (lambda: Problem([Route("a", ["1"])], targets="od"), "routes[0].origin"),
        (lambda: Route("a", "1 2"), "links"),
        (lambda: Route("a", [1.5, 2]), "links[0]"),
        (lambda: Layout(["1"], ["1"]), "counters"),
        (lambda: Options(schemes=0), "schemes"),
        (lambda: solve_budget(Problem(TOY), -1), "budget"),
        (lambda: solve(Problem(TOY, scanner_cost=1e12, counter_cost=1e-6)), "links"),
    ],
)
def test_bad_input_names_its_field(make, field):
    with pytest.raises(InputError) as raised:
        make()
    assert raised.value.field == field


def test_counters_that_pay_only_together_are_found_on_a_small_budget():
    """The trunk's own flow is its count less those of four side roads, none of which makes anything known alone."""
    sides = [Route(f"{side}{end}", ["trunk", side, f"{side}{end}"], flow=1) for side in "abcd" for end in "123"]
    others = [replace(route, flow=0.01) for route in GRID.routes]
    problem = Problem([Route("through", ["trunk"], flow=100), *sides, *others], scanner_cost=100, counter_cost=1)
    best = solve_budget(problem, 5, Options(work_limit=1, schemes=1)).points[-1]
    assert best.schemes[0].counters == ("a", "b", "c", "d", "trunk")


def test_a_large_layout_survives_every_failure_and_counters_make_it_cheaper():
    problem = replace(GRID, survive_failure=True)
    front = solve(problem, Options(work_limit=1.5, schemes=1))
    alone = solve(replace(problem, scanners_only=True), Options(work_limit=1, schemes=1))
    assert front.points[0].cost < alone.points[0].cost
    scanners, counters = set(front.points[0].schemes[0].scanners), set(front.points[0].schemes[0].counters)
    for link in (scanners | counters) - set(front.critical_links):
        assert all(brute.known(problem, scanners - {link}, counters - {link}))


def test_a_stub_is_left_for_a_link_that_is_not_its_twin():
    # A counter on the stub reads r2 directly, so it has the lower error growth.
    routes = [Route("r1", ["road"]), Route("r2", ["road", "stub", "main"]), Route("r3", ["main", "side"])]
    lengths = [Link("stub", length=2), *(Link(link, length=200) for link in ("road", "main", "side"))]
    assert "stub" in solve(Problem(routes), Options(schemes=1)).points[0].schemes[0].counters
    (scheme,) = solve(Problem(routes, lengths), Options(schemes=1)).points[0].schemes
    assert set(scheme.counters) == {"road", "main", "side"}


def test_sensors_keep_off_short_links():
    routes = [Route("r1", ["stub", "road", "lane"], flow=1), Route("r2", ["other"], flow=1)]
    problem = Problem(routes, [Link("stub", length=0.7), Link("road", length=300), Link("lane", length=40)])

    def sites(schemes):
        return [set(scheme.counters) - {"other"} for scheme in schemes]

    assert sites(solve(problem, Options(schemes=2)).points[0].schemes) == [{"road"}, {"lane"}]
    assert sites(solve_budget(problem, 1500).points[-1].schemes) == [{"road"}, {"lane"}, {"stub"}]
    assert sites([solve_phases(problem, [750, 750]).phases[-1].scheme]) == [{"road"}]
    (point,) = solve(replace(problem, min_link_length=50)).points
    assert (sites(point.schemes), point.schemes_exhausted) == ([{"road"}], True)
    (conflict,) = solve(replace(problem, min_link_length=500)).conflicts
    assert "road (300 m, under the least length of 500 m)" in conflict.explanation
