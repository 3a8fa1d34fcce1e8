"""Plate reads reduced to totals, on the user's side, so that no plate travels."""

from collections.abc import Iterable, Sequence

import numpy as np

from nslp import _checks as checks
from nslp._wording import WARNING, count
from nslp.errors import InputError
from nslp.flows.legs import measure_legs
from nslp.flows.log import Codes, PlateLog, all_spelled_plainly
from nslp.flows.mending import mend
from nslp.flows.patterns import in_link_order, places_among
from nslp.flows.readings import MAX_PERIODS, REPEAT_GAP, TRIP_GAP, GroupTotal, Period, PlateRead, Tally
from nslp.flows.signatures import GroupIndex
from nslp.flows.trips import Order, Trips
from nslp.layout import Layout
from nslp.observability.groups import first_equal, signatures
from nslp.observability.incidence import Ints, Lists, Mask, Numbering
from nslp.observability.installed import installed
from nslp.problem import Problem

# A plate is a camera's word for no plate if it has this many passes, this many times as many as the median plate,
# and this share of all. A bus that runs all day has far less of a survey.
_IMPLAUSIBLE_PASSES, _IMPLAUSIBLE_TIMES, _IMPLAUSIBLE_SHARE = 25, 12, 0.005


def tally_plates(
    problem: Problem,
    layout: Layout,
    plate_reads: Iterable[PlateRead] | PlateLog,
    *,
    trip_gap: float = TRIP_GAP,
    repeat_gap: float = REPEAT_GAP,
    failed: Sequence[str] = (),
    period: float | None = None,
) -> Tally:
    """Count the trips of each pattern and scan group. The reads may come in any order; those of equal time keep theirs.

    Args:
        trip_gap: A plate that goes unread for more than this many seconds starts a new trip.
        repeat_gap: A plate read again on the same link within this many seconds has passed only once.
        failed: Links whose sensor was out of service.
        period: Also count by periods of this many seconds, each trip in that of its first read.
    """
    trip_gap, repeat_gap = checks.amount("trip_gap", trip_gap), checks.amount("repeat_gap", repeat_gap)
    if repeat_gap >= trip_gap:
        raise InputError("trip_gap", f"it must be longer than the repeat gap of {repeat_gap:g} s; give more seconds")
    if period is not None and checks.amount("period", period) < 1:
        raise InputError("period", "it is under a second; give a length such as 900")
    numbering, failed = Numbering(problem), checks.identifiers("failed", failed)
    scanners, _ = installed(problem, numbering, layout, failed)
    log = plate_reads if isinstance(plate_reads, PlateLog) else PlateLog.of(plate_reads)
    reading = _Reading(problem, numbering, scanners, log, trip_gap, repeat_gap)
    trips, ids = reading.trips, numbering.link_ids

    firsts, shown = np.unique(first_equal(trips.links), return_inverse=True)
    patterns, totals = trips.links.take(firsts), np.bincount(shown, minlength=len(firsts))
    names = [tuple(map(ids.__getitem__, part)) for part in _as_lists(patterns)]
    groups = GroupIndex(numbering, scanners)
    leaders = places_among(
        patterns if problem.scan_order else in_link_order(patterns), signatures(numbering.incidence, scanners)
    )
    by_leader = np.bincount(leaders + 1, totals, len(problem.routes) + 1).astype(np.int64).tolist()
    silent = scanners & (numbering.incidence.links.sizes > 0)
    silent[trips.links.values] = False
    return Tally(
        groups=tuple(GroupTotal(links, by_leader[leader + 1]) for leader, links in groups.scanners.items()),
        matched_trips=len(shown) - by_leader[0],
        unmatched_trips=by_leader[0],
        unmatched_reads=int((totals * patterns.sizes)[leaders < 0].sum()),
        repeated_reads=reading.repeated,
        stray_reads=reading.stray,
        silent_scanners=numbering.ids(silent),
        mended_reads=reading.mended or 0,
        split_trips=reading.split,
        notes=tuple(reading.notes),
        failed=failed,
        patterns=tuple(map(GroupTotal, names, totals.tolist())),
        mended=reading.mended is not None,
        periods=() if period is None else _periods(trips, shown, names, period),
        legs=measure_legs(trips, leaders[shown], groups, ids),
    )


def _as_lists(lists: Lists) -> Iterable[list[int]]:
    values, starts = lists.values.tolist(), lists.starts.tolist()
    return map(values.__getitem__, map(slice, starts, starts[1:]))


class _Reading:
    """The trips in a log, and what was done to find them. `mended` is None if misreads could not be."""

    def __init__(
        self, problem: Problem, numbering: Numbering, scanners: Mask, log: PlateLog, trip_gap: float, repeat_gap: float
    ) -> None:
        self._ids, self._gaps = numbering.link_ids, (trip_gap, repeat_gap)
        self.notes: list[str] = []
        working = set(numbering.ids(scanners))
        links = np.array([numbering.link_index[one] if one in working else -1 for one in log.link_ids], np.int64)
        links, plates, names = links[log.links], log.plates, all_spelled_plainly(log.plate_names)
        if names is not log.plate_names:
            codes = Codes()
            plates, names = codes.of(names)[plates], list(codes)
        kept = links >= 0
        self.trips = Trips.cut(plates[kept], links[kept], log.times[kept], *self._gaps)
        self.stray, self.repeated = int((~kept).sum()), int(kept.sum()) - len(self.trips.times)
        del plates, links
        self._drop_placeholders()

        passed = [[numbering.link_index[link] for link in route.links if link in working] for route in problem.routes]
        order = Order(Lists.of(passed), len(self._ids))
        self.mended: int | None = None
        if (plates_now := mend(self.trips, names, order, trip_gap)) is not None:
            self.mended = int((plates_now != self.trips.plates).sum())
            if self.mended:
                self._cut_again(plates_now)
        reads, self.trips = len(self.trips.times), order.without_lingering(self.trips)
        self.repeated += reads - len(self.trips.times)
        if len(cut := order.cut_in_queue(self.trips, trip_gap)):
            self.notes.append(
                f"{WARNING}the trip gap of {trip_gap:g} s cut {len(cut):,} or more trips where many others took nearly "
                f"as long, {self._commonest(cut)}; if that is a queue, lengthen the gap"
            )
        self.split = 0
        if order.is_travel_order(self.trips):
            self._split(order)
        else:
            self.notes.append(
                "many reads go against the order of the routes' links, so that was not used to tell trips apart; "
                "list the links in travel order, and check the scanners' clocks"
            )

    def _cut_again(self, plates: Ints) -> None:
        """With a new plate for each trip, or -1 to drop it."""
        trips, by_read = self.trips, plates[self.trips.links.owners]
        kept = by_read >= 0
        self.trips = Trips.cut(by_read[kept], trips.links.values[kept], trips.times[kept], *self._gaps)
        self.repeated += int(kept.sum()) - len(self.trips.times)

    def _drop_placeholders(self) -> None:
        passes = np.bincount(self.trips.plates, self.trips.links.sizes)
        if not len(passes):
            return
        usual = np.median(passes[passes > 0])
        odd = passes >= max(_IMPLAUSIBLE_PASSES, _IMPLAUSIBLE_TIMES * usual, _IMPLAUSIBLE_SHARE * passes.sum())
        if odd.any():
            self.notes.append(
                f"{WARNING}dropped {count(int(odd.sum()), 'plate')} read implausibly often ({passes[odd].sum():,.0f} "
                f"reads, where most plates have {usual:g}), as a camera's word for an unread plate"
            )
            self._cut_again(np.where(odd[self.trips.plates], -1, self.trips.plates))

    def _split(self, order: Order) -> None:
        self.trips, steps = order.enforce(self.trips)
        self.split = len(steps)
        if self.split:
            self.notes.append(
                f"began a new trip {count(self.split, 'time')} where reads came in an order that no route allows, "
                f"{self._commonest(steps)}; if that is common, check their clocks"
            )

    def _commonest(self, reads: Ints) -> str:
        """The two scanners that these reads and the next ones are most often at."""
        links = self.trips.links.values
        pairs, often = np.unique((links[reads], links[reads + 1]), axis=1, return_counts=True)
        first, second = pairs[:, often.argmax()]
        return f"most often {self._ids[first]!r} then {self._ids[second]!r}"


def _periods(trips: Trips, shown: Ints, names: list[tuple[str, ...]], length: float) -> tuple[Period, ...]:
    """Only the periods in which some trip began."""
    starts, slots = np.unique(trips.times[trips.links.starts[:-1]] // length * length, return_inverse=True)
    if len(starts) > MAX_PERIODS:
        raise InputError("period", f"it makes {len(starts):,} periods, over the limit of {MAX_PERIODS}; lengthen it")
    cells, totals = np.unique(slots * len(names) + shown, return_counts=True)
    found: list[list[GroupTotal]] = [[] for _ in starts]
    for cell, total in zip(cells.tolist(), totals.tolist(), strict=True):
        found[cell // len(names)].append(GroupTotal(names[cell % len(names)], total))
    return tuple(map(Period, starts.tolist(), found))
