"""The linear model that CP-SAT and the linear bound share."""

from dataclasses import dataclass

import numpy as np

from nslp.observability.incidence import Ints
from nslp.search.rows.pool import RowPool
from nslp.search.rows.row import Row


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Variable ranges and objectives over a pool's variables. Size and score are `size @ v` and `score @ v`.

    Without `counters`, the counter variables are left out and each route that needs a counter pays for one.
    """

    pool: RowPool
    counters: bool
    lower: Ints
    upper: Ints
    size: Ints
    score: Ints

    @classmethod
    def of(cls, pool: RowPool, counters: bool | None = None) -> "Relaxation":
        instance, variables = pool.instance, pool.variables
        counters = instance.one_counter_price is None if counters is None else counters
        lower, upper, sensors, cost, missed = np.zeros((5, variables.count), np.int64)
        scanner, counter, needs_counter = variables.scanner.all, variables.counter.all, variables.needs_counter.all
        lower[scanner], upper[scanner] = instance.has_scanner, instance.can_scan
        sensors[scanner], cost[scanner] = instance.bare, instance.scanner_cost
        upper[needs_counter] = (variables.route_target >= 0) & instance.can_count.any()
        if counters:
            upper[counter], sensors[counter], cost[counter] = instance.can_count, instance.bare, instance.counter_cost
        else:
            sensors[needs_counter], cost[needs_counter] = 1, instance.one_counter_price or 0
        if instance.weights is None:
            return cls(pool, counters, lower, upper, sensors, cost)
        upper[variables.missed.all], missed[variables.missed.all] = 1, instance.weights
        return cls(pool, counters, lower, upper, cost, missed)

    @classmethod
    def for_fewest(cls, pool: RowPool) -> "Relaxation":
        """For the fewest sensors at any cost. A scanner does all that a counter does, so it takes its place."""
        instance, variables = pool.instance, pool.variables
        if instance.lone_routes:
            return cls.of(pool)
        counter_only = instance.can_count & ~instance.can_scan
        relaxation = cls.of(pool, counters=not instance.counters_follow or bool(counter_only.any()))
        relaxation.lower[variables.scanner.all] |= instance.has_counter & instance.can_scan
        relaxation.upper[variables.counter.all] *= counter_only
        relaxation.upper[variables.needs_counter.all] *= counter_only.any()
        return relaxation

    def rows(self) -> list[Row]:
        """The pool's rows that this model can state."""
        counter = self.pool.variables.counter
        return [row for row in self.pool.rows if self.counters or not (row.variables and row.variables[-1] in counter)]
