"""Carrying a search over to another replica without losing what it had found."""

from dataclasses import replace
from typing import Any, TypeVar

from nslp import BudgetFront, Front, Options, Status
from nslp.options import DEFAULT_TIME_LIMIT

F = TypeVar("F", Front, BudgetFront)


def remaining_options(options: Options, front: Front | BudgetFront, spent: float) -> Options:
    """The options that go on from `front` in the time left.

    A repeatable search starts afresh, since a warm start would change its answer.
    """
    if options.work_limit is not None:
        return replace(options, time_limit=options.time_limit and max(options.time_limit - spent, 0))
    limit = DEFAULT_TIME_LIMIT if options.time_limit is None else options.time_limit
    schemes = [scheme for point in front.points for scheme in point.schemes]
    return replace(options, time_limit=max(limit - spent, 0), warm_start=schemes)


def merge(earlier: F, later: F) -> F:
    """The best of two fronts of one problem. Each one's bounds and proofs hold whatever the other found."""
    changes: dict[str, Any]
    if isinstance(later, Front):
        changes = {
            "cost_lower_bound": max(earlier.cost_lower_bound, later.cost_lower_bound),
            "sensor_count_lower_bound": max(earlier.sensor_count_lower_bound, later.sensor_count_lower_bound),
            "greedy": later.greedy or earlier.greedy,
        }
    else:
        changes = {"share_upper_bound": min(earlier.share_upper_bound, later.share_upper_bound)}
    points: list[Any] = []
    for point in sorted([*later.points, *earlier.points], key=_objectives):
        if points and _objectives(point) == _objectives(points[-1]):
            points[-1] = _merge_points(points[-1], point)
        elif not points or _objectives(point)[1] < _objectives(points[-1])[1]:
            points.append(point)
    status = Status.OPTIMAL if earlier.status is Status.OPTIMAL else later.status
    elapsed = earlier.elapsed_seconds + later.elapsed_seconds
    return replace(later, status=status, points=tuple(points), elapsed_seconds=elapsed, **changes)


def _objectives(point: Any) -> tuple[float, float]:
    """The two figures to minimise."""
    return point.cost, -point.observed_share if hasattr(point, "observed_share") else point.sensor_count


def _merge_points(*same: Any) -> Any:
    fullest = max(same, key=lambda point: (len(point.schemes), point.schemes_exhausted))
    bound, tighter = ("share_upper_bound", min) if hasattr(fullest, "observed_share") else ("cost_lower_bound", max)
    bounds = {bound: tighter(getattr(point, bound) for point in same)}
    return replace(fullest, proven=any(point.proven for point in same), **bounds)
