"""Scan groups kept up to date one scanner at a time, by hashing each route's signature."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from nslp.observability.incidence import Incidence, Lists
from nslp.search.jit.compiler import Array, step, wide


class Paths(NamedTuple):
    """An incidence for kernels. It has one more route, with no links, which stands for no traffic."""

    route_starts: Array
    route_links: Array
    link_starts: Array
    link_routes: Array
    link_passes: Array
    labels: Array
    ordered: bool


_PATHS: WeakKeyDictionary[Incidence, Paths] = WeakKeyDictionary()


def paths_of(incidence: Incidence) -> Paths:
    if incidence not in _PATHS:
        routes, links = incidence.routes, incidence.links
        first = (np.diff(links.values, prepend=-1) != 0) | (np.diff(links.owners, prepend=-1) != 0)
        once: Lists = links.where(first)
        _PATHS[incidence] = Paths(
            np.append(routes.starts, routes.starts[-1]).astype(np.uint32),
            routes.values.astype(np.uint32),
            once.starts.astype(np.uint32),
            once.values.astype(np.uint32),
            np.diff(np.flatnonzero(first), append=len(first)).astype(np.int32),
            np.random.default_rng(0).integers(-(2**63), 2**63, incidence.link_count),
            incidence.ordered,
        )
    return _PATHS[incidence]


@step
def signature(paths: Paths, scanners: Array, route: int, flipped: int) -> int:
    """The hash of a route's signature, were the scanner on `flipped` added or removed. Unscanned is 0."""
    code = 0
    for place in range(paths.route_starts[route], paths.route_starts[route + 1]):
        link = paths.route_links[place]
        if scanners[link] != (link == flipped):
            code = ((code ^ (code >> 29)) * 6364136223846793005 if paths.ordered else code) + paths.labels[link]
    return code


@step
def flipped_signature(paths: Paths, scanners: Array, codes: Array, link: int, place: int) -> int:
    """`signature` for the route at `place` of the link's list, from its present hash where order does not matter."""
    route = paths.link_routes[place]
    if paths.ordered:
        return signature(paths, scanners, route, link)
    change = paths.labels[link] * paths.link_passes[place]
    return wide(codes[route] - change if scanners[link] else codes[route] + change)
