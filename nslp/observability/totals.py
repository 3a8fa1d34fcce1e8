"""Route, O-D and link flows, each as the list of routes whose flows add up to it."""

from collections import defaultdict

import numpy as np

from nslp.observability.incidence import Floats, Incidence, Ints, Lists
from nslp.problem import Problem, Targets


def route_totals(routes: Ints) -> Lists:
    return Lists(np.arange(len(routes) + 1), routes)


def od_totals(problem: Problem) -> tuple[list[tuple[str, str]], Lists]:
    """The O-D pairs in order of first appearance. A route that lacks an end is in none."""
    pairs: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, route in enumerate(problem.routes):
        if route.origin and route.destination:
            pairs[route.origin, route.destination].append(index)
    return list(pairs), Lists.of(list(pairs.values()))


def link_totals(incidence: Incidence) -> tuple[Ints, Lists]:
    """The links that a route uses."""
    used = np.flatnonzero(incidence.links.sizes)
    return used, incidence.links.take(used)


def target_totals(problem: Problem, incidence: Incidence) -> Lists:
    if problem.targets is Targets.OD:
        return od_totals(problem)[1]
    if problem.targets is Targets.LINKS:
        return link_totals(incidence)[1]
    chosen = set(problem.target_routes)
    return route_totals(np.flatnonzero([not chosen or route.id in chosen for route in problem.routes]))


def traffic(problem: Problem, totals: Lists) -> Floats:
    """The weight of each total: its flow, a missing one counting as zero; or 1 each where none has any flow."""
    flows = np.array([route.flow or 0.0 for route in problem.routes])
    weights = np.bincount(totals.owners, flows[totals.values], len(totals)).astype(np.float64)
    return weights if weights.any() else np.ones(len(totals))
