"""Fronts, schemes and cuts against brute force."""

import random
from dataclasses import replace

import pytest

from nslp import Options, Status, solve, solve_budget
from tests import brute

QUICK = Options(time_limit=30, cores=1)


def as_sets(scheme):
    return frozenset(scheme.scanners), frozenset(scheme.counters)


def assert_schemes_are_farthest(point, layouts, wanted):
    chosen = [as_sets(scheme) for scheme in point.schemes]
    assert len(set(chosen)) == len(chosen) == min(wanted, len(layouts))
    assert set(chosen) <= layouts
    assert point.schemes_exhausted == (len(layouts) <= wanted)
    for place in range(1, len(chosen)):
        nearest = {one: min(brute.distance(one, earlier) for earlier in chosen[:place]) for one in layouts}
        assert nearest[chosen[place]] == max(nearest.values())
    assert as_sets(point.shared) == tuple(frozenset.intersection(*kind) for kind in zip(*chosen, strict=True))


def assert_front_is_exact(problem, options=QUICK):
    expected = brute.front(problem)
    front = solve(problem, options)
    if not expected:
        assert (front.status, front.points) == (Status.INFEASIBLE, ())
        assert front.conflicts
        return
    assert [(point.cost, point.sensor_count) for point in front.points] == [(float(c), n) for c, n in expected]
    assert front.status is Status.OPTIMAL
    assert front.cost_lower_bound == front.points[0].cost
    assert front.sensor_count_lower_bound == front.points[-1].sensor_count
    for point, layouts in zip(front.points, expected.values(), strict=True):
        assert point.proven
        assert_schemes_are_farthest(point, layouts, options.schemes)


@pytest.mark.parametrize("seed", range(60))
def test_fronts_equal_brute_force(seed):
    assert_front_is_exact(brute.random_problem(seed))


@pytest.mark.parametrize("seed", range(100, 145))
def test_fronts_for_chosen_targets_equal_brute_force(seed):
    problem = brute.random_problem(seed, targets=("routes", "od", "links")[seed % 3])
    if problem.targets == "routes":
        ids = [route.id for route in problem.routes]
        problem = replace(problem, target_routes=random.Random(seed).sample(ids, max(1, len(ids) // 3)))
    assert_front_is_exact(problem)


@pytest.mark.parametrize("seed", range(200, 220))
def test_fronts_with_scan_order_equal_brute_force(seed):
    assert_front_is_exact(brute.random_problem(seed, links=5, routes=12, scan_order=True))


@pytest.mark.parametrize("seed", range(300, 336))
def test_budget_fronts_equal_brute_force(seed):
    problem = brute.random_problem(seed, targets=("routes", "routes", "od", "links")[seed % 4])
    budget = round(random.Random(seed).uniform(0, 4) * max(problem.scanner_cost, 1), 2)
    expected = brute.budget_front(problem, budget)
    front = solve_budget(problem, budget, QUICK)
    assert [point.cost for point in front.points] == [float(cost) for cost, _ in expected]
    assert [point.observed_share for point in front.points] == pytest.approx([-float(share) for _, share in expected])
    assert front.status is Status.OPTIMAL
    assert front.share_upper_bound == front.points[-1].observed_share
    for point, layouts in zip(front.points, expected.values(), strict=True):
        assert point.proven
        assert_schemes_are_farthest(point, layouts, QUICK.schemes)
