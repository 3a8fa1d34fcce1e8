"""Blind flows: the changes of route flows that change no reading."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from nslp.observability.echelon import PRIME, Matrix, has_full_column_rank, narrowest, reduce_rows, support
from nslp.observability.groups import UNSCANNED, first_equal, followers, scan_groups
from nslp.observability.incidence import Incidence, Ints, Lists, Mask
from nslp.observability.interruption import checkpoint

Flow = dict[int, int]
"""A change of flow for each route that changes."""


def counter_matrix(incidence: Incidence, leaders: Ints, routes: Ints, counters: Ints) -> Matrix:
    """What each counter (row) sees when one vehicle moves from its group's leader to each of `routes` (column)."""
    rows = np.full(incidence.link_count, -1)
    rows[counters] = np.arange(len(counters))
    largest = int(incidence.routes.sizes.max()) if incidence.repeats else 1
    matrix = np.zeros((len(counters), len(routes)), narrowest(largest))
    scanned = np.flatnonzero(leaders[routes] != UNSCANNED)
    for columns, passing, sign in ((np.arange(len(routes)), routes, 1), (scanned, leaders[routes[scanned]], -1)):
        passes = incidence.routes.take(passing)
        counted = rows[passes.values] >= 0
        np.add.at(matrix, (rows[passes.values[counted]], columns[passes.owners[counted]]), matrix.dtype.type(sign))
    return matrix


def is_observable(incidence: Incidence, leaders: Ints, counters: Mask) -> bool:
    routes = followers(leaders)
    links = np.flatnonzero(counters)
    return len(routes) <= len(links) and has_full_column_rank(counter_matrix(incidence, leaders, routes, links))


def counted(incidence: Incidence, counters: Ints, totals: Lists) -> Mask:
    """The totals that are just what one of the counters reads, as most known link flows are."""
    if not len(totals) or totals.sizes.max() == 1:
        return np.zeros(len(totals), np.bool_)
    read = incidence.links.take(counters)
    both = Lists.sized(np.append(read.sizes, totals.sizes), np.append(read.values, totals.values))
    return first_equal(both)[len(read) :] < len(read)


def known_totals(incidence: Incidence, leaders: Ints, counters: Ints, totals: Lists) -> Mask:
    """Which totals the layout makes known. With a counter for each, that needs no elimination."""
    if len(counters) >= len(totals) and (read := counted(incidence, counters, totals)).all():
        return read
    return BlindSpace(incidence, leaders, counters).known(totals)


class BlindSpace:
    """All blind flows of a layout, in exact integers.

    The scanners leave one degree of freedom for each follower. Counters, taken in the order given, pin them down.
    Passing `routes`, a subset of the followers, gives only the blind flows among those and their leaders.
    """

    def __init__(self, incidence: Incidence, leaders: Ints, counters: Ints, routes: Ints | None = None) -> None:
        self._incidence, self._counters = incidence, counters
        self.leaders = leaders
        self.followers = followers(leaders) if routes is None else routes
        self._matrix, pivots = reduce_rows(counter_matrix(incidence, leaders, self.followers, counters))
        self._pivot_rows = {column: row for row, column in pivots.items()}
        self.basis: Ints = counters[list(pivots)]
        """The counters that each add something to those before them."""
        self.pinned: Ints = self.followers[list(pivots.values())]
        """One follower for each counter of `basis`; their square block of the counter matrix is invertible."""
        self.free: Ints = np.setdiff1d(np.arange(len(self.followers)), list(pivots.values())).astype(np.int64)
        """The places in `followers` that no counter pins: one for each independent blind flow."""

    @classmethod
    def of(cls, incidence: Incidence, scanners: Mask, counters: Mask) -> "BlindSpace":
        return cls(incidence, scan_groups(incidence, scanners), np.flatnonzero(counters))

    @property
    def dimension(self) -> int:
        return len(self.free)

    def flow(self, free: int) -> Flow:
        """The basic blind flow in which this one of the `free` followers changes, and no other of them."""
        rows = [row for row in self._matrix[:, free].nonzero()[0].tolist() if row in self._pivot_columns]
        scale = math.lcm(*(self._pivot(row) for row in rows))
        changes = {free: scale}
        for row in rows:
            changes[self._pivot_columns[row]] = -int(self._matrix[row, free]) * scale // self._pivot(row)
        flow: Flow = defaultdict(int)
        for column, change in changes.items():
            route = int(self.followers[column])
            flow[route] += change
            if self.leaders[route] != UNSCANNED:
                flow[int(self.leaders[route])] -= change
        return {route: change for route, change in flow.items() if change}

    def known(self, totals: Lists) -> Mask:
        """Which totals, each a list of routes whose flows add up, every blind flow leaves unchanged."""
        if not self.dimension:
            return np.ones(len(totals), np.bool_)
        # One blind flow that moves a total proves it unknown. The few that it leaves still are settled one by one.
        known: Mask = totals.sums(self._mixed_flow()[totals.values]) % PRIME == 0
        unsettled = np.flatnonzero(known & (totals.sums(self._grouped[totals.values]) > 0))
        for index in unsettled[~counted(self._incidence, self._counters, totals.take(unsettled))]:
            known[index] = not self.movers(totals[index])
            checkpoint(2e-5 + 1e-6 * totals.sizes[index])
        return known

    def movers(self, total: Ints) -> list[int]:
        """The `free` followers whose basic blind flow changes the total of these routes."""
        terms: dict[int, int] = defaultdict(int)
        for route in total[self._grouped[total]].tolist():
            if self._columns[route] >= 0:
                terms[int(self._columns[route])] += 1
            else:
                for column in self._led[route].tolist():
                    terms[column] -= 1
        rows = {self._pivot_rows[c]: term for c, term in terms.items() if term and c in self._pivot_rows}
        scale = math.lcm(*(self._pivot(row) for row in rows))
        rest = defaultdict(int, {column: term * scale for column, term in terms.items()})
        for row, term in rows.items():
            factor = term * scale // self._pivot(row)
            columns = support(self._matrix[row])
            for column, value in zip(columns.tolist(), self._matrix[row, columns].tolist(), strict=True):
                rest[column] -= factor * value
        return [column for column, term in rest.items() if term]

    def _mixed_flow(self) -> Ints:
        """A random integer mix of the basic blind flows, modulo the prime."""
        mix = np.zeros(len(self.followers), np.int64)
        mix[self.free] = np.random.default_rng(0).integers(1, PRIME, self.dimension)
        scale = math.lcm(*(self._pivot(row) for row in self._pivot_columns))
        changes = mix * (scale % PRIME) % PRIME
        for row, column in self._pivot_columns.items():
            columns = support(self._matrix[row])
            values = self._matrix[row, columns]
            values = (values % PRIME if values.dtype == object else values).astype(np.int64)
            changes[column] = -int((values * mix[columns] % PRIME).sum()) * (scale // self._pivot(row)) % PRIME
        flow: Ints = -self._led.sums(changes[self._led.values]) % PRIME
        flow[self.followers] = changes
        return flow

    def _pivot(self, row: int) -> int:
        return int(self._matrix[row, self._pivot_columns[row]])

    @cached_property
    def _pivot_columns(self) -> dict[int, int]:
        return {row: column for column, row in self._pivot_rows.items()}

    @cached_property
    def _columns(self) -> Ints:
        columns = np.full(len(self.leaders), -1)
        columns[self.followers] = np.arange(len(self.followers))
        return columns

    @cached_property
    def _led(self) -> Lists:
        """For each route, the columns of its followers."""
        columns = np.flatnonzero(self.leaders[self.followers] != UNSCANNED)
        return Lists.grouped(self.leaders[self.followers[columns]], columns, len(self.leaders))

    @cached_property
    def _grouped(self) -> Mask:
        """The routes that the scanners alone leave unknown."""
        return (self._columns >= 0) | (self._led.sizes > 0)
