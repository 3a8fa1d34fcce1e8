"""The front over cost and sensor count."""

from collections.abc import Callable
from dataclasses import replace
from threading import Event

import numpy as np

from nslp.front import Baseline, Front, Point, Status, StopReason
from nslp.layout import Layout, Scheme
from nslp.observability.blind import BlindSpace
from nslp.observability.failures import critical_links
from nslp.observability.incidence import mask_of
from nslp.observability.interruption import interruptible
from nslp.options import Options
from nslp.problem import Problem, Targets
from nslp.search.bounds.reading_count import bound_front
from nslp.search.instance import Encoding, Instance
from nslp.search.run.conflicts import conflicts
from nslp.search.run.greedy import greedy_scanners
from nslp.search.run.search import Search, Snapshot, own_threads
from nslp.search.state.first_layouts import completed, first_layout
from nslp.search.state.record import Record
from nslp.search.timing.clock import Clock

# The baseline is only for comparison, and on many small parts it is slow. A short limit gives it a larger share.
_GREEDY_SHARE = 0.1
_GREEDY_SECONDS, _GREEDY_SHARE_IF_SHORT = 1.5, 0.5
_GREEDY_GRACE = 0.1
# The layout of counters alone takes one large elimination, and is often the best there is.
_COUNTERS_ALONE_SHARE = 0.6


def solve(
    problem: Problem,
    options: Options = Options(),
    *,
    on_front: Callable[[Front], object] | None = None,
    stop: Event | None = None,
) -> Front:
    """Find the layouts that make every target known and that no other beats on both cost and sensor count.

    `on_front` gets each better front, from the search's threads, and must not block. Setting `stop` ends the search
    with its best front so far.
    """
    clock = Clock(options, stop)
    encoding = Encoding(problem)
    blind: list[BlindSpace] = []
    first = first_layout(encoding.instance, blind.append)
    if first is None:
        return Front(
            status=Status.INFEASIBLE,
            stop_reason=StopReason.FINISHED,
            conflicts=conflicts(encoding, blind[0] if blind else None),
            elapsed_seconds=clock.elapsed(),
        )
    instance = encoding.instance
    if problem.survive_failure:
        critical = critical_links(instance.incidence, instance.can_scan, instance.can_count, encoding.targets)
        instance = replace(instance, critical=critical)
        # By the meaning of critical, this survives.
        used = instance.incidence.links.sizes > 0
        first = instance.place(instance.can_scan & used, instance.can_count & used)
    record = Record(instance)
    record.offer(first)
    return find_front(encoding, record, options, clock, on_front)


def find_front(
    encoding: Encoding, record: Record, options: Options, clock: Clock, on_front: Callable[[Front], object] | None
) -> Front:
    """Search on from a record that holds a valid layout."""
    greedy: Baseline | None = None

    def present(snapshot: Snapshot) -> Front:
        return _front(encoding, snapshot, greedy, clock)

    def near_enough(record: Record) -> bool:
        sizes, costs = np.array([point.key for point in record.points]).T
        bounds = record.bounds(np.append(sizes[:-1], record.limit))
        fewest, least = (size + encoding.existing for size in (sizes[0], record.least_size()))
        return bool(np.all(costs - bounds <= options.gap * costs) and fewest - least <= options.gap * fewest)

    with own_threads():
        search = Search(encoding, record, options, clock, on_front and (lambda snapshot: on_front(present(snapshot))))
        search.adopt(options.warm_start)
        bound_front(record, link_targets=encoding.problem.targets is Targets.LINKS)
        search.send()
        greedy = None if encoding.problem.survive_failure else _offer_greedy(encoding, record, clock)
        if record.instance.totals is not None:
            # Link flows, above all, are often cheapest from counters alone.
            with interruptible(clock.deadline().within(_COUNTERS_ALONE_SHARE * clock.limit).over_after):
                if counted := completed(record.instance, record.instance.has_scanner):
                    search.admit([counted])
        return present(search.run(near_enough))


def _offer_greedy(encoding: Encoding, record: Record, clock: Clock) -> Baseline | None:
    instance: Instance = record.instance
    if_short = min(_GREEDY_SECONDS, _GREEDY_SHARE_IF_SHORT * clock.limit)
    end = clock.now() + max(_GREEDY_SHARE * clock.limit, if_short, _GREEDY_GRACE)

    def give_up() -> bool:
        clock.charge(2e-5)
        return clock.now() > end or clock.reason(_GREEDY_GRACE) is not None

    if clock.reason(_GREEDY_GRACE) or (chosen := greedy_scanners(instance, give_up)) is None:
        return None
    placement = instance.place(mask_of(chosen, instance.link_count), instance.has_counter)
    record.offer(placement)
    return Baseline(cost=encoding.money(placement.score), sensor_count=placement.size + encoding.existing)


def _front(encoding: Encoding, snapshot: Snapshot, greedy: Baseline | None, clock: Clock) -> Front:
    record = snapshot.record
    *bounds, cheapest = record.point_bounds()
    points = [
        Point(
            cost=encoding.money(point.score),
            sensor_count=point.size + encoding.existing,
            proven=proven,
            cost_lower_bound=encoding.money(bound),
            schemes=schemes,
            schemes_exhausted=exhausted,
            shared=shared(schemes),
        )
        for point, proven, bound, (schemes, exhausted) in zip(
            record.points, record.proven(), bounds, snapshot.schemes, strict=True
        )
    ]
    return Front(
        status=Status.FEASIBLE if record.open_sizes() else Status.OPTIMAL,
        stop_reason=snapshot.reason,
        points=tuple(reversed(points)),
        cost_lower_bound=encoding.money(cheapest),
        sensor_count_lower_bound=record.least_size() + encoding.existing,
        greedy=greedy,
        critical_links=() if record.instance.critical is None else encoding.numbering.ids(record.instance.critical),
        elapsed_seconds=clock.elapsed(),
    )


def shared(schemes: tuple[Scheme, ...]) -> Layout:
    """The sensors that all the schemes have."""
    first, *others = schemes
    scanners, counters = first.scanners, first.counters
    for other in others:
        scanners = tuple(filter(set(other.scanners).__contains__, scanners))
        counters = tuple(filter(set(other.counters).__contains__, counters))
    return Layout(scanners, counters)
