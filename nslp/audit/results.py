"""What an audit answers."""

from dataclasses import dataclass

from nslp._notebook import Brief, Row, Tabular
from nslp.layout import ErrorGrowth, Layout
from nslp.problem import Sensor


@dataclass(frozen=True, kw_only=True)
class Confusion(Brief):
    """Routes whose flows can change together, in some proportion, without changing any reading.

    Every unobserved route is in one confusion, and nothing learnt about one confusion helps with another.
    `missing_readings` more independent readings would settle it. A route that passes no sensor stands alone.
    """

    routes: tuple[str, ...]
    missing_readings: int


@dataclass(frozen=True, kw_only=True)
class ScanGroup(Brief):
    """The routes that pass exactly these scanners: once for each pass, in travel order with scan order."""

    scanners: tuple[str, ...]
    routes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Failure(Brief):
    """The known flows that are lost when this sensor alone fails.

    Attributes:
        redundant: No route, O-D or link flow is lost. Two redundant sensors may stand in for each other, so take away
            only one before auditing again.
        lost_share: The fall in the audit's `observed_share`.
        lost_routes: The busiest of the `lost_route_count` routes. So too `lost_od_pairs` and `lost_links`. A list is
            shorter than its count only where a large audit has to cut it.
    """

    link: str
    sensor: Sensor
    redundant: bool
    lost_share: float
    lost_route_count: int
    lost_od_pair_count: int
    lost_link_count: int
    lost_routes: tuple[str, ...]
    lost_od_pairs: tuple[tuple[str, str], ...]
    lost_links: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Audit(Tabular):
    """Which flows a layout makes exactly known. O-D pairs are (origin, destination); links are those on a route.

    Attributes:
        layout: What was audited: the layout given, and the problem's existing sensors.
        observable: Every route flow is known.
        targets_observed: Every flow that the problem targets is known.
        observed_share: The known share of the targets, weighted by flow, or equally where there is none.
        confusions: The unobserved routes, in sets; the largest first.
        unsplit_groups: The scan groups that hold unobserved routes.
        failures: One for each sensor, in link order.
        error_growth: Over the known targets; None if there are none.
        survives_failure: The targets are known, and stay so when any one sensor fails that is not on a critical link.
            None in a result that was saved without it.
        critical_links: Without a sensor on one of these a target cannot be known, whatever the rules allow elsewhere.
    """

    layout: Layout
    observable: bool
    targets_observed: bool
    observed_share: float
    observed_routes: tuple[str, ...]
    unobserved_routes: tuple[str, ...]
    observed_od_pairs: tuple[tuple[str, str], ...]
    unobserved_od_pairs: tuple[tuple[str, str], ...]
    observed_links: tuple[str, ...]
    unobserved_links: tuple[str, ...]
    confusions: tuple[Confusion, ...]
    unsplit_groups: tuple[ScanGroup, ...]
    failures: tuple[Failure, ...]
    error_growth: ErrorGrowth | None
    survives_failure: bool | None = None
    critical_links: tuple[str, ...] = ()

    def to_rows(self) -> list[Row]:
        """A row for each sensor, with what its failure loses."""
        return [
            {name: value for name, value in vars(failure).items() if not isinstance(value, tuple)}
            | {"sensor": failure.sensor.value, "lost_routes": list(failure.lost_routes)}
            for failure in self.failures
        ]

    def _caption(self) -> str:
        routes = len(self.observed_routes) + len(self.unobserved_routes)
        return f"Audit: {len(self.observed_routes):,} of {routes:,} route flows are known. What each failure loses:"
