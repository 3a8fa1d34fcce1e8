"""A bound from counting readings: n independent flows need n of them, and s scanners give at most 2^s - 1.

It is what settles layouts with few scanners, where the linear bound is weakest.
"""

import numpy as np

from nslp.observability.blind import BlindSpace
from nslp.observability.groups import UNSCANNED
from nslp.observability.incidence import Ints
from nslp.search.instance import Instance
from nslp.search.state.record import Record
from nslp.search.state.staircase import IMPOSSIBLE

_LARGEST_MATRIX = 500_000


def bound_front(record: Record, *, link_targets: bool) -> None:
    instance = record.instance
    if instance.totals is None:
        return
    needed = _link_rank(instance) if link_targets else len(instance.totals)
    sizes, costs = _least_spending(instance, np.array([needed]))
    caps: dict[int, int] = {}
    cheapest = IMPOSSIBLE
    for size, cost in sorted(zip(sizes[:, 0].tolist(), costs[:, 0].tolist(), strict=True)):
        caps.setdefault(size - 1, cheapest)
        cheapest = min(cheapest, cost)
    record.bound_below({size: cost for size, cost in caps.items() if size >= 0} | {record.limit: cheapest})


def bound_budget(record: Record) -> None:
    """Only for targets that share no route, and so are independent."""
    weights = record.instance.weights
    assert weights is not None
    costs = _least_spending(record.instance, np.arange(1, len(weights) + 1))[1].min(axis=0)
    missed = np.cumsum(np.sort(weights))[::-1]
    caps = {
        min(cost - 1, record.limit): least
        for cost, least in zip(costs[::-1].tolist(), missed[::-1].tolist(), strict=True)
        if cost
    }
    record.bound_below(caps)


def _least_spending(instance: Instance, readings: Ints) -> tuple[Ints, Ints]:
    """For each number of new scanners (row) and of readings (column), the fewest sensors on bare links and least cost.

    The last row stands for that many scanners or more.
    """
    incidence = instance.incidence
    scanner_costs = np.append(0, np.cumsum(np.sort(instance.scanner_cost[instance.can_scan & ~instance.has_scanner])))
    counter_costs = np.append(0, np.cumsum(np.sort(instance.counter_cost[instance.can_count & instance.bare])))
    scanners = np.arange(min(len(scanner_costs), instance.route_count.bit_length() + 1))[:, None]
    placed = np.minimum(scanners + np.count_nonzero(instance.has_scanner), 40)
    groups = np.where(placed > 0, instance.route_count, 0) if incidence.ordered or incidence.repeats else 2**placed - 1
    existing = np.count_nonzero(instance.has_counter)
    counters = np.maximum(readings - groups - existing, 0)
    costs = scanner_costs[scanners] + counter_costs[np.minimum(counters, len(counter_costs) - 1)]
    return np.maximum(scanners - existing, 0) + counters, np.where(counters < len(counter_costs), costs, IMPOSSIBLE)


def _link_rank(instance: Instance) -> int:
    """At most the number of independent link flows: on a large problem only some routes are used."""
    routes = np.arange(0, instance.route_count, -(-instance.route_count * instance.link_count // _LARGEST_MATRIX))
    leaders = np.full(instance.route_count, UNSCANNED)
    return len(BlindSpace(instance.incidence, leaders, np.arange(instance.link_count), routes).basis)
