"""Covering rows that every valid layout meets, and the pool that keeps them."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from threading import Lock

import numpy as np

from nslp.observability.blind import BlindSpace, Flow
from nslp.observability.groups import UNSCANNED
from nslp.observability.incidence import Floats, Incidence, Ints, Lists, Mask
from nslp.search.instance import Instance

Row = tuple[int, ...]
"""How many of the variables must be true, then the variables, ascending."""


def revealing_links(incidence: Incidence, flow: Flow, preference: Floats | Mask) -> tuple[list[int], list[int]]:
    """The links of a cut: those outside a maximal scanner set blind to `flow`, and those where it does not cancel.

    The set takes links in falling `preference`, so it contains any blind set that is preferred to the other links.
    """
    paths = {route: incidence.routes[route].tolist() for route in flow}
    passing: dict[int, dict[int, int]] = defaultdict(dict)
    for route, path in paths.items():
        for link in path:
            passing[link][route] = passing[link].get(route, 0) + 1
    links = np.fromiter(passing, np.int64, len(passing))
    blind: set[int] = set()
    groups = dict.fromkeys(flow, 0)
    fresh = 1
    scanners, counters = [], []
    for link in links[np.argsort(-preference[links].astype(np.float64), kind="stable")].tolist():
        split: dict[tuple[int, object], list[int]] = defaultdict(list)
        for route, passes in passing[link].items():
            split[groups[route], _places(paths[route], link, blind) if incidence.ordered else passes].append(route)
        if any(sum(map(flow.__getitem__, routes)) for routes in split.values()):
            scanners.append(link)
            if sum(flow[route] * passes for route, passes in passing[link].items()):
                counters.append(link)
            continue
        blind.add(link)
        for routes in split.values():
            groups.update(dict.fromkeys(routes, fresh))
            fresh += 1
    return scanners, counters


def _places(path: list[int], link: int, scanners: set[int]) -> tuple[int, ...]:
    """Where a new scanner on `link` would stand in the route's signature."""
    return tuple(place for place, one in enumerate(n for n in path if n == link or n in scanners) if one == link)


class RowPool:
    """Rows over four blocks of Booleans.

    In order: a scanner on each link, a counter on each link, each route needing a counter (it is unscanned, or not
    first in its group, and it is a known target), and each target being missed. Rows hold at every price and point.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.counter = instance.link_count
        self.needy = 2 * instance.link_count
        self.missed = self.needy + instance.route_count
        self.width = self.missed + (0 if instance.weights is None else len(instance.weights))
        self._can_scan = frozenset(np.flatnonzero(instance.can_scan).tolist())
        self._rows: dict[Row, None] = {}
        self._lock = Lock()

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def rows(self) -> list[Row]:
        with self._lock:
            return list(self._rows)

    def add(self, rows: Iterable[Row]) -> int:
        """Keep the rows, and count the new ones."""
        given = dict.fromkeys(rows)
        with self._lock:
            before = len(self._rows)
            self._rows.update(given)
            return len(self._rows) - before

    def drop(self, rows: Iterable[Row]) -> None:
        with self._lock:
            for row in rows:
                self._rows.pop(row, None)

    @cached_property
    def route_target(self) -> Ints:
        """For each route the target that is its flow alone, or -1. The counting bound covers only these routes."""
        totals = self.instance.totals
        if totals is None:
            return np.arange(self.instance.route_count)
        targets = np.full(self.instance.route_count, -1)
        single = np.flatnonzero(totals.sizes == 1)
        targets[totals.values[totals.starts[single]]] = single
        return targets

    def separating(self, route: int, other: int, preference: Floats | Mask) -> list[int]:
        """Links, one of which needs a scanner to tell `route` from `other`, or from no traffic if that is UNSCANNED."""
        incidence = self.instance.incidence
        if other == UNSCANNED:
            links = set(incidence.routes[route].tolist())
        elif incidence.ordered or incidence.repeats:
            links = set(revealing_links(incidence, {route: 1, other: -1}, preference)[0])
        else:
            links = set(incidence.routes[route].tolist()).symmetric_difference(incidence.routes[other].tolist())
        return sorted(links & self._can_scan)

    def distinctness(self, route: int, links: list[int]) -> list[Row]:
        """The row of a route that `links` separate from an earlier one: a scanner there, or it needs a counter."""
        target = int(self.route_target[route])
        if target < 0:
            return []
        excuse = () if self.instance.weights is None else (self.missed + target,)
        return [(1, *links, self.needy + route, *excuse)]

    def group_rows(self, leaders: Ints, preference: Floats | Mask, wanted: Mask) -> list[Row]:
        """Distinctness rows for the wanted routes that are unscanned or not first in their scan group."""
        routes, firsts = self.later_routes(leaders)
        keep = wanted[routes]
        return [
            row
            for route, first in zip(routes[keep].tolist(), firsts[keep].tolist(), strict=True)
            for row in self.distinctness(route, self.separating(route, first, preference))
        ]

    def later_routes(self, leaders: Ints) -> tuple[Ints, Ints]:
        """The routes that need a counter, and the first route of the group of each."""
        ranked = np.lexsort((self.instance.order, leaders))
        groups = leaders[ranked]
        firsts = np.where(groups == UNSCANNED, UNSCANNED, ranked[np.searchsorted(groups, groups)])
        later = (firsts != ranked) & (self.route_target[ranked] >= 0)
        return ranked[later], firsts[later]

    def cut(self, flow: Flow, preference: Floats | Mask) -> Row:
        """A sensor must see this flow. With weights, the row lacks the missed target that excuses it."""
        scanners, counters = revealing_links(self.instance.incidence, flow, preference)
        can_count = self.instance.can_count
        return (
            1,
            *sorted(self._can_scan.intersection(scanners)),
            *sorted(self.counter + link for link in counters if can_count[link]),
        )

    def target_cuts(self, flow: Flow, preference: Floats | Mask) -> list[Row]:
        """The cut of a flow, for the targets that it changes."""
        if self.instance.totals is None:
            return [self.cut(flow, preference)]
        changes: dict[int, int] = defaultdict(int)
        for route, change in flow.items():
            for target in self._targets_of[route].tolist():
                changes[target] += change
        changed = [target for target, change in changes.items() if change]
        if not changed:
            return []
        row = self.cut(flow, preference)
        return [row] if self.instance.weights is None else [(*row, self.missed + target) for target in changed]

    def rank_cuts(self, space: BlindSpace, unknown: Ints, preference: Floats | Mask, most: int) -> list[Row]:
        """Cuts from blind flows that change the `unknown` targets, the flows of fewest routes first."""
        totals = self.instance.totals
        unknown = unknown[:: -(-len(unknown) // (4 * most)) or 1]
        free = unknown.tolist() if totals is None else [f for t in unknown for f in space.movers(totals[t])[:3]]
        flows = sorted(map(space.flow, dict.fromkeys(free)), key=len)
        return [row for flow in flows[:most] for row in self.target_cuts(flow, preference)]

    @cached_property
    def _targets_of(self) -> Lists:
        totals = self.instance.totals
        assert totals is not None
        return Lists.grouped(totals.values, totals.owners, self.instance.route_count)
