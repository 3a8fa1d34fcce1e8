"""The front over cost and the share of traffic that is exactly known."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from threading import Event

import numpy as np

from nslp import _checks as checks
from nslp.front import BudgetFront, BudgetPoint, Status
from nslp.observability.incidence import Ints
from nslp.observability.totals import traffic
from nslp.options import Options
from nslp.problem import Problem, Targets
from nslp.search.bounds.reading_count import bound_budget
from nslp.search.instance import Encoding
from nslp.search.run.search import Search, Snapshot, own_threads
from nslp.search.solve import shared
from nslp.search.state.first_layouts import budget_layouts
from nslp.search.state.record import Record
from nslp.search.timing.clock import Clock

_WEIGHT_DIGITS = 13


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
    limit = Fraction(checks.decimal(checks.amount("budget", budget)))
    encoding = Encoding(problem)
    weights = _whole_weights(encoding)
    total = int(weights.sum())
    instance = replace(encoding.instance, totals=encoding.targets, weights=weights)
    if len(weights) == instance.route_count:
        # The distinctness rows excuse the first route of each group, so that should be the lightest.
        instance = replace(instance, order=np.argsort(np.argsort(_route_weights(encoding, weights), kind="stable")))
    everything = int(np.maximum(instance.scanner_cost, instance.counter_cost).sum())
    record = Record(instance, min(math.floor(limit / encoding.unit), everything))

    def present(snapshot: Snapshot) -> BudgetFront:
        return _front(encoding, snapshot, total, clock)

    def near_enough(record: Record) -> bool:
        sizes, missed = np.array([point.key for point in record.points]).T
        bounds = record.bounds(np.append(sizes[:-1], record.limit))
        return bool(np.all(missed - bounds <= options.gap * (total - bounds)))

    with own_threads():
        search = Search(encoding, record, options, clock, on_front and (lambda snapshot: on_front(present(snapshot))))
        search.admit(budget_layouts(instance, record.limit))
        search.adopt(options.warm_start)
        if problem.targets is not Targets.LINKS:
            bound_budget(record)
        search.send()
        return present(search.run(near_enough))


def _whole_weights(encoding: Encoding) -> Ints:
    """The targets' weights as whole numbers, exact to 13 digits of their total. None that counts becomes zero."""
    weights = traffic(encoding.problem, encoding.targets)
    exponent = _WEIGHT_DIGITS - math.ceil(math.log10(weights.sum()))
    whole = np.array([round(checks.decimal(weight).scaleb(exponent)) for weight in weights.tolist()], np.int64)
    whole = np.maximum(whole, weights > 0)
    return whole // int(np.gcd.reduce(whole))


def _route_weights(encoding: Encoding, weights: Ints) -> Ints:
    found = np.zeros(encoding.instance.route_count, np.int64)
    found[encoding.targets.values] = weights[encoding.targets.owners]
    return found


def _front(encoding: Encoding, snapshot: Snapshot, total: int, clock: Clock) -> BudgetFront:
    record = snapshot.record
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
        elapsed_seconds=clock.elapsed(),
    )
