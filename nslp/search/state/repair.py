"""From a layout that falls short to a valid one."""

from collections import Counter

import numpy as np

from nslp.observability.incidence import Mask, mask_of
from nslp.search.instance import Placement
from nslp.search.rows.pool import RowPool
from nslp.search.rows.rank_cuts import rank_cuts
from nslp.search.rows.row import Row, Variables
from nslp.search.rows.survival import failure_cuts
from nslp.search.timing.clock import Deadline

# Each cut gets a sensor, so more cuts a step mean fewer eliminations and a dearer layout.
_CUTS_A_STEP = 30
# Every sensor may fail, and one elimination serves them all.
_FAILURE_CUTS_A_STEP = 300


def repair(pool: RowPool, scanners: Mask, counters: Mask, deadline: Deadline) -> Placement | None:
    """Add sensors until the layout is valid, keeping the cuts met on the way. None if time runs out."""
    instance, variables = pool.instance, pool.variables
    if instance.critical is not None:
        return _repair_for_failures(pool, instance.place(scanners, counters), deadline)
    chosen = np.concatenate((scanners | instance.has_scanner, counters | instance.has_counter))
    scanners, counters = chosen[variables.scanner.all], chosen[variables.counter.all]
    prices = np.concatenate((instance.scanner_cost, instance.counter_cost))
    every_route = instance.totals is None
    while True:
        space = instance.blind_space(scanners, None if every_route else np.flatnonzero(counters))
        deadline.clock.charge(instance.work())
        if not len(unknown := instance.unknown(space)):
            return instance.place(scanners, mask_of(space.basis, len(scanners)))
        if deadline.over():
            return None
        rows = rank_cuts(variables, space, unknown, scanners, _CUTS_A_STEP)
        pool.add(rows)
        if every_route:
            counters[:] = False
        for row in rows:
            options = np.array(row.variables, np.int64)
            if not len(options):
                return None
            if not chosen[options].any():
                chosen[options[prices[options].argmin()]] = True


def survival_cuts(variables: Variables, layout: Placement, deadline: Deadline) -> list[Row]:
    """The cuts that a layout breaks, as it stands or after a failure. It survives if there are none."""
    instance = variables.instance
    space = instance.blind_space(layout.scanners, np.flatnonzero(layout.counters))
    if len(unknown := instance.unknown(space)):
        rows = rank_cuts(variables, space, unknown, layout.scanners, _FAILURE_CUTS_A_STEP)
    else:
        rows = failure_cuts(variables, space, layout.scanners, layout.counters, _FAILURE_CUTS_A_STEP)
    deadline.clock.charge(5 * instance.work() + 5e-5 * len(rows))
    return rows


def _repair_for_failures(pool: RowPool, layout: Placement, deadline: Deadline) -> Placement | None:
    while rows := survival_cuts(pool.variables, layout, deadline):
        pool.add(rows)
        if deadline.over():
            return None
        layout = _meet(pool.variables, layout, rows)
    return layout


def _meet(variables: Variables, layout: Placement, rows: list[Row]) -> Placement:
    """Give each broken row one more sensor: the one in most of the rows for its price."""
    instance = variables.instance
    chosen = np.concatenate((layout.scanners, layout.counters))
    scanners, counters = chosen[variables.scanner.all], chosen[variables.counter.all]
    uses = Counter(variable for row in rows for variable in row.variables)
    prices = np.concatenate((instance.scanner_cost, instance.counter_cost)).tolist()
    for row in rows:
        if np.count_nonzero(chosen[list(row.variables)]) < row.need:
            # A second sensor on a link that the row already counts would only replace the first.
            taken = {variables.link_of(variable) for variable in row.variables if chosen[variable]}
            options = [one for one in row.variables if variables.link_of(one) not in taken]
            options = [one for one in options if not scanners[variables.link_of(one)]]
            chosen[max(options, key=lambda one: uses[one] / (prices[one] + 0.5))] = True
            counters &= ~scanners
    return instance.place(scanners, counters)
