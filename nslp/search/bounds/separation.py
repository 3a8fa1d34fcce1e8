"""Rows that a fractional solution breaks."""

from collections.abc import Iterator
from functools import reduce
from operator import xor

import numpy as np

from nslp.observability.blind import BlindSpace
from nslp.observability.echelon import independent_mod_2
from nslp.observability.groups import UNSCANNED, followers, scan_groups
from nslp.observability.incidence import Floats
from nslp.observability.interruption import interruptible
from nslp.search.bounds.tree_search import grow_trees, prepare_trees
from nslp.search.instance import Instance
from nslp.search.rows.distinctness import distinctness_row, separating_links
from nslp.search.rows.rank_cuts import rank_cut, rank_cuts
from nslp.search.rows.row import Row, Variables
from nslp.search.rows.trees import are_plain, short_tree, tree_rank_row, tree_row
from nslp.search.timing.clock import Deadline

# The solve is rough, so a smaller shortfall is noise.
_VIOLATION = 0.01
# The deadline is looked at between calls of the kernel.
_ROOTS_A_CALL = 1000
# These keep one round of separation to about the time of one solve.
_LARGEST_MATRIX = 4_000_000
_MOST_TREES = 3000
_MOST_CUTS = 300
_CLUSTERS = 120
# Smaller clusters seldom hold a blind flow, and larger ones have trees too long to give a strong row.
_SMALLEST_CLUSTER, _LARGEST_CLUSTER = 5, 40
# A scanner this near to 0 or 1 is as good as decided.
_SETTLED = 0.05


def is_broken(row: Row, values: list[float]) -> bool:
    return sum(map(values.__getitem__, row.variables)) < row.need - _VIOLATION


def broken_tree_rows(
    variables: Variables, values: Floats, rng: np.random.Generator, deadline: Deadline
) -> Iterator[Row]:
    """Distinctness rows of each route's nearest earlier one, then rows over trees of routes."""
    instance = variables.instance
    incidence = instance.incidence
    fractions = values[variables.scanner.all]
    gains = (1 - values[variables.needs_counter.all]) * (variables.route_target >= 0)
    if instance.weights is not None:
        gains -= values[variables.missed.all][variables.route_target]
    routes = incidence.routes.where(fractions[incidence.routes.values] > 1e-3)
    search = prepare_trees(routes.owners, routes.values, instance.route_count, fractions, gains, instance.order)
    roots = rng.permutation(instance.route_count + 1)
    for start in range(0, len(roots), _ROOTS_A_CALL):
        if deadline.over():
            return
        grow_trees(search, roots[start : start + _ROOTS_A_CALL], int(rng.integers(3)))
    deadline.clock.charge(3e-5 * len(roots))

    for route in np.flatnonzero(search.partner_lengths[:-1] < gains - _VIOLATION).tolist():
        partner = int(search.partners[route])
        other = UNSCANNED if partner == instance.route_count else partner
        yield from distinctness_row(variables, route, separating_links(variables, route, other, fractions))
    for root in np.argsort(-search.violations)[: min(_MOST_TREES, np.count_nonzero(search.violations > _VIOLATION))]:
        tree = search.trees[root, : search.trees[root, 0, 1]].tolist()
        if are_plain(incidence, [route for route, _ in tree]):
            yield tree_row(variables, tree)


def cluster_rows(variables: Variables, values: Floats, rng: np.random.Generator, deadline: Deadline) -> Iterator[Row]:
    """Rank rows over the routes nearest to one that passes a fractional scanner."""
    instance = variables.instance
    incidence = instance.incidence
    fractions = values[variables.scanner.all]
    unsettled = np.flatnonzero((fractions > _SETTLED) & (fractions < 1 - _SETTLED) & (incidence.links.sizes > 0))
    if instance.totals is not None or not len(unsettled):
        return
    lengths = fractions * rng.uniform(0.5, 1.5, len(fractions)) + 0.01
    route_lengths = incidence.routes.sums(lengths[incidence.routes.values])
    leaders = np.zeros(instance.route_count, np.int64)
    for link in rng.choice(unsettled, min(_CLUSTERS, 2 * len(unsettled))):
        if deadline.over():
            return
        deadline.clock.charge(1e-3)
        links = incidence.routes[rng.choice(incidence.links[link])]
        passes = incidence.links.take(links)
        distances = route_lengths - 2 * np.bincount(passes.values, lengths[links][passes.owners], len(leaders))
        size = min(int(rng.integers(_SMALLEST_CLUSTER, _LARGEST_CLUSTER)), len(leaders))
        near = np.argpartition(distances, size - 1)[:size]
        near = near[np.argsort(distances[near])]
        first, *others = (_odd_passes(instance, route) for route in near.tolist())
        if independent_mod_2(first ^ other for other in others):
            continue
        used = np.unique(incidence.routes.take(near).values)
        leaders[near] = near[0]
        space = BlindSpace(incidence, leaders, used[instance.can_count[used]], near[1:])
        flows = list(map(space.flow, space.free.tolist()))
        yield from (rank_cut(variables, flow, lengths) for flow in sorted(flows, key=len)[:2])
        moved = set[int]().union(*flows)
        if len(flows) > 1 and are_plain(incidence, list(moved)):
            tree = short_tree(incidence, near[[route in moved for route in near.tolist()]], fractions + 0.003)
            yield tree_rank_row(variables, tree, len(flows))


def _odd_passes(instance: Instance, route: int) -> int:
    """A bit for each link where a counter would see the route an odd number of times."""
    links = instance.incidence.routes[route]
    return reduce(xor, [1 << link for link in links[instance.can_count[links]].tolist()], 0)


def sampled_rank_cuts(
    variables: Variables, values: Floats, counters: bool, rng: np.random.Generator, deadline: Deadline
) -> Iterator[Row]:
    """Cuts from the blind flows of a layout drawn at random from the fractions."""
    instance = variables.instance
    fractions = values[variables.scanner.all]
    odds = rng.uniform(1, 1.5)
    scanners = rng.random(instance.link_count) < odds * fractions
    counted = rng.random(instance.link_count) < odds * values[variables.counter.all]
    links = np.flatnonzero((counted if counters else instance.can_count) & ~scanners)
    leaders = scan_groups(instance.incidence, scanners)
    routes = rng.permutation(followers(leaders))
    if instance.totals is None:
        routes = routes[: _LARGEST_MATRIX // (len(links) + 1)]
    elif len(routes) * len(links) > _LARGEST_MATRIX:
        return
    deadline.clock.charge(4 * instance.work())
    rows = []
    with interruptible(deadline.within(0.05 + 20 * instance.work()).over_after):
        space = BlindSpace(instance.incidence, leaders, links, routes)
        rows = rank_cuts(variables, space, rng.permutation(instance.unknown(space)), fractions + scanners, _MOST_CUTS)
    yield from rows
