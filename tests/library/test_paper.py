"""The values of Shan, Sun, Liu and Sun (2018), and those recomputed on its two networks."""

import itertools

import numpy as np
import pytest

from nslp import Layout, Link, Options, Problem, Rule, Status, check, greedy, replace, solve
from nslp.formats import example
from nslp.observability.blind import BlindSpace
from nslp.observability.groups import signatures
from nslp.observability.incidence import Numbering
from nslp.search.cpsat.model import Model
from nslp.search.cpsat.rank_callback import solve_lazily
from nslp.search.cpsat.solver import Settings, Tactic
from nslp.search.instance import Encoding
from nslp.search.rows.first_rows import add_first_rows
from nslp.search.rows.pool import RowPool
from nslp.search.rows.relaxation import Relaxation
from nslp.search.rows.row import clause
from nslp.search.timing.clock import Clock
from tests import brute

PAPER_SCANNERS = "14 17 29 33 22 36 6 26 16 35 3 20 5 31 2 34 1 9 4 11 13 18"
ONE = Options(schemes=1)


def network(name, links=(), **settings):
    return Problem(example(name).routes, links, **({"scanner_cost": 10, "counter_cost": 1} | settings))


def mixes(front):
    return [(len(point.schemes[0].scanners), len(point.schemes[0].counters)) for point in front.points]


@pytest.fixture(scope="module")
def nguyen_dupuis_front():
    return solve(network("nguyen-dupuis"))


@pytest.mark.parametrize(("name", "rank", "routes"), [("toy", 5, 6), ("nguyen-dupuis", 25, 50)])
def test_rank_with_a_counter_on_every_link(name, rank, routes):
    incidence = Numbering(network(name)).incidence
    everywhere = np.ones(incidence.link_count, bool)
    space = BlindSpace.of(incidence, ~everywhere, everywhere)
    assert (len(space.basis), incidence.route_count) == (rank, routes)


@pytest.mark.parametrize(
    ("scanners", "scanning_map", "identified"),
    [
        ("1234", ["14", "13", "2", "1", "13", "2"], "14"),
        ("1246", ["14", "16", "26", "1", "1", "2"], "1236"),
        ("12346", ["14", "136", "26", "1", "13", "2"], "123456"),
        ("236", ["", "36", "26", "", "3", "2"], "2356"),
        ("36", ["", "36", "6", "", "3", ""], "235"),
        ("134", ["14", "13", "", "1", "13", ""], "14"),
        ("4", ["4", "", "", "", "", ""], "1"),
    ],
)
def test_tables_2_and_3(scanners, scanning_map, identified):
    problem, layout = network("toy"), Layout(list(scanners))
    numbering = Numbering(problem)
    seen = signatures(numbering.incidence, numbering.masks(layout)[0])
    assert ["".join(numbering.link_ids[link] for link in seen[route]) for route in range(6)] == scanning_map
    assert check(problem, layout).observed_routes == tuple(f"r{route}" for route in identified)


def test_greedy_first_level():
    assert greedy(network("toy")).layout == Layout(["1", "3", "6", "4", "2"])
    problem = network("nguyen-dupuis")
    found = greedy(problem)
    assert (len(found.layout.scanners), found.cost) == (20, 200)
    assert all(brute.known(problem, found.layout.scanners, []))
    assert check(problem, Layout(PAPER_SCANNERS.split())).observable


def test_fewest_scanners():
    assert mixes(solve(network("toy", scanners_only=True))) == [(4, 0)]
    (point,) = solve(network("nguyen-dupuis", scanners_only=True)).points
    assert (point.proven, point.schemes_exhausted) == (True, True)
    assert [" ".join(s.scanners) for s in point.schemes] == ["1 2 3 5 8 9 11 13 18 20 21 22 23 29 31 33 34 36"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("toy", [(2, 3), (3, 1), (4, 0)]),
        ("nguyen-dupuis", [(12, 10), (13, 8), (14, 6), (15, 4), (16, 2), (17, 1), (18, 0)]),
    ],
)
def test_fewest_counters_for_each_number_of_scanners(name, expected):
    """The front has them up to its fewest sensors. From there, each scanner more takes the place of one counter."""
    problem = network(name, scanner_cost=1000)
    front = solve(problem, ONE)
    found, last = mixes(front), front.points[-1].schemes[0]
    for upgraded in range(1, len(last.counters) + 1):
        scanners, counters = [*last.scanners, *last.counters[:upgraded]], last.counters[upgraded:]
        assert all(brute.known(problem, scanners, counters))
        found.append((len(scanners), len(counters)))
    assert (front.status, found) == (Status.OPTIMAL, expected)


def test_fronts(nguyen_dupuis_front):
    assert [(point.cost, point.sensor_count) for point in solve(network("toy")).points] == [(23, 5), (31, 4)]
    front = nguyen_dupuis_front
    assert [(p.cost, p.sensor_count) for p in front.points] == [(130, 22), (138, 21), (146, 20), (154, 19), (162, 18)]
    assert (front.status, front.greedy.cost, front.greedy.sensor_count) == (Status.OPTIMAL, 200, 20)


def test_schemes_at_the_ends_of_the_front(nguyen_dupuis_front):
    cheapest, *_, fewest = nguyen_dupuis_front.points
    assert (len(fewest.schemes), fewest.schemes_exhausted) == (1, True)
    layouts = [(frozenset(scheme.scanners), frozenset(scheme.counters)) for scheme in cheapest.schemes]
    assert len({scanners for scanners, _ in layouts}) == 1
    assert not cheapest.schemes_exhausted
    assert [brute.distance(*pair) >= 12 for pair in itertools.combinations(layouts, 2)] == [True] * 3


@pytest.mark.parametrize(
    ("name", "scanners", "ways", "cheapest"),
    [
        ("toy", "1 3 6 4 2", [2, 3, 2, 0], (23, (2, 3))),
        ("nguyen-dupuis", PAPER_SCANNERS, [8, 28, 55, 63, 39, 10, 0], (164, (16, 4))),
    ],
)
def test_replacement_under_the_papers_rule(name, scanners, ways, cheapest):
    found = replace(network(name), Layout(scanners.split()), ONE, rule=Rule.PAPER, list_up_to=len(ways))
    assert [(len(size.ways), size.complete) for size in found.ways] == [(count, True) for count in ways]
    assert (found.front.points[0].cost, mixes(found.front)[0]) == cheapest
    assert found.front.status is Status.OPTIMAL


def test_table_8_leaves_out_the_removals_that_need_no_counter():
    found = replace(network("nguyen-dupuis"), Layout(PAPER_SCANNERS.split()), ONE, rule=Rule.PAPER, list_up_to=2)
    assert [sum(bool(way.layout.counters) for way in size.ways) for size in found.ways] == [6, 27]


def test_link_flows_from_counters_alone_take_25():
    rules = [Link(str(link), allowed="counter") for link in range(1, 39)]
    front = solve(network("nguyen-dupuis", rules, targets="links"), ONE)
    assert (front.status, mixes(front)) == (Status.OPTIMAL, [(0, 25)])


def test_the_cheapest_point_has_one_scanner_set_and_thousands_of_counter_sets(nguyen_dupuis_front):
    problem, scheme = network("nguyen-dupuis"), nguyen_dupuis_front.points[0].schemes[0]
    encoding = Encoding(problem)
    scanners = encoding.numbering.masks(scheme)[0]
    rng = np.random.default_rng(0)
    bases = {frozenset(encoding.instance.blind_space(scanners, rng.permutation(38)).basis) for _ in range(2600)}
    assert len(bases) > 2000

    pool, deadline = RowPool(encoding.instance), Clock(Options()).deadline()
    add_first_rows(pool, deadline)
    other_scanner = clause(*np.flatnonzero(~scanners).tolist())
    pool.add([other_scanner])
    outcome = None
    while not (outcome and outcome.exhausted):
        model = Model(Relaxation.of(pool))
        model.minimise(model.relaxation.score, 1000)
        outcome = solve_lazily(model, Settings(Tactic.QUICK), deadline, lambda _: None)
    assert outcome.bound > 130
