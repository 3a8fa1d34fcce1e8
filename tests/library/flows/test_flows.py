import itertools
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import nslp
from nslp import CounterTotal, Estimate, GroupTotal, InputError, Layout, Problem, Readings, Residual, Route
from nslp.flows import tighten
from tests import brute
from tests.traffic import exact_readings, flow_rows, knotted_problem, random_layout, steep_problem, total

FORK = Problem([Route("a", ["1", "2"]), Route("b", ["1", "3"]), Route("c", ["4"])])


def estimates(problem, flows):
    """Each flow's row, with its estimate."""
    for rows, found in zip(flow_rows(problem), (flows.routes, flows.od_pairs, flows.links), strict=True):
        assert set(rows) == set(found)
        yield from ((row, found[name]) for name, row in rows.items())


def dense(problem, rows):
    count = len(problem.routes)
    return np.array([[row.get(route, 0) for route in range(count)] for row in rows], float).reshape(-1, count)


def best_corners(matrix, readings):
    """The corners of the set of non-negative least-squares fits, by trying every set of routes with flow."""
    corners = [np.zeros(matrix.shape[1])]
    for size in range(1, min(matrix.shape) + 1):
        for routes in map(list, itertools.combinations(range(matrix.shape[1]), size)):
            values, _, rank, _ = np.linalg.lstsq(matrix[:, routes], readings, rcond=1e-10)
            if rank == size and values.min() > 0:
                corners.append(np.zeros(matrix.shape[1]))
                corners[-1][routes] = values
    misfits = np.linalg.norm(np.array(corners) @ matrix.T - readings, axis=1)
    return np.array(corners)[misfits <= misfits.min() + 1e-10], misfits.min()


def random_case(seed, noisy, **size):
    """A problem, a layout, true flows, readings with some missing, and the rows of those that are there."""
    rng = random.Random(seed)
    problem = brute.random_problem(seed, **size)
    layout = random_layout(problem, seed)
    truth = [rng.choice([0, rng.randint(1, 300)]) for _ in problem.routes]
    exact = exact_readings(problem, layout, truth)
    kept = [
        (row, replace(one, total=max(0, one.total + noisy * rng.randint(-40, 40))))
        for row, one in zip(
            brute.readings(problem, layout.scanners, layout.counters), exact.groups + exact.counters, strict=True
        )
        if rng.random() < 0.9
    ]
    readings = Readings(*([one for _, one in kept if isinstance(one, kind)] for kind in (GroupTotal, CounterTotal)))
    return problem, layout, truth, readings, [row for row, _ in kept]


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("affordable", [True, False])
def test_values_and_ranges_equal_brute_force(noisy, affordable, monkeypatch):
    if not affordable:
        monkeypatch.setattr(tighten, "_WORK", 0)
    loose = 0
    for seed in range(not affordable, 25, 2):
        problem, layout, truth, readings, rows = random_case(seed, noisy, links=7, routes=7)
        flows = nslp.estimate_flows(problem, layout, readings)
        matrix, pivots = dense(problem, rows), brute.span(rows)
        corners, misfit = best_corners(matrix, np.array([one.total for one in readings.groups + readings.counters]))
        assert flows.residual_norm == pytest.approx(misfit, abs=1e-6)
        assert flows.consistent == (misfit < 1e-6)
        for row, found in estimates(problem, flows):
            ends = corners @ dense(problem, [row])[0]
            low, high = ends.min(), ends.max() if matrix[:, list(row)].any(axis=0).all() else None
            assert (found.value is None) == bool(brute.reduce(row, pivots))
            assert (found.high is None) == (high is None)
            if found.tight:
                assert (found.low, found.high) == pytest.approx((low, high), abs=1e-5)
            else:
                loose += 1
                assert 0 <= found.low <= low + 1e-8
                assert high is None or found.high >= high - 1e-8
            assert found.likely_low <= found.likely <= found.likely_high
            assert found.value in (None, found.likely)
            assert found.low <= found.likely <= (np.inf if found.high is None else found.high)
            if not noisy:
                assert found.value in (None, total(row, truth))
    assert bool(loose) != affordable


@pytest.mark.parametrize("work", [0, 300_000, 1e9])
def test_ranges_hold_the_true_flows_however_little_work_is_allowed(work, monkeypatch):
    monkeypatch.setattr(tighten, "_WORK", work)
    for seed in range(2):
        problem, layout, truth, readings, _ = random_case(seed, False, links=22, routes=50)
        flows = nslp.estimate_flows(problem, layout, readings)
        assert flows.consistent
        for row, found in estimates(problem, flows):
            assert found.low <= total(row, truth) <= (np.inf if found.high is None else found.high)


def test_exact_readings_give_exact_flows_through_huge_numbers_and_decimals():
    problem = knotted_problem(routes=18, links=19)
    layout = Layout(counters=brute.used_links(problem))
    truth = [Fraction(index % 5 * 1234567, 100) for index in range(18)]
    flows = nslp.estimate_flows(problem, layout, exact_readings(problem, layout, truth))
    assert [estimate.value for estimate in flows.routes.values()] == list(map(float, truth))


def test_exact_readings_stay_consistent_under_steep_error_growth():
    steep = steep_problem(32)
    problem, layout = Problem([*steep.routes, Route("open", ["x"])]), Layout(counters=brute.used_links(steep))
    truth = random.Random(0).choices(range(500), k=33)
    flows = nslp.estimate_flows(problem, layout, exact_readings(problem, layout, truth))
    assert flows.consistent
    assert [estimate.value for estimate in flows.routes.values()] == [*truth[:-1], None]


def test_a_missing_reading_is_not_a_zero():
    layout = Layout(["1", "2"], ["4"])
    zero = nslp.estimate_flows(FORK, layout, Readings([GroupTotal(["1"], 0)], [CounterTotal("4", 0)]))
    assert (zero.routes["b"].value, zero.routes["c"].value, zero.missing_counters) == (0, 0, ())
    missing = nslp.estimate_flows(FORK, layout, Readings())
    assert set(missing.routes.values()) == {Estimate(value=None, low=0, high=None, tight=True)}
    assert (missing.missing_group_count, missing.missing_counters) == (2, ("4",))


def test_readings_that_need_a_negative_flow_are_fitted_and_their_residuals_given():
    flows = nslp.estimate_flows(FORK, Layout(["1"], ["2"]), Readings([GroupTotal(["1"], 10)], [CounterTotal("2", 14)]))
    assert (flows.routes["a"].value, flows.routes["b"].value, flows.consistent) == (12, 0, False)
    assert flows.residuals == (
        Residual(sensor="scanner", links=("1",), reading=10, fitted=12),
        Residual(sensor="counter", links=("2",), reading=14, fitted=12),
    )


def test_a_failed_sensor_is_taken_out_of_the_layout():
    readings = Readings([GroupTotal(["1"], 10)], [CounterTotal("4", 3)], failed=["2", "4"])
    flows = nslp.estimate_flows(FORK, Layout(["1", "2"], ["4"]), readings)
    assert flows.routes["b"] == Estimate(value=None, low=0, high=10, tight=True)
    assert (flows.routes["c"].value, flows.missing_group_count, flows.missing_counters) == (None, 0, ())


def test_order_tells_groups_apart_only_with_scan_order():
    routes = [Route("there", ["1", "2"]), Route("back", ["2", "1"])]
    twice = GroupTotal(["1", "1"], 2)
    readings = Readings([GroupTotal(["1", "2"], 5), GroupTotal(["2", "1"], 7), twice])
    ordered = nslp.estimate_flows(Problem(routes, scan_order=True), Layout(["1", "2"]), readings)
    assert [estimate.value for estimate in ordered.routes.values()] == [5, 7]
    unordered = nslp.estimate_flows(Problem(routes), Layout(["1", "2"]), readings)
    assert unordered.routes["there"] == Estimate(value=None, low=0, high=12, tight=True)
    assert ordered.unmatched_groups == unordered.unmatched_groups == (twice,)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Readings([GroupTotal(["3"], 1)]), r"readings.groups\[0\].scanners: link '3' has no scanner"),
        (lambda: Readings([GroupTotal(["1"], 1)], failed=["1"]), "listed as failed"),
        (lambda: Readings(counters=[CounterTotal("1", 1)]), r"readings.counters\[0\].link: link '1' has no counter"),
        (lambda: Readings(failed=["3"]), r"readings.failed\[0\]: link '3' has no sensor"),
        (lambda: Readings([GroupTotal(["1"], 1)] * 2), r"groups\[1\].scanners: .* repeated"),
        (lambda: Readings(counters=[CounterTotal("2", 1)] * 2), r"counters\[1\].link: .* repeated"),
        (lambda: Readings([GroupTotal([], 1)]), "no scanners"),
        (lambda: Readings([GroupTotal(["1"], -1)]), "total: .* out of range"),
        (lambda: Readings(counters=[CounterTotal("2", float("nan"))]), "total: .* out of range"),
        (list, "give an nslp.Readings"),
    ],
)
def test_bad_readings_are_named(make, message):
    with pytest.raises(InputError, match=message):
        nslp.estimate_flows(FORK, Layout(["1"], ["2"]), make())
