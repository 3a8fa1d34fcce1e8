"""The lifted rows hold for every set of scanners, and their bound never passes the optimum."""

import itertools
import math
import random

import numpy as np
import pytest

from nslp import Options, Problem, Route
from nslp.observability.groups import scan_groups
from nslp.search.bounds import lifting
from nslp.search.bounds.linear import LinearBound
from nslp.search.instance import Encoding
from nslp.search.rows.distinctness import later_routes
from nslp.search.rows.first_rows import add_first_rows
from nslp.search.rows.pool import RowPool
from nslp.search.rows.relaxation import Relaxation
from nslp.search.timing.clock import Clock
from tests import brute


def crowded_problem(seed):
    """It has site rules, existing sensors and a twin link, but no route that repeats a link."""
    rng = random.Random(seed)
    paths = {tuple(sorted(rng.sample("12345", rng.randint(1, 4)))) for _ in range(rng.randint(6, 14))}
    routes = [Route(f"r{n}", [*path, *["6"] * ("1" in path)]) for n, path in enumerate(sorted(paths))]
    return Problem(routes, brute.random_problem(seed).links, scanner_cost=rng.choice([2, 3, 10]), counter_cost=1)


@pytest.mark.parametrize("most_links", [3, 10])
def test_every_set_of_scanners_meets_the_lifted_rows(most_links, monkeypatch):
    built = []
    monkeypatch.setattr(lifting, "_MOST_LINKS", most_links)
    monkeypatch.setattr(lifting, "_LEAST_COVERED", 0.1)
    monkeypatch.setattr(
        lifting._Lifting, "extension", lambda self, real=lifting._Lifting.extension: built.append(self) or real(self)
    )
    for seed in range(12):
        pool = RowPool(Encoding(crowded_problem(seed)).instance)
        variables, instance = pool.variables, pool.instance
        rows, lifted = lifting.lifted_rows(variables), built[-1]
        for picks in itertools.product(*[(False, True)[: 1 + int(allowed)] for allowed in instance.can_scan]):
            values = np.zeros(rows.matrix.shape[1], np.int64)
            values[variables.scanner.all] = scanners = np.array(picks)
            values[variables.needs_counter.all][
                later_routes(variables, scan_groups(instance.incidence, scanners))[0]
            ] = 1
            scanned, seen = sum({1 << link for link in lifted._twins[scanners].tolist()}), {0}
            for region in [*lifted._routes, *(set(lifted._regions) - set(lifted._routes))]:
                state = sum(1 << place for place, link in enumerate(lifting._links(region)) if scanned >> link & 1)
                follows = region in lifted._routes and region & scanned in seen
                column = (lifted._follows if follows else lifted._leads)[region][state]
                assert column >= 0
                values[column] = 1
                seen.add(region & scanned)
            slack = rows.matrix @ values - rows.needs
            assert np.all(slack >= 0)
            assert not slack[rows.equal].any()
            assert np.all(np.add.reduceat(values, rows.starts) == 1)


def test_the_lifted_bound_never_passes_the_optimum_and_beats_the_pairs():
    gains = 0
    for seed in range(12):
        problem = crowded_problem(seed)
        encoding, deadline = Encoding(problem), Clock(Options()).deadline()
        pool = RowPool(encoding.instance)
        add_first_rows(pool, deadline)
        keys = [(count - encoding.existing, cost / encoding.unit) for cost, count in brute.front(problem)]
        if not keys:
            continue
        plain, lifted = (LinearBound(Relaxation.of(pool), seed) for _ in range(2))
        lifted.extend(lifting.lifted_rows(pool.variables))
        for weights in ((0, 1), (3, 1)):
            bounds = [math.ceil(linear.solve(*weights, deadline, 500)) for linear in (plain, lifted)]
            assert bounds[1] <= min(weights[0] * size + weights[1] * cost for size, cost in keys)
            gains += bounds[1] > bounds[0]
    assert gains >= 3


def test_routes_that_repeat_a_link_are_not_lifted():
    problem = Problem([Route("once", ["1"]), Route("twice", ["1", "1"]), Route("other", ["1", "2", "2"])])
    assert lifting.lifted_rows(RowPool(Encoding(problem).instance).variables) is None
