import numpy as np
import pytest

from nslp import ErrorGrowth, Layout, Problem, Route
from nslp.observability import growth
from nslp.observability.blind import BlindSpace
from nslp.observability.incidence import Numbering
from nslp.observability.totals import target_totals
from tests import brute
from tests.traffic import steep_problem


@pytest.fixture(params=["dense", "sparse"], autouse=True)
def _either_path(request, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr(growth, "_DENSE_ROUTES", 0)
        monkeypatch.setattr(growth, "_BLOCK_ENTRIES", 40)


def measured(problem, layout):
    numbering = Numbering(problem)
    masks = numbering.masks(layout)
    totals = target_totals(problem, numbering.incidence)
    known = np.flatnonzero(BlindSpace.of(numbering.incidence, *masks).known(totals))
    return growth.error_growth(numbering.incidence, *masks, totals.take(known))


def dense(problem, rows):
    return np.array([[row.get(route, 0) for route in range(len(problem.routes))] for row in rows], float)


@pytest.mark.parametrize("targets", ["routes", "od", "links"])
def test_growth_is_the_row_norm_of_the_pseudo_inverse(targets):
    for seed in range(100):
        problem = brute.random_problem(seed, links=10 + seed % 20, routes=10 + seed % 20, targets=targets)
        links = np.array(brute.used_links(problem))
        kinds = np.random.default_rng(seed).choice(3, len(links), p=[0.1, seed % 5 / 10, 0.9 - seed % 5 / 10])
        scanners, counters = links[kinds == 1].tolist(), links[kinds == 2].tolist()
        known = dense(problem, brute.target_rows(problem))[brute.known(problem, scanners, counters)]
        found = measured(problem, Layout(scanners, counters))
        if not len(known):
            assert found is None
            continue
        readings = dense(problem, brute.readings(problem, scanners, counters))
        factors = np.linalg.norm(known @ np.linalg.pinv(readings, 1e-10), axis=1)
        assert (found.worst, found.median) == pytest.approx((factors.max(), np.median(factors)), rel=1e-6)


def test_a_chain_of_subtractions_grows_with_the_root_of_its_length():
    routes = [Route(f"r{n}", [str(n), str(n + 1)]) for n in range(49)]
    layout = Layout(counters=[str(n) for n in range(49)])
    assert measured(Problem(routes), layout) == ErrorGrowth(worst=7, median=5)


def test_growth_beyond_floating_point_is_capped():
    problem = steep_problem(120)
    assert measured(problem, Layout(counters=brute.used_links(problem))).worst == 1e15
