"""A layout's readings, checked and numbered."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np
from scipy import sparse

from nslp.errors import InputError
from nslp.flows.equations import Equations, no_sensor
from nslp.flows.evidence import Evidence
from nslp.flows.patterns import in_link_order, joined, merged, places_among, ways_to_show
from nslp.flows.prior import Stated
from nslp.flows.readings import CounterTotal, GroupTotal, Readings
from nslp.flows.signatures import GroupIndex
from nslp.layout import Layout
from nslp.observability.groups import signatures
from nslp.observability.growth import pass_matrix
from nslp.observability.incidence import Floats, Ints, Lists, Mask, Numbering, mask_of
from nslp.observability.installed import installed
from nslp.problem import Problem, Sensor

# What stands in for a gap in a count is taken to be this far off, as a standard deviation.
_FILLING_ERROR = 0.25


@dataclass(frozen=True, eq=False)
class Survey:
    """Everything is by link number.

    Attributes:
        scanners: Those that are taken to work, like `counters`.
        patterns: Distinct, in the form in which routes are told apart. `as_read` has them in an order of reading.
        counts: NaN where there is none, as in `counter_errors`.
    """

    numbering: Numbering
    readings: Readings
    scanners: Mask
    counters: Mask
    patterns: Lists
    as_read: Lists
    trips: Floats
    counts: Floats
    counter_errors: Floats
    filled_shares: Floats

    @classmethod
    def of(cls, problem: Problem, numbering: Numbering, layout: Layout, readings: Readings) -> Self:
        scanners, counters = installed(problem, numbering, layout, readings.failed, "readings.failed")
        admitted = {*numbering.ids(scanners), *readings.failed}
        for index, link in enumerate(readings.read_rates):
            if link not in admitted:
                raise InputError(f"readings.read_rates[{index}]", f"link {link!r} has no scanner; drop its rate")
        nothing, zeros = Lists.of([]), np.zeros(0)
        blank = cls(numbering, readings, scanners, counters, nothing, nothing, zeros, zeros, zeros, zeros)
        return blank.with_totals("readings", readings.patterns or readings.groups, readings.counters)

    def with_totals(self, field: str, groups: Sequence[GroupTotal], counters: Sequence[CounterTotal]) -> Self:
        numbering, failed = self.numbering, set(self.readings.failed)
        passes = list(chain.from_iterable(group.scanners for group in groups))
        if strays := set(passes).difference(numbering.ids(self.scanners)):
            index, link = next((at, link) for at, one in enumerate(groups) for link in one.scanners if link in strays)
            place = f"{field}.{'patterns' if self.complete else 'groups'}[{index}].scanners"
            raise InputError(place, no_sensor(link, Sensor.SCANNER, link in failed))
        as_read = Lists.sized([len(group.scanners) for group in groups], numbering.numbers(passes))
        totals = np.array([group.total for group in groups], np.float64)
        # The commonest order of reading comes first, and stands for the others.
        order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals) if self.complete else None]
        as_read = as_read.take(order)
        patterns = as_read if numbering.incidence.ordered else in_link_order(as_read)
        firsts, trips = merged(patterns, totals[order])

        counts, errors, filled = np.full((3, len(numbering.link_ids)), np.nan)
        working = set(numbering.ids(self.counters))
        for index, counter in enumerate(counters):
            if counter.link in working:
                error = self.readings.counter_error if counter.error is None else counter.error
                at = numbering.link_index[counter.link]
                counts[at], errors[at], filled[at] = counter.total, error, counter.filled_share
            elif counter.link not in failed:
                raise InputError(f"{field}.counters[{index}].link", no_sensor(counter.link, Sensor.COUNTER, False))
        numbered = {"counts": counts, "counter_errors": errors, "filled_shares": filled}
        return replace(self, patterns=patterns.take(firsts), as_read=as_read.take(firsts), trips=trips, **numbered)

    @property
    def complete(self) -> bool:
        return bool(self.readings.patterns)

    @property
    def reads(self) -> Floats:
        return np.asarray(pass_matrix(self.patterns, len(self.scanners)).T @ self.trips)

    @property
    def counted(self) -> Ints:
        """The working counters that have a count."""
        return np.flatnonzero(self.counters & ~np.isnan(self.counts))

    @property
    def reporting(self) -> Mask:
        """The scanners whose reads are given, even if there were none."""
        return self.scanners if self.complete else mask_of(self.patterns.values, len(self.scanners))

    @property
    def flawless(self) -> bool:
        """Whether nothing that is stated of the sensors admits a miss or an error."""
        stated = self.readings
        rates = stated.read_rate, stated.tagged_share, *stated.read_rates.values()
        misses = self.scanners.any() and (bool(stated.misread_rate) or any(rate not in (None, 1) for rate in rates))
        return not (misses or (self.counter_errors[self.counted] > 0).any())

    def without(self, links: Mask) -> Self:
        return replace(self, scanners=self.scanners & ~links, counters=self.counters & ~links)

    def evidence(self, unlisted: Lists | None = None) -> Evidence:
        """`unlisted` are the signatures of routes already found, as in an `Evidence` of the same scanners."""
        incidence, places = self.numbering.incidence, np.cumsum(self.scanners) - 1
        routes, patterns = (Lists(one.starts, places[one.values]) for one in (self._signatures(), self.patterns))
        routes = routes if unlisted is None else joined(routes, unlisted)
        passes = sparse.csr_array(pass_matrix(incidence.links.take(self.counted), incidence.route_count), copy=True)
        passes.sum_duplicates()
        return Evidence(
            scanner_count=int(self.scanners.sum()),
            signatures=routes,
            patterns=patterns,
            trips=self.trips,
            complete=self.complete,
            ways=ways_to_show(patterns, routes),
            passes=passes,
            counts=self.counts[self.counted],
            listed=incidence.route_count,
        )

    def stated(self) -> Stated:
        readings = self.readings
        rates = np.array([readings.read_rates.get(link, np.nan) for link in self.numbering.ids(self.scanners)])
        right = 1 - (readings.misread_rate or 0)
        return Stated(
            read_rates=rates * right,
            counter_errors=self.counter_errors[self.counted],
            filling_errors=_FILLING_ERROR * self.filled_shares[self.counted],
            read_rate=readings.read_rate and readings.read_rate * right,
            misread_rate=readings.misread_rate,
            tagged_share=readings.tagged_share,
            mended=readings.mended,
        )

    def _signatures(self) -> Lists:
        return signatures(self.numbering.incidence, self.scanners)

    def matched(self) -> Mask:
        """The patterns that are some route's signature."""
        return places_among(self.patterns, self._signatures()) >= 0

    def equations(self) -> Equations:
        """Each scan group's total is that of its own pattern."""
        numbering, groups = self.numbering, self.readings.groups
        if self.complete:
            index, totals = GroupIndex(numbering, self.scanners), np.zeros(numbering.incidence.route_count + 1)
            totals[places_among(self.patterns, self._signatures())] = self.trips
            groups = [GroupTotal(links, float(totals[leader])) for leader, links in index.scanners.items()]
        elif not len(self.patterns):
            groups = ()
        counters = [CounterTotal(numbering.link_ids[link], self.counts[link]) for link in self.counted.tolist()]
        return Equations(numbering, self.scanners, self.counters, Readings(groups, counters))

    def names(self, pattern: int) -> tuple[str, ...]:
        return tuple(map(self.numbering.link_ids.__getitem__, self.as_read[pattern].tolist()))
