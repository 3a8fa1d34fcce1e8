"""Counts by lane and interval, added up by link. A gap is never taken for zero."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nslp.errors import InputError
from nslp.flows.readings import MAX_PERIODS, MAX_TOTAL, CounterTotal
from nslp.formats.dialect import quoted
from nslp.formats.readings.devices import Site
from nslp.observability.incidence import Floats

# A link whose gaps would make up more than this share of its total has no total.
_MOST_FILLED = 0.5
# A series needs this many evenly spaced rows to show that its intervals are longer than the others'.
_OWN_STEP_ROWS = 3
_MOST_CELLS = 50_000_000


class Count(NamedTuple):
    """One row. NaN is an outage in `total`, and unknown in `start` or `end`. `part` is the class of vehicle."""

    site: Site
    part: str
    start: float
    end: float
    total: float
    row: int


class Series:
    """A row for each lane of each device, and a column for each stretch of time between two ends of intervals.

    A gap is filled with the lane's own traffic at other times, in the proportion that the other lanes show.
    """

    def __init__(self, file: str, counts: Sequence[Count], links: Sequence[str]) -> None:
        self._file = file
        lanes: dict[tuple[str, Site, str], list[Count]] = defaultdict(list)
        for one, link in zip(counts, links, strict=True):
            lanes[link, one.site, one.part].append(one)
        self._links = [link for link, _, _ in lanes]
        self.timed = not (np.isnan(counts[0].start) and np.isnan(counts[0].end))
        spans = _spans(list(lanes.values()))
        edges = np.unique(np.concatenate(spans, axis=1))
        if len(edges) * len(lanes) > _MOST_CELLS:
            raise InputError(file, "its intervals start at too many different times; round them to the minute")
        self._starts, self._lengths = edges[:-1], np.diff(edges)
        self._counted = np.full((len(lanes), len(edges) - 1), np.nan)
        listed = np.zeros(len(edges) - 1, np.bool_)
        for lane, (rows, span) in enumerate(zip(lanes.values(), spans, strict=True)):
            self._check_apart(rows, span)
            for one, (first, last), length in zip(rows, np.searchsorted(edges, span).T, span[1] - span[0], strict=True):
                self._counted[lane, first:last] = one.total * (self._lengths[first:last] / length)
                listed[first:last] = True
        self._starts, self._lengths, self._counted = (
            self._starts[listed],
            self._lengths[listed],
            self._counted[:, listed],
        )
        self.span = float(edges[0]), float(edges[-1])
        self._gaps = np.isnan(self._counted)
        self._counted[self._gaps] = 0
        self._expected = self._expect()

    def _check_apart(self, rows: list[Count], span: Floats) -> None:
        for earlier, later in pairwise(np.argsort(span[0], kind="stable").tolist()):
            if span[0, later] < span[1, earlier]:
                raise InputError(
                    f"{self._file}, row {rows[later].row}",
                    f"{quoted(rows[later].site.names[0])} is also in row {rows[earlier].row}; give it one total, or "
                    "name the column that tells the rows apart, as in --column lane=HEADER or start=HEADER",
                )

    def _expect(self) -> Floats:
        """Each lane's level times each stretch's, fitted in turn to the counts that there are."""
        known, counted = ~self._gaps, self._counted
        profile = self._lengths
        for _ in range(10):
            levels = counted.sum(axis=1) / np.maximum(known @ profile, 1e-300)
            weights = levels @ known
            profile = counted.sum(axis=0) / np.maximum(weights, 1e-300)
            if not (weights > 0).any():
                profile = self._lengths
                break
            profile[weights <= 0] = (self._lengths * profile.sum() / self._lengths[weights > 0].sum())[weights <= 0]
        # A lane that never counted is taken to be like the others of its link.
        links, heard = np.array(self._links), known.any(axis=1)
        for lane in np.flatnonzero(~heard).tolist():
            others = levels[heard & (links == links[lane])]
            levels[lane] = others.mean() if len(others) else 0
        return np.outer(levels, profile)

    def totals(self, weights: Floats | None = None) -> tuple[list[CounterTotal], list[str]]:
        """The totals, and the links that have none. `weights` is the share of each stretch to take."""
        weights = np.ones(len(self._starts)) if weights is None else weights
        sums: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
        by_lane = self._counted @ weights, (self._expected * self._gaps) @ weights, ~self._gaps @ weights
        for link, figures in zip(self._links, np.transpose(by_lane), strict=True):
            sums[link] += figures
        totals, missing = [], []
        for link, (counted, filled, heard) in sums.items():
            if not heard or filled > _MOST_FILLED * (counted + filled) * (1 + 1e-9):
                missing.append(link)
            elif counted + filled > MAX_TOTAL:
                raise InputError(self._file, f"the total of {quoted(link)} is over {MAX_TOTAL:g}; check the column")
            else:
                total = float(f"{counted + filled:.14g}")
                totals.append(CounterTotal(link, total, filled_share=min(filled / total, 1) if filled else 0.0))
        return totals, missing

    def by_period(self, length: float) -> dict[float, list[CounterTotal]]:
        """An interval that lies across two periods is shared by time. A period that is not covered gets no count."""
        ends = self._starts + self._lengths
        if self._lengths.max() > length:
            return {}
        starts = np.unique(np.concatenate((self._starts, ends - 1e-6)) // length) * length
        if len(starts) > MAX_PERIODS:
            raise InputError(
                "period", f"it makes {len(starts):,} periods, over the limit of {MAX_PERIODS}; lengthen it"
            )
        within = (np.clip(np.minimum(ends, at + length) - np.maximum(self._starts, at), 0, None) for at in starts)
        return {at: self.totals(part / self._lengths)[0] for at, part in zip(starts.tolist(), within, strict=True)}

    def stuck(self, least: float) -> list[str]:
        """The links with a lane that counted nothing in an interval where this many vehicles were to be expected."""
        idle = (self._counted == 0) & ~self._gaps & (self._expected >= least)
        return list(dict.fromkeys(self._links[lane] for lane in np.flatnonzero(idle.any(axis=1)).tolist()))


def _spans(lanes: list[list[Count]]) -> list[Floats]:
    """The starts and ends of each lane's rows. An end that is not given follows from the step between rows."""
    spans = [np.array([(one.start, one.end) for one in rows]).T for rows in lanes]
    steps = [np.diff(np.unique(np.nan_to_num(np.fmin(*span)))) for span in spans]
    shortest = Counter(float(own.min()) for own in steps if len(own))
    usual = min(shortest, key=lambda step: (-shortest[step], step), default=1.0)
    for span, own in zip(spans, steps, strict=True):
        regular = len(own) + 1 >= _OWN_STEP_ROWS and np.ptp(own) == 0
        step = own.min() if len(own) and (regular or own.min() < usual) else usual
        span[0] = np.where(np.isnan(span[0]), np.nan_to_num(span[1] - step), span[0])
        span[1] = np.where(span[1] > span[0], span[1], span[0] + step)
    return spans
