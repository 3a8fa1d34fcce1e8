"""Scanning-map distinctness: a route has a signature of its own, or it needs a counter."""

import numpy as np

from nslp.observability.groups import UNSCANNED
from nslp.observability.incidence import Floats, Ints, Mask
from nslp.search.rows.rank_cuts import revealing_links
from nslp.search.rows.row import Row, Variables, clause


def distinctness_row(variables: Variables, route: int, links: list[int]) -> list[Row]:
    """u(route), or a scanner on one of the `links` that separate it from an earlier route. No row if not a target."""
    return [clause(*links, *variables.excuses(route))] if variables.route_target[route] >= 0 else []


def separating_links(variables: Variables, route: int, other: int, preference: Floats | Mask) -> list[int]:
    """Links, one of which needs a scanner to tell `route` from `other`, or from no traffic if that is UNSCANNED."""
    incidence = variables.instance.incidence
    if other == UNSCANNED:
        links = set(incidence.routes[route].tolist())
    elif incidence.ordered or incidence.repeats:
        links = set(revealing_links(incidence, {route: 1, other: -1}, preference)[0])
    else:
        links = set(incidence.routes[route].tolist()).symmetric_difference(incidence.routes[other].tolist())
    return sorted(links & variables.scannable)


def group_rows(variables: Variables, leaders: Ints, preference: Floats | Mask, wanted: Mask) -> list[Row]:
    """Distinctness rows for the wanted routes that are unscanned or not first in their scan group."""
    routes, firsts = later_routes(variables, leaders)
    keep = wanted[routes]
    return [
        row
        for route, first in zip(routes[keep].tolist(), firsts[keep].tolist(), strict=True)
        for row in distinctness_row(variables, route, separating_links(variables, route, first, preference))
    ]


def later_routes(variables: Variables, leaders: Ints) -> tuple[Ints, Ints]:
    """The routes that need a counter, and the first route of the group of each."""
    ranked = np.lexsort((variables.instance.order, leaders))
    groups = leaders[ranked]
    firsts = np.where(groups == UNSCANNED, UNSCANNED, ranked[np.searchsorted(groups, groups)])
    later = (firsts != ranked) & (variables.route_target[ranked] >= 0)
    return ranked[later], firsts[later]


def enough_counters_row(variables: Variables) -> Ints:
    """The factors of Σ y - Σ u, which is at least 0."""
    factors = np.zeros(variables.count, np.int64)
    factors[variables.counter.all], factors[variables.needs_counter.all] = 1, -1
    return factors
