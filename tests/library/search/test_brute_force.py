"""Fronts, budgets, replacements and their schemes against brute force."""

from dataclasses import replace

import pytest

from nslp import Options, solve
from tests import brute, fuzz


@pytest.mark.parametrize("first", range(0, 200, 10))
def test_every_claim_holds_over_the_whole_range(first):
    kinds = {fuzz.check(seed) for seed in range(first, first + 10)}
    assert kinds - {"refused"}


@pytest.mark.parametrize("seed", [12362, 16742])
def test_a_candidate_that_breaks_the_papers_rule_is_not_offered_as_a_scheme(seed):
    assert fuzz.check(seed) == "replacement"


@pytest.mark.parametrize("seed", range(30))
def test_twin_links_change_no_front_and_every_scheme_on_them_is_found(seed):
    problem = brute.random_problem(seed, links=4, routes=6)
    doubled = {"1": ["1", "twin"], "2": ["other twin", "2"]}
    routes = [
        replace(route, links=[one for link in route.links for one in doubled.get(link, [link])])
        for route in problem.routes
    ]
    rules = [replace(link, id="twin") for link in problem.links if link.id == "1"]
    problem, options = replace(problem, routes=routes, links=[*problem.links, *rules]), Options(schemes=8, cores=1)
    fuzz.assert_front_holds(solve(problem, options), brute.valid_layouts(problem), options, finished=True)


@pytest.mark.parametrize("seed", range(30))
def test_fronts_with_many_routes_equal_brute_force(seed):
    problem = brute.random_problem(seed, links=6 - seed % 2, routes=12, scan_order=bool(seed % 2))
    options = Options(time_limit=30, cores=1)
    fuzz.assert_front_holds(solve(problem, options), brute.valid_layouts(problem), options, finished=True)
