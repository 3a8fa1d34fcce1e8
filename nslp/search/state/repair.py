"""From a layout that falls short to a valid one."""

import numpy as np

from nslp.observability.incidence import Mask, mask_of
from nslp.search.instance import Placement
from nslp.search.rows.pool import RowPool
from nslp.search.rows.rank_cuts import rank_cuts
from nslp.search.timing.clock import Deadline

# Each cut gets a sensor, so more cuts a step mean fewer eliminations and a dearer layout.
_CUTS_A_STEP = 30


def repair(pool: RowPool, scanners: Mask, counters: Mask, deadline: Deadline) -> Placement | None:
    """Add sensors until every target is known, keeping the cuts met on the way. None if time runs out."""
    instance = pool.instance
    chosen = np.concatenate((scanners | instance.has_scanner, counters | instance.has_counter))
    scanners, counters = chosen[pool.variables.scanner.all], chosen[pool.variables.counter.all]
    prices = np.concatenate((instance.scanner_cost, instance.counter_cost))
    every_route = instance.totals is None
    while True:
        space = instance.blind_space(scanners, None if every_route else np.flatnonzero(counters))
        deadline.clock.charge(instance.work())
        if not len(unknown := instance.unknown(space)):
            return instance.place(scanners, mask_of(space.basis, len(scanners)))
        if deadline.over():
            return None
        rows = rank_cuts(pool.variables, space, unknown, scanners, _CUTS_A_STEP)
        pool.add(rows)
        if every_route:
            counters[:] = False
        for row in rows:
            options = np.array(row.variables, np.int64)
            if not len(options):
                return None
            if not chosen[options].any():
                chosen[options[prices[options].argmin()]] = True
