"""The linear model that CP-SAT and the linear bound share."""

from dataclasses import dataclass

import numpy as np

from nslp.observability.incidence import Ints
from nslp.search.rows.pool import Row, RowPool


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
        instance = pool.instance
        counters = instance.one_counter_price is None if counters is None else counters
        lower, upper, sensors, cost, missed = np.zeros((5, pool.width), np.int64)
        scanner, counter, needy = slice(pool.counter), slice(pool.counter, pool.needy), slice(pool.needy, pool.missed)
        lower[scanner], upper[scanner] = instance.has_scanner, instance.can_scan
        sensors[scanner], cost[scanner] = instance.bare, instance.scanner_cost
        upper[needy] = (pool.route_target >= 0) & instance.can_count.any()
        if counters:
            upper[counter], sensors[counter], cost[counter] = instance.can_count, instance.bare, instance.counter_cost
        else:
            sensors[needy], cost[needy] = 1, instance.one_counter_price or 0
        if instance.weights is None:
            return cls(pool, counters, lower, upper, sensors, cost)
        upper[pool.missed :], missed[pool.missed :] = 1, instance.weights
        return cls(pool, counters, lower, upper, cost, missed)

    @classmethod
    def for_fewest(cls, pool: RowPool) -> "Relaxation":
        """For the fewest sensors at any cost. A scanner does all that a counter does, so it takes its place."""
        instance = pool.instance
        if instance.lone_routes:
            return cls.of(pool)
        counter_only = instance.can_count & ~instance.can_scan
        relaxation = cls.of(pool, counters=instance.totals is not None or bool(counter_only.any()))
        relaxation.lower[: pool.counter] |= instance.has_counter & instance.can_scan
        relaxation.upper[pool.counter : pool.needy] *= counter_only
        relaxation.upper[pool.needy : pool.missed] *= counter_only.any()
        return relaxation

    def rows(self) -> list[Row]:
        """The pool's rows that this model can state."""
        pool = self.pool
        return [row for row in pool.rows if self.counters or len(row) == 1 or not pool.counter <= row[-1] < pool.needy]
