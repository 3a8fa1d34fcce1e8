"""No row removes a valid layout, and no bound passes the optimum."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from nslp import Options, Problem, Route
from nslp.observability.groups import scan_groups
from nslp.search.bounds.linear import LinearBound
from nslp.search.bounds.separation import broken_tree_rows, cluster_rows, sampled_rank_cuts
from nslp.search.cpsat.rank_callback import examine
from nslp.search.instance import Encoding
from nslp.search.rows.distinctness import (
    later_routes,
)
from nslp.search.rows.first_rows import add_first_rows
from nslp.search.rows.pool import RowPool
from nslp.search.rows.relaxation import Relaxation
from nslp.search.rows.row import clause
from nslp.search.state.parts import forced_scanners
from nslp.search.timing.clock import Clock
from tests import brute


def crowded_problem(seed, **fixed):
    """More routes than links, so that rank binds."""
    problem = brute.random_problem(seed, links=6, routes=16, **fixed)
    if seed % 2:
        return problem
    rng = random.Random(seed)
    paths = {tuple(sorted(rng.sample("123456", rng.randint(1, 5)))) for _ in range(18)}
    routes = [Route(f"r{n}", path, origin="a", destination="yz"[n % 2]) for n, path in enumerate(sorted(paths))]
    return Problem(routes, problem.links, scanner_cost=10, counter_cost=1, **fixed)


def valid_assignments(problem, encoding, pool):
    """Each valid layout, with the true value of every variable. With weights, every layout is valid."""
    targets = [
        {int(r): list(total).count(r) for r in total}
        for total in map(encoding.targets.__getitem__, range(len(encoding.targets)))
    ]
    for _, scanners, counters in brute.layouts(problem):
        known = np.array(brute.known(problem, scanners, counters, targets))
        if known.all() or pool.instance.weights is not None:
            values = np.zeros(pool.variables.count, np.int64)
            values[encoding.numbering.numbers(scanners)] = 1
            values[pool.variables.counter.all][encoding.numbering.numbers(counters)] = 1
            later, _ = later_routes(
                pool.variables, scan_groups(pool.instance.incidence, values[pool.variables.scanner.all] == 1)
            )
            if pool.instance.weights is not None:
                values[pool.variables.missed.all] = ~known
                later = later[known[pool.variables.route_target[later]]]
            values[pool.variables.needs_counter.all][later] = 1
            assert len(later) <= len(counters)
            yield values


def all_kinds_of_row(pool, rng, deadline):
    add_first_rows(pool, deadline)
    instance = pool.instance
    for _ in range(4):
        values = rng.random(pool.variables.count) * rng.uniform(0.2, 1) * Relaxation.of(pool, counters=True).upper
        values[pool.variables.needs_counter.start :] *= 0.2
        pool.add(broken_tree_rows(pool.variables, values, rng, deadline))
        pool.add(cluster_rows(pool.variables, values, rng, deadline))
        pool.add(sampled_rank_cuts(pool.variables, values, True, rng, deadline))
        candidate = values > 0.4
        candidate[pool.variables.scanner.all] |= instance.has_scanner
        pool.add(examine(pool, candidate, True, deadline)[0])
    if instance.totals is None:
        pool.add(clause(link) for link in np.flatnonzero(forced_scanners(instance, deadline)).tolist())
    return pool.rows


@pytest.mark.parametrize("kind", ["routes", "od", "links", "budget"])
def test_no_row_removes_a_valid_layout(kind, monkeypatch):
    monkeypatch.setattr("nslp.search.cpsat.rank_callback._STUBBORN_ROWS", 0)
    needs = set()
    for seed in range(16 if kind == "routes" else 5):
        problem = crowded_problem(seed, targets="routes" if kind == "budget" else kind)
        encoding = Encoding(problem)
        instance = encoding.instance
        if kind == "budget":
            instance = replace(instance, totals=encoding.targets, weights=np.ones(instance.route_count, np.int64))
        pool = RowPool(instance)
        valid = np.array(list(valid_assignments(problem, encoding, pool))).reshape(-1, pool.variables.count)
        for need, variables in all_kinds_of_row(pool, np.random.default_rng(seed), Clock(Options()).deadline()):
            assert np.all(valid[:, list(variables)].sum(axis=1) >= need), (seed, need, variables)
            if len(valid):
                needs.add((need > 1, variables[-1] >= pool.variables.needs_counter.start))
    assert (False, kind == "budget") in needs
    if kind == "routes":
        assert needs == {(False, False), (False, True), (True, False), (True, True)}


def test_the_linear_bound_never_passes_the_optimum_and_often_meets_it():
    met = 0
    for seed in range(20, 36):
        problem = crowded_problem(seed)
        if not (expected := list(brute.front(problem))):
            continue
        encoding, deadline = Encoding(problem), Clock(Options()).deadline()
        pool = RowPool(encoding.instance)
        ends = (
            (Relaxation.of(pool), (0, 1), expected[0][0] / encoding.unit),
            (Relaxation.for_fewest(pool), (1, 0), expected[-1][1] - encoding.existing),
        )
        for relaxation, aim, optimum in ends:
            linear = LinearBound(relaxation, seed)
            for _ in range(6):
                linear.tighten(deadline)
                bound = math.ceil(linear.solve(*aim, deadline, 100))
                assert bound <= optimum
            met += bound == optimum
    assert met >= 12
