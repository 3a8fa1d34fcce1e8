"""What the sensors read, and the flows that follow."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real

from nslp import _checks as checks
from nslp.errors import InputError
from nslp.problem import Sensor

MAX_TOTAL = 1e12
MAX_TIME = 1e15
TRIP_GAP = 1800.0
REPEAT_GAP = 5.0


@dataclass(frozen=True, slots=True)
class PlateRead:
    """A scanner saw a plate. `time` is in seconds from any fixed moment. The plate is left out of the repr."""

    plate: str = field(repr=False)
    link: str
    time: float

    def __post_init__(self) -> None:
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
    """The passes that the counter on this link counted."""

    link: str
    total: float

    def __post_init__(self) -> None:
        checks.identifier("link", self.link)
        checks.put(self, total=checks.amount("total", self.total, MAX_TOTAL))


@dataclass(frozen=True)
class Readings:
    """The totals of one period. A group or counter that is left out is missing, not zero.

    `failed` lists the links whose sensor was out of service. The layout is taken without them.
    """

    groups: Sequence[GroupTotal] = ()
    counters: Sequence[CounterTotal] = ()
    _: KW_ONLY
    failed: Sequence[str] = ()

    def __post_init__(self) -> None:
        checks.put(
            self,
            groups=checks.items("groups", self.groups, GroupTotal),
            counters=checks.items("counters", self.counters, CounterTotal),
            failed=checks.identifiers("failed", self.failed),
        )
        checks.distinct("counters", (counter.link for counter in self.counters), ".link")
        checks.distinct("failed", self.failed)
        seen: set[Sequence[str]] = set()
        for index, group in enumerate(self.groups):
            if group.scanners in seen:
                raise InputError(
                    f"groups[{index}].scanners", f"the group {group.scanners!r} is repeated; give it one total"
                )
            seen.add(group.scanners)


@dataclass(frozen=True, kw_only=True)
class Tally:
    """Plate reads reduced to group totals. It holds no plate.

    Attributes:
        groups: Every scan group of the layout, with zero where no trip was seen.
        matched_trips: The trips in `groups`.
        unmatched_trips: Trips whose scanners are no route's. They are in no total.
        unmatched_reads: The reads of those trips.
        repeated_reads: Reads dropped as repeats of the one before.
        stray_reads: Reads dropped because their link has no working scanner.
        silent_scanners: Scanners on a route that read nothing. They count as having seen no traffic.
    """

    groups: tuple[GroupTotal, ...]
    matched_trips: int
    unmatched_trips: int
    unmatched_reads: int
    repeated_reads: int
    stray_reads: int
    silent_scanners: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, slots=True)
class Estimate:
    """A flow, or the range in which it lies.

    Attributes:
        value: The flow; None where the sensors that gave readings leave it open.
        low: No non-negative route flows that fit the readings best give less. A known flow has `value` at both ends.
        high: None of them gives more. None where a route that no reading covers leaves it unlimited.
        tight: Both ends are reached. If not, the range is safe but may be wider than it need be.
    """

    value: float | None
    low: float
    high: float | None
    tight: bool


@dataclass(frozen=True, kw_only=True)
class Residual:
    """A reading that the fit departs from: of the scan group of these `links`, or of the counter on the one link."""

    sensor: Sensor
    links: tuple[str, ...]
    reading: float
    fitted: float


@dataclass(frozen=True, kw_only=True)
class Flows:
    """Flows by route id, by (origin, destination), and by the id of each link on a route.

    Attributes:
        consistent: Some non-negative route flows give exactly these readings. If not, the flows are the non-negative
            least-squares fit.
        residuals: The readings that the fit departs from, the furthest first.
        residual_norm: The root of the sum of the squared departures.
        unmatched_groups: Group totals whose scanners are no route's. They are left out of the fit.
        missing_group_count: The layout's scan groups that have no reading.
        missing_counters: The layout's working counters that have no reading.
    """

    routes: Mapping[str, Estimate]
    od_pairs: Mapping[tuple[str, str], Estimate]
    links: Mapping[str, Estimate]
    consistent: bool
    residuals: tuple[Residual, ...]
    residual_norm: float
    unmatched_groups: tuple[GroupTotal, ...]
    missing_group_count: int
    missing_counters: tuple[str, ...]
