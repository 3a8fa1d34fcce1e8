"""What the sensors read, as arrays, and how likely it is under given flows and read rates."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse, special

from nslp.flows.patterns import joined, ways_to_show
from nslp.observability.growth import pass_matrix
from nslp.observability.incidence import Floats, Ints, Lists

# Keeps a pattern possible, however unlikely, within the range of a float.
_LEAST_LOG = -600.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """Scanners are numbered from 0 among those that work. Routes are the listed ones, then any unlisted ones.

    Attributes:
        signatures: The scanners that each route passes.
        patterns: The distinct patterns that have a total, which is in `trips`.
        complete: A pattern with no total had no trip. Otherwise its total is missing.
        ways: See `ways_to_show`.
        passes: How often each listed route passes each counter, whose totals are `counts`.
        listed: The number of listed routes.
    """

    scanner_count: int
    signatures: Lists
    patterns: Lists
    trips: Floats
    complete: bool
    ways: Any
    passes: Any
    counts: Floats
    listed: int

    def with_routes(self, patterns: Ints) -> Self:
        """With an unlisted route for each of these patterns."""
        added = self.patterns.take(patterns)
        ways = sparse.hstack([self.ways, ways_to_show(self.patterns, added)], format="csr")
        return replace(self, signatures=joined(self.signatures, added), ways=ways)

    @cached_property
    def route_scanners(self) -> Any:
        return _counted(self.signatures, self.scanner_count)

    @cached_property
    def pattern_scanners(self) -> Any:
        return _counted(self.patterns, self.scanner_count)

    @cached_property
    def reads(self) -> Floats:
        """By scanner."""
        return np.asarray(self.pattern_scanners.T @ self.trips, np.float64)

    @cached_property
    def lone_reads(self) -> Floats:
        """For each pattern of one scanner, all that scanner's reads: a misread of any would show as this pattern."""
        return np.where(self.patterns.sizes == 1, self.pattern_scanners @ self.reads, 0.0)


def _counted(lists: Lists, width: int) -> Any:
    matrix = sparse.csr_array(pass_matrix(lists, width), copy=True)
    matrix.sum_duplicates()
    return matrix


def with_entries(matrix: Any, entries: Floats) -> Any:
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)


def by_entry(matrix: Any, values: Floats) -> Floats:
    """Each row's value, once for each of its entries."""
    return np.repeat(values, np.diff(matrix.indptr))


class Explanation:
    """The patterns under given mean flows, read rates and share of misreads. Each pattern's total is Poisson.

    Attributes:
        means: The mean flow of each route, in vehicles that scanners can read.
        expected: The mean total of each pattern.
        shares: Patterns by routes: the part of each pattern's trips that each route made.
        phantoms: The part of each pattern's trips that are misreads.
        shown: The mean number of each route's trips that are in some total.
        seen: Each route's part of the totals.
    """

    def __init__(self, evidence: Evidence, log_means: Floats, logits: Floats, misread_rate: float) -> None:
        self._evidence, ways = evidence, evidence.ways
        self.means, self.rates = np.exp(log_means), special.expit(logits)
        self._all_missed = evidence.route_scanners @ special.log_expit(-logits)
        cells = (log_means + self._all_missed)[ways.indices] + by_entry(ways, evidence.pattern_scanners @ logits)
        cells = np.exp(np.maximum(cells, _LEAST_LOG, out=cells), out=cells)
        cells *= ways.data
        misreads = misread_rate * evidence.lone_reads
        self.expected = np.maximum(with_entries(ways, cells) @ np.ones(ways.shape[1]) + misreads, np.exp(_LEAST_LOG))
        cells /= by_entry(ways, self.expected)
        self.shares, self.phantoms = with_entries(ways, cells), misreads / self.expected
        self.seen = self.shares.T @ evidence.trips
        if evidence.complete:
            self.shown, self.misreads = -self.means * np.expm1(self._all_missed), misread_rate * evidence.reads.sum()
        else:
            self.shown, self.misreads = self.shares.T @ self.expected, misreads.sum()
        self.log_likelihood = float(evidence.trips @ np.log(self.expected) - self.shown.sum() - self.misreads)

    def shown_slopes(self) -> Any:
        """Routes by scanners: how `shown` changes with the logit of each read rate."""
        evidence = self._evidence
        rated = evidence.route_scanners @ diagonal(self.rates)
        if evidence.complete:
            return diagonal(self.means * np.exp(self._all_missed)) @ rated
        return self.shares.T @ (diagonal(self.expected) @ evidence.pattern_scanners) - diagonal(self.shown) @ rated


def diagonal(values: Floats) -> Any:
    return sparse.csr_array((values, np.arange(len(values)), np.arange(len(values) + 1)), (len(values), len(values)))
