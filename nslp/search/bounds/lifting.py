"""A lifted relaxation: each route gets a distribution over which of its links have scanners.

Links that carry the same routes are merged. The regions are the routes' link sets, their intersections and single
links. m(H, T) is the probability that the scanners within region H are exactly T. For a route it is split in two: the
route leads its scan group, or it follows. These rows say that one signature makes only one group, which rows over a
few routes cannot. A route of n links has 2^n states, so the longest are left out.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from nslp.observability.groups import first_equal
from nslp.observability.incidence import Ints, Mask
from nslp.observability.interruption import checkpoint
from nslp.search.rows.row import Variables
from nslp.search.rows.trees import are_plain

# With more states, links on a route, or routes than this, one solve takes longer than a search can spare for each line.
_MOST_STATES = 100_000
_MOST_LINKS = 10
_MOST_ROUTES = 700
# With fewer of the routes in it, it adds nothing to the tree rows.
_LEAST_COVERED = 0.7
# Later routes' rows are implied by the first few, or nearly.
_FIRST_ROUTES = 3

Region = int
"""A set of links, a bit each."""


@dataclass(frozen=True, eq=False)
class Extension:
    """Rows `matrix @ values >= needs` over the model's variables and further columns, from 0 to 1.

    The `equal` rows hold with equality. The further columns come in blocks, from `starts`, that each add up to 1.
    """

    matrix: Any
    needs: Ints
    equal: Mask
    starts: Ints


def lifted_rows(variables: Variables) -> Extension | None:
    """None where it does not apply or would not pay."""
    instance = variables.instance
    incidence = instance.incidence
    if not instance.counters_follow or _LEAST_COVERED * instance.route_count > _MOST_ROUTES:
        return None
    twins = first_equal(incidence.links)
    firsts: dict[Region, int] = {}
    for route in np.argsort(instance.order).tolist():
        links = incidence.routes[route]
        firsts.setdefault(sum(1 << link for link in set(twins[links[instance.can_scan[links]]].tolist())), route)
    firsts.pop(0, None)
    shortest = sorted((one for one in firsts if one.bit_count() <= _MOST_LINKS), key=int.bit_count)[:_MOST_ROUTES]
    kept = set(shortest[: np.searchsorted(np.cumsum([2.0 ** one.bit_count() for one in shortest]), _MOST_STATES)])
    routes = {region: route for region, route in firsts.items() if region in kept}
    if len(routes) < _LEAST_COVERED * instance.route_count or not are_plain(incidence, list(routes.values())):
        return None
    return _Lifting(variables, twins, routes).extension()


class _Lifting:
    """`routes` has the route of each of its regions, earliest first."""

    def __init__(self, variables: Variables, twins: Ints, routes: dict[Region, int]) -> None:
        self._variables, self._twins, self._routes = variables, twins, routes
        singles = {1 << link for route in routes for link in _links(route)}
        shared = {one & other for one, other in combinations(routes, 2)} - {0}
        self._regions = sorted({*routes, *shared, *singles}, key=lambda region: (region.bit_count(), region))
        self._entries: list[tuple[Ints, Ints, int]] = []
        self._needs: list[tuple[int, int, bool]] = []
        self._row_count, self._width = 0, variables.count
        self._starts: list[int] = []
        # For each state its column, or -1. A route's `_leads` are those of leading, and other regions' are all of m.
        self._leads: dict[Region, Ints] = {}
        self._follows: dict[Region, Ints] = {}
        for region in self._regions:
            self._add_columns(region)

    def extension(self) -> Extension:
        for place, region in enumerate(self._regions):
            if region.bit_count() == 1:
                self._single_link(region)
            self._agrees_with_parts(region, self._regions[:place])
            self._signature_is_used_once(region)
            if region in self._routes:
                self._follower_needs_a_counter(region)
            checkpoint(5e-4)
        rows, columns, factors = zip(*self._entries, strict=True)
        places = np.concatenate(rows), np.concatenate(columns)
        matrix = sparse.csr_array(
            (np.repeat(factors, [len(one) for one in rows]), places), (self._row_count, self._width)
        )
        matrix.eliminate_zeros()
        counts, needs, equal = zip(*self._needs, strict=True)
        return Extension(matrix, np.repeat(needs, counts), np.repeat(equal, counts), np.array(self._starts))

    def _single_link(self, region: Region) -> None:
        """Its two states add up to 1, and it is scanned no more than its twins are."""
        variables = self._variables
        self._add_states(np.repeat(self._rows(1, need=1, equal=True), 2), region, np.arange(2), 1)
        row = self._rows(1)
        self._add_states(row, region, np.array([1]), -1)
        links = np.flatnonzero((self._twins == _links(region)[0]) & variables.instance.can_scan)
        self._entries.append((np.repeat(row, len(links)), variables.scanner.numbers[links], 1))

    def _agrees_with_parts(self, region: Region, smaller: list[Region]) -> None:
        """Its distribution, seen within each largest region inside it, is that region's."""
        parts: list[Region] = []
        for part in [part for part in reversed(smaller) if part & region == part]:
            if not any(part & other == part for other in parts):
                parts.append(part)
                rows, seen = self._rows(1 << part.bit_count(), equal=True), _state_maps(part, region)[1]
                self._add_states(rows, part, np.arange(len(rows)), -1)
                self._add_states(rows[seen], region, np.arange(len(seen)), 1)

    def _signature_is_used_once(self, region: Region) -> None:
        """For routes q and later r that hold H, and T within H: m(q, T) + Σ lead(r, T) ≤ m(H, T)."""
        holders = [route for route in self._routes if route & region == region]
        for first in range(min(_FIRST_ROUTES, len(holders) - 1)):
            rows = self._rows((1 << region.bit_count()) - 1)
            self._add_states(rows, region, np.arange(1, len(rows) + 1), 1)
            self._add_states(rows, holders[first], _state_maps(region, holders[first])[0][1:], -1)
            for route in holders[first + 1 :]:
                self._entries.append((rows, self._leads[route][_state_maps(region, route)[0][1:]], -1))

    def _follower_needs_a_counter(self, route: Region) -> None:
        row, follows = self._rows(1), self._follows[route][self._follows[route] >= 0]
        self._entries.append((row, np.array([self._variables.needs_counter(self._routes[route])]), 1))
        self._entries.append((np.repeat(row, len(follows)), follows, -1))

    def _add_columns(self, region: Region) -> None:
        """A route can follow only if it is unscanned, or all its scanners are on an earlier route."""
        leads, follows = np.ones(1 << region.bit_count(), np.bool_), np.zeros(1 << region.bit_count(), np.bool_)
        if region in self._routes:
            leads[0], follows[0] = False, True
            earlier = list(self._routes)[: list(self._routes).index(region)]
            for shared in {route & region for route in earlier} - {0}:
                follows[_state_maps(shared, region)[0]] = True
        self._starts.append(self._width)
        for columns, states in ((self._leads, leads), (self._follows, follows)):
            columns[region] = np.where(states, self._width + np.cumsum(states) - 1, -1)
            self._width += int(states.sum())

    def _rows(self, count: int, *, need: int = 0, equal: bool = False) -> Ints:
        self._needs.append((count, need, equal))
        self._row_count += count
        return np.arange(self._row_count - count, self._row_count)

    def _add_states(self, rows: Ints, region: Region, states: Ints, factor: int) -> None:
        """Add m(region, state) to each row."""
        for columns in (self._leads[region][states], self._follows[region][states]):
            self._entries.append((rows[columns >= 0], columns[columns >= 0], factor))


def _links(region: Region) -> list[int]:
    links = []
    while region:
        links.append((region & -region).bit_length() - 1)
        region &= region - 1
    return links


def _state_maps(part: Region, whole: Region) -> tuple[Ints, Ints]:
    """Each state of the part as one of the whole, with no other scanner; and each of the whole as seen in the part."""
    return _bit_maps(whole.bit_count(), tuple((whole & ((1 << link) - 1)).bit_count() for link in _links(part)))


@lru_cache(4096)
def _bit_maps(bits: int, places: tuple[int, ...]) -> tuple[Ints, Ints]:
    few, many = np.arange(1 << len(places))[:, None], np.arange(1 << bits)[:, None]
    own, spread = np.arange(len(places)), np.array(places)
    return ((few >> own & 1) << spread).sum(axis=1), ((many >> spread & 1) << own).sum(axis=1)
