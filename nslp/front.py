"""What a search answers."""

from dataclasses import dataclass
from enum import StrEnum

from nslp._notebook import Brief, Row, Tabular
from nslp._wording import count
from nslp.layout import Layout, Scheme


class Status(StrEnum):
    OPTIMAL = "optimal"
    """Every point is proven and none is missing."""
    FEASIBLE = "feasible"
    """Every scheme is valid; better ones may exist."""
    INFEASIBLE = "infeasible"
    """No layout within the site rules makes the targets known."""


class StopReason(StrEnum):
    RUNNING = "running"
    """The search goes on: this is its best result so far."""
    FINISHED = "finished"
    GAP = "gap"
    TIME_LIMIT = "time_limit"
    WORK_LIMIT = "work_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, kw_only=True)
class Conflict(Brief):
    """Routes whose flows cannot be told apart, and the links whose site rules are in the way."""

    routes: tuple[str, ...]
    links: tuple[str, ...]
    explanation: str


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """The paper's greedy all-scanner layout, for comparison."""

    cost: float
    sensor_count: int


@dataclass(frozen=True, kw_only=True)
class Point(Brief):
    """A cost and sensor count, with the schemes that reach it.

    Attributes:
        cost: New spending.
        sensor_count: All sensors, existing ones included.
        proven: A bound shows that no layout dominates this point.
        cost_lower_bound: No layout with this many sensors or fewer costs less.
        schemes: Each is as far from those before it as the search could find.
        schemes_exhausted: It is proven that the point has no other scheme.
        shared: The sensors that all of `schemes` have.
    """

    cost: float
    sensor_count: int
    proven: bool
    cost_lower_bound: float
    schemes: tuple[Scheme, ...]
    schemes_exhausted: bool
    shared: Layout


@dataclass(frozen=True, kw_only=True)
class Front(Tabular):
    """The non-dominated points over cost and sensor count, cheapest first.

    `greedy` is None where scanners alone cannot observe every route, or time ran out first. An infeasible front has
    `conflicts` and no points. For a problem that must survive a failure, `critical_links` are those without whose
    sensor the targets cannot be known, so that only a spare helps.
    """

    status: Status
    stop_reason: StopReason
    points: tuple[Point, ...] = ()
    cost_lower_bound: float = 0.0
    sensor_count_lower_bound: int = 0
    greedy: Baseline | None = None
    critical_links: tuple[str, ...] = ()
    conflicts: tuple[Conflict, ...] = ()
    elapsed_seconds: float = 0.0

    def to_rows(self) -> list[Row]:
        """A row for each point, with its first scheme."""
        return [_point_row(number, point) for number, point in enumerate(self.points, 1)]

    def _caption(self) -> str:
        why = (conflict.explanation for conflict in self.conflicts[:1])
        return " ".join((f"Cost against sensor count: {self.status}, {count(len(self.points), 'point')}.", *why))


@dataclass(frozen=True, kw_only=True)
class BudgetPoint(Brief):
    """A cost and the share of the targets' weight that it makes exactly known.

    `share_upper_bound` holds for every layout of this cost or less. `sensor_count` is that of the first scheme. The
    other fields are those of `Point`.
    """

    cost: float
    observed_share: float
    sensor_count: int
    proven: bool
    share_upper_bound: float
    schemes: tuple[Scheme, ...]
    schemes_exhausted: bool
    shared: Layout


@dataclass(frozen=True, kw_only=True)
class BudgetFront(Tabular):
    """The non-dominated points over cost and observed share, from cost zero up to the budget.

    Attributes:
        share_upper_bound: Holds for every layout within the budget.
        reachable_share: What any sum of money can make known within the site rules. None if time ran out first.
        conflicts: Why that is not all, for the heaviest targets.
    """

    status: Status
    stop_reason: StopReason
    points: tuple[BudgetPoint, ...] = ()
    share_upper_bound: float = 1.0
    reachable_share: float | None = None
    conflicts: tuple[Conflict, ...] = ()
    elapsed_seconds: float = 0.0

    def to_rows(self) -> list[Row]:
        """A row for each point, with its first scheme."""
        return [_point_row(number, point) for number, point in enumerate(self.points, 1)]

    def _caption(self) -> str:
        return f"Cost against known share: {self.status}, {count(len(self.points), 'point')}."


@dataclass(frozen=True, kw_only=True)
class Phase:
    """One phase of a plan, beside the best layout that its sum could buy at once.

    Attributes:
        budget: The money of this phase and those before it.
        cost: What has been spent by the end of it.
        scheme: All sensors by the end of it, existing ones included.
        alone_share: What `alone_scheme`, the best layout found for `budget` with no regard to phases, makes known.
        alone_share_upper_bound: Holds for every layout within `budget`.
    """

    budget: float
    cost: float
    observed_share: float
    scheme: Scheme
    alone_cost: float
    alone_share: float
    alone_share_upper_bound: float
    alone_scheme: Scheme


@dataclass(frozen=True, kw_only=True)
class Phasing(Tabular):
    """Nested layouts. The status is optimal if no plan has a larger sum of observed shares over its phases."""

    status: Status
    stop_reason: StopReason
    phases: tuple[Phase, ...] = ()
    share_sum_upper_bound: float = 0.0
    elapsed_seconds: float = 0.0

    def to_rows(self) -> list[Row]:
        """A row for each phase, with all the sensors by its end."""
        return [
            {"phase": number, **_figures(phase), **_scheme_cells(phase.scheme)}
            for number, phase in enumerate(self.phases, 1)
        ]

    def _caption(self) -> str:
        return f"A plan in {count(len(self.phases), 'phase')}: {self.status}."


def _point_row(number: int, point: Point | BudgetPoint) -> Row:
    return {"point": number, **_figures(point), "scheme_count": len(point.schemes), **_scheme_cells(point.schemes[0])}


def _figures(point: Point | BudgetPoint | Phase) -> Row:
    return {name: value for name, value in vars(point).items() if not isinstance(value, Layout | tuple)}


def _scheme_cells(scheme: Scheme) -> Row:
    return {
        "error_growth": scheme.error_growth and scheme.error_growth.worst,
        "scanner_count": len(scheme.scanners),
        "counter_count": len(scheme.counters),
        "scanners": list(scheme.scanners),
        "counters": list(scheme.counters),
    }
