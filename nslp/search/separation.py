"""Rows that a fractional solution breaks."""

from collections.abc import Iterator

import numpy as np

from nslp.observability.blind import BlindSpace
from nslp.observability.groups import UNSCANNED, followers, scan_groups
from nslp.observability.incidence import Floats
from nslp.search.clock import Span
from nslp.search.compiled.trees import grow_trees, plant
from nslp.search.cuts import Pool, Row

_VIOLATION = 0.01
_ROOTS_A_CALL = 1000
_LARGEST_MATRIX = 4_000_000
T = dict(trees=3000, scale=1.5, most=300)


def is_broken(row: Row, values: list[float]) -> bool:
    return sum(map(values.__getitem__, row[1:])) < row[0] - _VIOLATION


def counting_rows(pool: Pool, values: Floats, rng: np.random.Generator, span: Span) -> Iterator[Row]:
    """Distinctness rows of each route's nearest earlier one, then rows over trees of routes."""
    instance = pool.instance
    incidence = instance.incidence
    fractions = values[: pool.counter]
    gains = (1 - values[pool.needy : pool.missed]) * (pool.route_target >= 0)
    if instance.weights is not None:
        gains -= values[pool.missed + pool.route_target]
    routes = incidence.routes.where(fractions[incidence.routes.values] > 1e-3)
    grove = plant(routes.owners, routes.values, instance.route_count, fractions, gains, instance.order)
    roots = rng.permutation(instance.route_count + 1)
    for start in range(0, len(roots), _ROOTS_A_CALL):
        if span.over():
            return
        grow_trees(grove, roots[start : start + _ROOTS_A_CALL], int(rng.integers(3)))
    span.clock.charge(3e-5 * len(roots))

    for route in np.flatnonzero(grove.partner_lengths[:-1] < gains - _VIOLATION).tolist():
        partner = int(grove.partners[route])
        other = UNSCANNED if partner == instance.route_count else partner
        yield from pool.distinctness(route, pool.separating(route, other, fractions))
    if not incidence.ordered and not incidence.repeats:
        for root in np.argsort(-grove.violations)[: min(T["trees"], np.count_nonzero(grove.violations > _VIOLATION))]:
            tree = grove.trees[root]
            yield tree_row(pool, tree[: tree[0, 1]].tolist())


def tree_row(pool: Pool, tree: list[list[int]]) -> Row:
    """Scanners split the routes of a tree into at most one group more than the edges on which their links change.

    So every route but the earliest, which is the root, needs a counter or one of those changes. Fitch's rule counts
    the fewest changes that each link needs on the tree. Holds for any tree, if no route passes a link twice.
    """
    instance = pool.instance
    members = [route for route, _ in tree]
    children: dict[int, list[int]] = {0: [1]}
    parents = {1: 0}
    for joiner, (_, above) in enumerate(tree[2:], 2):
        leaf, fork = 2 * joiner - 1, 2 * joiner
        # Node 2 is a fork of one branch, so the edge above it is the edge above its child.
        above = children[0][0] if above == 2 else above
        siblings = children[parents[above]]
        siblings[siblings.index(above)] = fork
        children[fork] = [above, leaf]
        parents[fork], parents[above], parents[leaf] = parents[above], fork, fork
    changes: list[int] = []

    def settle(node: int) -> tuple[set[int], set[int]]:
        """The links that the node must have, and those that it may have, at the fewest changes below it."""
        if node % 2:
            return (links := links_of(members[(node + 1) // 2])), links
        return meet(*settle(children[node][0]), *settle(children[node][1]))

    def meet(must: set[int], may: set[int], other_must: set[int], other_may: set[int]) -> tuple[set[int], set[int]]:
        clash = (must - other_may) | (other_must - may)
        changes.extend(clash)
        return (must | other_must) - clash, (may & other_may) | clash

    def links_of(route: int) -> set[int]:
        return set(instance.incidence.routes[route].tolist()) if route < instance.route_count else set()

    meet(*settle(children[0][0]), links_of(members[0]), links_of(members[0]))
    excuses = [pool.needy + route for route in members[1:]]
    if instance.weights is not None:
        excuses += [pool.missed + int(pool.route_target[route]) for route in members[1:]]
    return len(members) - 1, *sorted(link for link in changes if instance.can_scan[link]), *sorted(excuses)


def rank_rows(pool: Pool, values: Floats, counters: bool, rng: np.random.Generator, span: Span) -> Iterator[Row]:
    """Cuts from the blind flows of a layout drawn at random from the fractions."""
    instance = pool.instance
    fractions = values[: pool.counter]
    odds = rng.uniform(1, T["scale"])
    scanners = rng.random(instance.link_count) < odds * fractions
    counted = rng.random(instance.link_count) < odds * values[pool.counter : pool.needy]
    links = np.flatnonzero((counted if counters else instance.can_count) & ~scanners)
    leaders = scan_groups(instance.incidence, scanners)
    routes = rng.permutation(followers(leaders))
    if instance.totals is None:
        routes = routes[: _LARGEST_MATRIX // (len(links) + 1)]
    elif len(routes) * len(links) > _LARGEST_MATRIX:
        return
    space = BlindSpace(instance.incidence, leaders, links, routes)
    span.clock.charge(4 * instance.work())
    yield from pool.rank_cuts(space, rng.permutation(instance.unknown(space)), fractions + scanners, T["most"])
