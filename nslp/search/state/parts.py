"""Shrinking a problem in which every route is a target: forced scanners, twin links and independent parts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nslp.observability.groups import UNSCANNED, first_equal, scan_groups, signatures
from nslp.observability.incidence import Incidence, Ints, Lists, Mask, mask_of
from nslp.search.instance import Instance, Placement
from nslp.search.rows.pool import RowPool
from nslp.search.rows.row import Row, Variables
from nslp.search.timing.clock import Deadline


@dataclass(frozen=True, eq=False)
class Part:
    """An instance whose first links and whose routes are these of the whole.

    Each further link has a scanner in place, and stands for one signature of the whole's fixed scanners.
    `stand_ins` has, for each link of the whole, the one that takes its place: itself, or a twin.
    """

    instance: Instance
    links: Ints
    routes: Ints
    stand_ins: Ints

    def narrow(self, placement: Placement) -> tuple[Mask, Mask]:
        masks = np.zeros((2, self.instance.link_count), np.bool_)
        for mask, placed in zip(masks, (placement.scanners, placement.counters), strict=True):
            mask[: len(self.links)] = mask_of(self.stand_ins[placed], len(placed))[self.links]
        return masks[0] | self.instance.has_scanner, masks[1]

    def widen(self, placement: Placement, scanners: Mask, counters: Mask) -> None:
        """Write a layout of the part into one of the whole."""
        scanners[self.links] = placement.scanners[: len(self.links)]
        counters[self.links] = placement.counters[: len(self.links)]

    def widen_rows(self, pool: RowPool, whole: Variables) -> list[Row]:
        """The part's rows, as they hold in the whole once its fixed scanners are in."""
        markers = [[-1]] * (self.instance.link_count - len(self.links))
        twins = Lists.grouped(self.stand_ins, np.arange(len(self.stand_ins)), len(self.stand_ins))
        scanners = [twins[link].tolist() for link in self.links.tolist()]
        counters = [list(map(whole.counter, links)) for links in scanners]
        routes = whole.needs_counter.numbers[self.routes, None].tolist()
        names = [*scanners, *markers, *counters, *markers, *routes]
        renamed = (
            Row(row.need, tuple(sorted(one for old in row.variables for one in names[old]))) for row in pool.rows
        )
        return [row for row in renamed if -1 not in row.variables]


def whole(instance: Instance) -> Part:
    links = np.arange(instance.link_count)
    return Part(instance, links, np.arange(instance.route_count), links)


def shortest_routes(instance: Instance, count: int) -> Instance:
    """The instance with only these routes. A layout that makes every route known makes them known by themselves."""
    incidence = instance.incidence
    routes = np.sort(np.argsort(incidence.routes.sizes, kind="stable")[:count])
    few = Incidence(incidence.routes.take(routes), instance.link_count, incidence.ordered)
    return replace(instance, incidence=few, order=instance.order[routes])


def forced_scanners(instance: Instance, deadline: Deadline) -> Mask:
    """Existing scanners, and those without which the routes that differ only there cannot be resolved."""
    incidence = instance.incidence
    seen = signatures(incidence, instance.can_scan)
    labels = np.random.default_rng(0).integers(1, 2**62, instance.link_count)
    hashes = np.append(seen.sums(labels[seen.values]), 0)
    ranked = np.argsort(hashes)
    without = hashes[seen.owners] - labels[seen.values]
    matches = ranked[np.minimum(np.searchsorted(hashes[ranked], without), len(hashes) - 1)]
    hit = hashes[matches] == without
    suspects = Lists.grouped(
        np.tile(seen.values[hit], 2), np.concatenate((seen.owners[hit], matches[hit])), instance.link_count
    )
    forced = instance.has_scanner.copy()
    for link in np.flatnonzero((suspects.sizes > np.where(instance.can_count, 2, 0)) & ~forced):
        if deadline.over():
            break
        # The hash only names the suspects. A blind flow among a few of them, with every other sensor in, is the proof.
        routes = np.unique(suspects[link].reshape(2, -1)[:, :8])
        few = incidence.routes.take(routes[routes < instance.route_count])
        scanners = instance.can_scan.copy()
        scanners[link] = False
        among = replace(instance, incidence=Incidence(few, instance.link_count, incidence.ordered))
        forced[link] = among.blind_space(scanners, np.unique(few.values[instance.can_count[few.values]])).dimension > 0
        deadline.clock.charge(3e-4)
    return forced


def split(instance: Instance, fixed: Mask, deadline: Deadline) -> list[Part]:
    """The independent parts left once the `fixed` scanners are in, largest first.

    A route alone in its group is known. Within a group only the links that differ between its routes matter.
    """
    incidence = instance.incidence
    leaders = scan_groups(incidence, fixed)
    sizes = np.bincount(leaders + 1, minlength=len(leaders) + 1)
    routes = np.flatnonzero((leaders == UNSCANNED) | (sizes[leaders + 1] > 1))
    groups, paths = leaders[routes], incidence.routes.take(routes)
    stand_ins = _stand_ins(instance, fixed)
    keep = ((instance.can_scan | instance.can_count) & (stand_ins == np.arange(len(stand_ins))))[paths.values]
    if not incidence.ordered and fixed.any():
        keep &= ~_common(paths, groups, sizes, instance.link_count)
    paths = paths.where(keep)

    # Nodes are links, then groups. Unscanned routes share no total, so each is a group of its own.
    nodes = instance.link_count + np.where(groups == UNSCANNED, routes, groups)
    node_count = instance.link_count + instance.route_count
    edges = np.ones(len(paths.values), np.bool_), (nodes[paths.owners], paths.values)
    count, labels = connected_components(sparse.coo_array(edges, shape=(node_count, node_count)), directed=False)
    members = Lists.grouped(labels[nodes], np.arange(len(routes)), count)
    ranked = np.argsort(-members.sizes, kind="stable")[: np.count_nonzero(members.sizes)]
    parts = []
    for place, label in enumerate(ranked.tolist()):
        # Out of time, whatever is left stays together.
        rest = deadline.over()
        chosen = members.take(ranked[place:]).values if rest else members[label]
        part, links = _part(instance, fixed, routes[chosen], groups[chosen], paths.take(chosen))
        parts.append(Part(part, links, routes[chosen], stand_ins))
        deadline.clock.charge(2e-4)
        if rest:
            break
    return parts


def _stand_ins(instance: Instance, fixed: Mask) -> Ints:
    """For each link without a sensor, the first with the same routes, prices and rules.

    A second sensor on the same routes reads nothing new, unless the order of links or a repeated pass counts.
    """
    incidence, links = instance.incidence, np.arange(instance.link_count)
    if incidence.ordered or incidence.repeats:
        return links
    twins = np.where(instance.bare & ~fixed, first_equal(incidence.links), ~links)
    traits = np.column_stack(
        (twins, instance.scanner_cost, instance.counter_cost, instance.can_scan, instance.can_count)
    )
    _, first, kinds = np.unique(traits, True, True, axis=0)
    return links[first[kinds.ravel()]]


def _common(paths: Lists, groups: Ints, sizes: Ints, link_count: int) -> Mask:
    """The passes of links that every route of a scan group passes equally often."""
    _, first, passes_of, passes = np.unique(paths.owners * link_count + paths.values, True, True, True)
    group = groups[paths.owners[first]]
    _, use_of = np.unique(group * link_count + paths.values[first], return_inverse=True)
    _, alike_of, alike = np.unique(use_of * (passes.max(initial=0) + 1) + passes, False, True, True)
    common: Mask = (alike[alike_of] == sizes[group + 1]) & (group != UNSCANNED)
    return common[passes_of]


def _part(instance: Instance, fixed: Mask, routes: Ints, groups: Ints, paths: Lists) -> tuple[Instance, Ints]:
    links, renamed = np.unique(paths.values, return_inverse=True)
    scanned = np.flatnonzero(groups != UNSCANNED)
    marked_groups, marker = np.unique(groups[scanned], return_inverse=True)
    marked = Lists.grouped(np.append(paths.owners, scanned), np.append(renamed, len(links) + marker), len(routes))

    def extend(values: np.ndarray, fill: int) -> np.ndarray:
        return np.append(values, np.full(len(marked_groups), fill, values.dtype))

    free = ~fixed[links]
    part = Instance(
        Incidence(marked, len(links) + len(marked_groups), instance.incidence.ordered),
        scanner_cost=extend(instance.scanner_cost[links] * free, 0),
        counter_cost=extend(instance.counter_cost[links] * free, 0),
        can_scan=extend(instance.can_scan[links], True),
        can_count=extend(instance.can_count[links] & free, False),
        has_scanner=extend(~free, True),
        has_counter=extend(instance.has_counter[links] & free, False),
        order=instance.order[routes],
    )
    return part, links
