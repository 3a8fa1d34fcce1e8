"""The paper's two levels against brute force."""

from collections import Counter

import pytest

from benchmarks.grids import grid_routes
from nslp import InputError, Layout, Link, Options, Problem, Route, Rule, Status, greedy, replace
from nslp.formats import example
from tests import brute

TOY = Problem(example("toy").routes)


def signature(problem, route, scanners):
    seen = [link for link in route.links if link in scanners]
    return tuple(seen if problem.scan_order else sorted(seen))


@pytest.mark.parametrize("seed", range(20))
def test_greedy_takes_the_link_that_splits_most_pairs(seed):
    problem = Problem(brute.random_problem(seed, links=9, routes=14, scan_order=False).routes)
    chosen = []

    def confused(link):
        sizes = Counter(signature(problem, route, [*chosen, link]) for route in problem.routes).values()
        return sum(size * (size - 1) for size in sizes)

    while confused(None):
        chosen.append(min(sorted(brute.used_links(problem), key=int), key=confused))
    scanners = greedy(problem).layout.scanners
    assert list(scanners[: len(chosen)]) == chosen
    assert len(scanners) <= len(chosen) + 1
    assert all(brute.known(problem, scanners, []))


def test_greedy_names_the_routes_that_scanners_cannot_reach():
    found = greedy(Problem([Route("a", ["1"]), Route("b", ["1", "2"])], [Link("2", allowed="counter")]))
    assert (found.status, found.conflicts[0].routes, found.conflicts[0].links) == (
        Status.INFEASIBLE,
        ("a", "b"),
        ("2",),
    )


def test_the_list_of_ways_says_when_it_is_cut():
    found = replace(TOY, Layout(list("13642")), rule=Rule.PAPER, list_up_to=2, max_ways=2)
    assert [(len(size.ways), size.complete) for size in found.ways] == [(2, True), (2, False)]


@pytest.mark.parametrize(
    ("scanners", "rule", "words"),
    [("4", Rule.EXACT, "no counters can"), ("1246", Rule.PAPER, "share a signature"), ("9", Rule.EXACT, "'9'")],
)
def test_a_layout_that_cannot_be_a_start_is_refused(scanners, rule, words):
    with pytest.raises(InputError, match=words):
        replace(TOY, Layout(list(scanners)), rule=rule)


def test_replacement_is_proven_beyond_the_small_size():
    problem = Problem(grid_routes(6, 40, seed=2))
    found = replace(problem, greedy(problem).layout, Options(work_limit=20, schemes=1), rule=Rule.PAPER)
    assert found.front.status is Status.OPTIMAL
