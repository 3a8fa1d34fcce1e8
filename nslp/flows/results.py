"""The flows that follow from the readings, and what these show of the sensors."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum

from nslp._notebook import Brief, Row, Tabular
from nslp.flows.readings import CounterTotal as CounterTotal
from nslp.flows.readings import GroupTotal as GroupTotal
from nslp.flows.readings import Readings as Readings
from nslp.problem import Sensor


@dataclass(frozen=True, kw_only=True, slots=True)
class Estimate:
    """A flow's likely value with its 90% interval, and whether the layout determines it.

    Attributes:
        likely: The expected number of trips. It is from `likely_low` to `likely_high` nine times in ten.
        value: The likely value of a known flow; None where the working sensors leave it open.
        low: No non-negative route flows that fit the readings best give less. A known flow has `value` at both ends.
        high: None of them gives more. None where a route that no reading covers leaves it unlimited.
        tight: Both ends are reached. If not, the range is safe but may be wider than it need be.

    Two estimates are equal if their `value` and range are.
    """

    value: float | None
    low: float
    high: float | None
    tight: bool
    likely: float = field(default=0.0, compare=False)
    likely_low: float = field(default=0.0, compare=False)
    likely_high: float = field(default=0.0, compare=False)


@dataclass(frozen=True, kw_only=True)
class Residual:
    """A reading that the fit departs from: of the scan group of these `links`, or of the counter on the one link."""

    sensor: Sensor
    links: tuple[str, ...]
    reading: float
    fitted: float


class Health(StrEnum):
    WORKING = "working"
    FAILING = "failing"
    """A scanner that reads far fewer plates than the others. Its reads are used, at its own rate."""
    SUSPECT = "suspect"
    """A counter that the other readings contradict."""
    DEAD = "dead"
    """It read nothing where there must have been traffic."""
    SILENT = "silent"
    """It read nothing where there may have been no traffic."""
    MISSING = "missing"
    """No reading was given for it."""
    FAILED = "failed"
    """It was named as out of service."""


@dataclass(frozen=True, kw_only=True)
class ScannerHealth:
    """`read_rate` is the share of passing plates that it read, rightly or not, with a 90% interval."""

    link: str
    health: Health
    reads: float
    read_rate: float
    read_rate_low: float
    read_rate_high: float


@dataclass(frozen=True, kw_only=True)
class CounterHealth:
    """`expected` is the count that all the trusted readings give."""

    link: str
    health: Health
    count: float | None
    expected: float


@dataclass(frozen=True, kw_only=True)
class UnlistedRoute:
    """Traffic that passed these scanners, in this order, on no listed route."""

    scanners: tuple[str, ...]
    trips: float


@dataclass(frozen=True, kw_only=True, slots=True)
class TravelTime:
    """The seconds from one of a route's scanners to its next, over so many trips.

    They are the trips of the route's scan group, or if `pooled`, for lack of those, all that were read at the two.
    """

    route: str
    from_link: str
    to_link: str
    trips: int
    median: float
    p85: float
    pooled: bool


@dataclass(frozen=True, kw_only=True)
class PeriodFlows(Brief):
    """The flows of the trips that set out in the period from `start`."""

    start: float
    routes: Mapping[str, Estimate]
    od_pairs: Mapping[tuple[str, str], Estimate]
    links: Mapping[str, Estimate]


@dataclass(frozen=True, kw_only=True)
class Flows(Tabular):
    """Flows by route id, by (origin, destination), and by the id of each link on a route.

    Attributes:
        consistent: These flows give exactly the readings, with no plate missed and no counter wrong.
        modelled: The flows allow for missed plates and counting errors. Otherwise the known ones take the readings
            as they stand: exactly if they are consistent, and else by non-negative least squares.
        residuals: The readings that the fit departs from, the furthest first.
        residual_norm: The root of the sum of the squared departures.
        unmatched_groups: Group totals whose scanners are no route's. Unless `modelled`, they are left out of the fit.
        missing_group_count: The layout's scan groups that have no reading.
        missing_counters: The layout's working counters that have no reading.
        unlisted_share: The share of all trips that were on no listed route. If `modelled`, link flows include them.
        unlisted_routes: The busiest of those.
        misread_rate: As in `Readings`, like the next two: stated, learnt or assumed.
        assumptions: What the readings could not tell, and what was taken instead. The intervals allow for it.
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
    modelled: bool = False
    scanners: tuple[ScannerHealth, ...] = ()
    counters: tuple[CounterHealth, ...] = ()
    unlisted_share: float = 0.0
    unlisted_routes: tuple[UnlistedRoute, ...] = ()
    misread_rate: float = 0.0
    tagged_share: float = 1.0
    counter_error: float = 0.0
    assumptions: tuple[str, ...] = ()
    periods: tuple[PeriodFlows, ...] = ()
    travel_times: tuple[TravelTime, ...] = ()

    def to_rows(self) -> list[Row]:
        """A row for each route, O-D pair and link, over the whole survey."""
        return [
            {"kind": kind, "id": name, "origin": origin, "destination": destination, **asdict(flow)}
            for kind, name, origin, destination, flow in each_flow(self)
        ]


def each_flow(flows: Flows | PeriodFlows) -> Iterator[tuple[str, str, str, str, Estimate]]:
    """The kind, id, origin and destination of every flow, and its estimate. Only O-D pairs know their ends."""
    yield from (("route", name, "", "", flow) for name, flow in flows.routes.items())
    yield from (("od", "", *pair, flow) for pair, flow in flows.od_pairs.items())
    yield from (("link", name, "", "", flow) for name, flow in flows.links.items())
