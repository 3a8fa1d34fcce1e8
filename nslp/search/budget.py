"""The front over cost and the share of traffic that is exactly known."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from threading import Event

import numpy as np

from nslp import _checks as checks
from nslp.front import BudgetFront, BudgetPoint, Status
from nslp.observability.interruption import interruptible
from nslp.options import Options
from nslp.problem import Problem, Targets
from nslp.search.bounds.reading_count import bound_budget
from nslp.search.instance import Encoding
from nslp.search.run.search import Search, Snapshot, own_threads
from nslp.search.run.weights import OutOfReach, out_of_reach, weighted_instance
from nslp.search.solve import shared
from nslp.search.state.first_layouts import budget_layouts
from nslp.search.state.record import Record
from nslp.search.timing.clock import Clock

# What the site rules put out of reach is only an explanation and a bound, so it gives way to a short time limit.
_REACH_SHARE, _REACH_SECONDS = 0.2, 0.1


def solve_budget(
    problem: Problem,
    budget: float,
    options: Options = Options(),
    *,
    on_front: Callable[[BudgetFront], object] | None = None,
    stop: Event | None = None,
) -> BudgetFront:
    """Find, for each cost from zero to `budget`, the largest share of the targets that can be made exactly known.

    Targets are weighted by their flow, or equally if none has any. `on_front` and `stop` are as for `solve`.
    """
    clock = Clock(options, stop)
    money = checks.decimal(checks.amount("budget", budget))
    encoding = Encoding(problem)
    instance = weighted_instance(encoding)
    total, beyond = instance.total_weight, None
    record = Record(instance, whole_units(encoding, money))

    def present(snapshot: Snapshot) -> BudgetFront:
        return _front(encoding, snapshot, beyond, clock)

    def near_enough(record: Record) -> bool:
        sizes, missed = np.array([point.key for point in record.points]).T
        bounds = record.bounds(np.append(sizes[:-1], record.limit))
        return bool(np.all(missed - bounds <= options.gap * (total - bounds)))

    with own_threads():
        search = Search(encoding, record, options, clock, on_front and (lambda snapshot: on_front(present(snapshot))))
        beyond = begin_search(search, encoding, options, clock)
        search.send()
        return present(search.run(near_enough))


def whole_units(encoding: Encoding, money: Decimal) -> int:
    """How much of a sum can be spent, in the instance's units."""
    return min(math.floor(Fraction(money) / encoding.unit), encoding.instance.dearest)


def begin_search(search: Search, encoding: Encoding, options: Options, clock: Clock) -> OutOfReach | None:
    """Give a search its first layouts and bounds. Tells what no budget can reach, if there was time to find out."""
    record, instance, beyond = search.record, search.record.instance, None
    search.admit(budget_layouts(instance, record.limit))
    search.adopt(options.warm_start)
    with interruptible(clock.deadline().within(max(_REACH_SECONDS, _REACH_SHARE * clock.limit)).over_after):
        beyond = out_of_reach(encoding, instance)
        record.bound_below({record.limit: beyond.weight})
    if encoding.problem.targets is not Targets.LINKS:
        bound_budget(record)
    return beyond


def _front(encoding: Encoding, snapshot: Snapshot, beyond: OutOfReach | None, clock: Clock) -> BudgetFront:
    record, total = snapshot.record, snapshot.record.instance.total_weight
    *bounds, least = record.point_bounds()
    points = (
        BudgetPoint(
            cost=encoding.money(point.size),
            observed_share=(total - point.score) / total,
            sensor_count=len(schemes[0].scanners) + len(schemes[0].counters),
            proven=proven,
            share_upper_bound=(total - bound) / total,
            schemes=schemes,
            schemes_exhausted=exhausted,
            shared=shared(schemes),
        )
        for point, proven, bound, (schemes, exhausted) in zip(
            record.points, record.proven(), bounds, snapshot.schemes, strict=True
        )
    )
    return BudgetFront(
        status=Status.FEASIBLE if record.open_sizes() else Status.OPTIMAL,
        stop_reason=snapshot.reason,
        points=tuple(points),
        share_upper_bound=(total - least) / total,
        reachable_share=(total - beyond.weight) / total if beyond else None,
        conflicts=beyond.conflicts if beyond else (),
        elapsed_seconds=clock.elapsed(),
    )
