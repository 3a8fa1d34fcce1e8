"""What the sensors read."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from typing import Any

from nslp import _checks as checks
from nslp._notebook import Brief
from nslp.errors import InputError

MAX_TOTAL = 1e12
MAX_TIME = 1e15
TRIP_GAP = 1800.0
REPEAT_GAP = 5.0
# Each period is a whole estimate. This allows a week of quarter hours.
MAX_PERIODS = 700
# Below this a scanner is as good as dead.
_LEAST_RATE = 0.001


@dataclass(frozen=True, slots=True)
class PlateRead:
    """A scanner saw a plate. `time` is in seconds from any fixed moment. The plate is left out of the repr."""

    plate: str = field(repr=False)
    link: str
    time: float

    def __post_init__(self) -> None:
        if not isinstance(self.link, str) and isinstance(self.link, Integral):
            checks.put(self, link=checks.identifier("link", self.link))
        # No message here quotes a value: with the fields mixed up, any of them could be the plate.
        for name in ("plate", "link"):
            value = getattr(self, name)
            if not isinstance(value, str) or not value.strip():
                raise InputError(name, f"the {name} is empty or not text; give it as a string")
        if isinstance(self.time, bool) or not isinstance(self.time, float | int | Real):
            raise InputError("time", "the time is not a number; give it in seconds")
        if not abs(self.time) <= MAX_TIME:
            raise InputError("time", "the time is out of range; give it in seconds")
        checks.put(self, time=float(self.time))


@dataclass(frozen=True)
class GroupTotal:
    """The trips that passed exactly these scanners: once for each pass, and in travel order with scan order."""

    scanners: Sequence[str]
    total: float

    def __post_init__(self) -> None:
        checks.put(
            self,
            scanners=checks.identifiers("scanners", self.scanners),
            total=checks.amount("total", self.total, MAX_TOTAL),
        )
        if not self.scanners:
            raise InputError("scanners", "the group has no scanners; list the links where its trips were read")


@dataclass(frozen=True)
class CounterTotal:
    """The passes that the counter on this link counted.

    Attributes:
        error: One standard deviation of its error, as a share of the count, if that is known.
        filled_share: The part of the total that stands in for gaps in the count.
    """

    link: str
    total: float
    _: KW_ONLY
    error: float | None = None
    filled_share: float = 0.0

    def __post_init__(self) -> None:
        checks.put(
            self,
            link=checks.identifier("link", self.link),
            total=checks.amount("total", self.total, MAX_TOTAL),
            error=None if self.error is None else share("error", self.error),
            filled_share=share("filled_share", self.filled_share),
        )


@dataclass(frozen=True)
class Period(Brief):
    """The patterns of the trips first read in one period, and its counts. `start` is in seconds, as for the reads."""

    start: float
    patterns: Sequence[GroupTotal] = ()
    counters: Sequence[CounterTotal] = ()

    def __post_init__(self) -> None:
        if isinstance(self.start, bool) or not isinstance(self.start, Real) or not abs(self.start) <= MAX_TIME:
            raise InputError("start", "it is not a time; give it in seconds")
        checks.put(self, patterns=_totals("patterns", self.patterns), counters=_counters(self.counters))


@dataclass(frozen=True, slots=True)
class Leg:
    """The seconds that trips took from one scanner to the next one that read them.

    These are the trips of the scan group with these `scanners`, or if there are none, all trips.
    """

    from_link: str
    to_link: str
    trips: int
    median: float
    p85: float
    scanners: Sequence[str] = ()

    def __post_init__(self) -> None:
        checks.put(
            self,
            median=checks.amount("median", self.median),
            p85=checks.amount("p85", self.p85),
            scanners=tuple(self.scanners),
        )


@dataclass(frozen=True)
class Readings(Brief):
    """The totals of one survey, and what is known of the sensors. Whatever is not stated is learnt or assumed.

    Attributes:
        groups: Totals of scan groups. A group or counter that is left out is missing, not zero.
        failed: The links whose sensor was out of service. The layout is taken without them.
        patterns: In place of `groups`: the trips for every list of scanners that read one, in the order of reading.
            A pattern that is left out had no trip. `Tally.readings` fills this in.
        read_rate: The scanners' mean chance of reading a plate. `read_rates` has that of single scanners, by link.
        misread_rate: The share of reads that give a wrong plate and were not mended.
        mended: Misreads of one character have been mended, so few remain.
        tagged_share: The share of vehicles that scanners can read at all, as with Bluetooth or toll tags.
        counter_error: The `error` of each counter that has none of its own.
        periods: The same trips and counts again, by period.
        legs: Travel times between scanners.
    """

    groups: Sequence[GroupTotal] = ()
    counters: Sequence[CounterTotal] = ()
    _: KW_ONLY
    failed: Sequence[str] = ()
    patterns: Sequence[GroupTotal] = ()
    read_rate: float | None = None
    read_rates: Mapping[str, float] = field(default_factory=dict, hash=False)
    misread_rate: float | None = None
    mended: bool = False
    tagged_share: float | None = None
    counter_error: float | None = None
    periods: Sequence[Period] = ()
    legs: Sequence[Leg] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.read_rates, Mapping):
            raise InputError("read_rates", "this is not a mapping; give a rate for each link id")
        checks.put(
            self,
            groups=_totals("groups", self.groups),
            counters=_counters(self.counters),
            failed=checks.identifiers("failed", self.failed),
            patterns=_totals("patterns", self.patterns),
            read_rates={
                checks.identifier("read_rates", link): rate(f"read_rates[{index}]", own)
                for index, (link, own) in enumerate(self.read_rates.items())
            },
            periods=checks.items("periods", self.periods, Period),
            legs=checks.items("legs", self.legs, Leg),
        )
        for name in ("read_rate", "tagged_share", "misread_rate", "counter_error"):
            if (value := getattr(self, name)) is not None:
                checks.put(self, **{name: (rate if name in ("read_rate", "tagged_share") else share)(name, value)})
        checks.distinct("failed", self.failed)
        if self.misread_rate is not None and self.misread_rate > 1 / 2:
            raise InputError("misread_rate", "most plates would be wrong; give a share up to 0.5, such as 0.02")
        if self.groups and self.patterns:
            raise InputError("patterns", "they do not go with groups; give the scanners' totals one way")
        if len(self.periods) > MAX_PERIODS:
            raise InputError("periods", f"there are over {MAX_PERIODS}; make them longer")
        if not self.patterns and any(period.patterns for period in self.periods):
            raise InputError("patterns", "the periods have some and the whole has none; give their sums here")


def share(name: str, value: object) -> float:
    return checks.amount(name, value, 1)


def rate(name: str, value: object) -> float:
    if (found := share(name, value)) < _LEAST_RATE:
        raise InputError(name, f"nothing would be read; give from {_LEAST_RATE} to 1, or name the sensor as failed")
    return found


def _totals(name: str, groups: object) -> tuple[GroupTotal, ...]:
    found, seen = checks.items(name, groups, GroupTotal), set()
    for index, group in enumerate(found):
        if group.scanners in seen:
            raise InputError(
                f"{name}[{index}].scanners", f"the group {group.scanners!r} is repeated; give it one total"
            )
        seen.add(group.scanners)
    return found


def _counters(counters: object) -> tuple[CounterTotal, ...]:
    found = checks.items("counters", counters, CounterTotal)
    checks.distinct("counters", (counter.link for counter in found), ".link")
    return found


@dataclass(frozen=True, kw_only=True)
class Tally(Brief):
    """Plate reads reduced to totals. It holds no plate. Give `readings()` to `estimate_flows`.

    Attributes:
        groups: Every scan group of the layout, with zero where no trip was seen.
        matched_trips: The trips in `groups`.
        unmatched_trips: Trips whose scanners are no route's. They are in `patterns`, and in no group.
        unmatched_reads: The reads of those trips.
        repeated_reads: Reads dropped as repeats of the one before.
        stray_reads: Reads dropped because their link has no working scanner.
        silent_scanners: Scanners on a route that read nothing. In `groups` they have seen no traffic.
        mended_reads: Misreads that were given back to their trips.
        split_trips: The times that a plate was read in an order that no route allows, and so began a new trip.
        notes: What was doubtful in the reads.

    The others are as in `Readings`.
    """

    groups: tuple[GroupTotal, ...]
    matched_trips: int
    unmatched_trips: int
    unmatched_reads: int
    repeated_reads: int
    stray_reads: int
    silent_scanners: tuple[str, ...]
    mended_reads: int = 0
    split_trips: int = 0
    notes: tuple[str, ...] = ()
    failed: tuple[str, ...] = ()
    patterns: tuple[GroupTotal, ...] = ()
    mended: bool = False
    periods: tuple[Period, ...] = ()
    legs: tuple[Leg, ...] = ()

    def readings(
        self, counters: Sequence[CounterTotal] = (), counter_periods: Sequence[Period] = (), **stated: Any
    ) -> Readings:
        """With the counters' totals, in all and by period, and any other field of `Readings`, such as `read_rate`."""
        patterns = {period.start: period.patterns for period in self.periods}
        counts = {period.start: period.counters for period in checks.items("counter_periods", counter_periods, Period)}
        periods = [Period(at, patterns.get(at, ()), counts.get(at, ())) for at in sorted({*patterns, *counts})]
        own: dict[str, Any] = {name: getattr(self, name) for name in ("failed", "patterns", "mended", "legs")}
        return Readings(counters=counters, **{**own, "periods": periods, **stated})
