"""The numpy callback that checks the rank of CP-SAT's candidates: each gives a valid layout, cuts, or both."""

from collections.abc import Callable

import numpy as np

from nslp.observability.groups import scan_groups
from nslp.observability.incidence import Mask, mask_of
from nslp.search.cpsat.model import Model
from nslp.search.cpsat.solver import Outcome, Settings
from nslp.search.instance import Placement
from nslp.search.rows.distinctness import group_rows
from nslp.search.rows.pool import RowPool
from nslp.search.rows.rank_cuts import rank_cuts
from nslp.search.rows.row import Row
from nslp.search.state.repair import repair, survival_cuts
from nslp.search.state.staircase import IMPOSSIBLE
from nslp.search.timing.clock import Deadline

# Enough to rule out the candidate in many ways, and few enough to keep the model small.
_CUTS_A_CANDIDATE = 30
# After this many rejects a restart with their cuts does more than searching on without them.
REJECTS_A_ROUND = 12


def solve_lazily(
    model: Model, settings: Settings, deadline: Deadline, on_layout: Callable[[Placement], object]
) -> Outcome:
    """One round. CP-SAT cannot take a row mid-search, so the callback collects them for the next one.

    The outcome is exhausted only if the last candidate was valid as it stood.
    """
    pool = model.pool
    rejected: list[bool] = []

    def judge(values: Mask) -> bool:
        rows, placement = examine(pool, values, model.relaxation.counters, deadline)
        pool.add(rows)
        if placement is not None:
            on_layout(placement)
        rejected.append(bool(rows))
        return sum(rejected) >= REJECTS_A_ROUND

    outcome = model.solve(settings, deadline, judge)
    return Outcome(outcome.bound, outcome.exhausted and (outcome.bound == IMPOSSIBLE or not rejected[-1]))


def examine(pool: RowPool, values: Mask, has_counters: bool, deadline: Deadline) -> tuple[list[Row], Placement | None]:
    """The rows that a candidate breaks, and the candidate itself or its repair."""
    instance, variables = pool.instance, pool.variables
    scanners, counters = values[variables.scanner.all], values[variables.counter.all]
    if instance.critical is not None:
        return _examine_failures(pool, values, deadline)
    space = instance.blind_space(scanners, np.flatnonzero(counters) if has_counters else None)
    unknown = instance.unknown(space)
    uncounted = ~values[variables.needs_counter.all]
    if instance.weights is not None:
        placement = instance.place(scanners, counters, int(instance.weights[unknown].sum()))
        claimed = unknown[~values[variables.missed.all][unknown]]
        if not len(claimed):
            return [], placement
        rows = group_rows(
            variables, space.leaders, scanners, uncounted & ~values[variables.missed.all][variables.route_target]
        )
        return rows + rank_cuts(variables, space, claimed, scanners, _CUTS_A_CANDIDATE), placement

    if has_counters and not len(unknown) and not instance.lone_routes:
        return [], instance.place(scanners, counters)
    rows = group_rows(variables, space.leaders, scanners, uncounted)
    if not len(unknown):
        return rows, instance.place(scanners, counters if has_counters else mask_of(space.basis, len(scanners)))
    rows += rank_cuts(variables, space, unknown, scanners, _CUTS_A_CANDIDATE)
    return rows, repair(pool, scanners, counters, deadline)


def _examine_failures(pool: RowPool, values: Mask, deadline: Deadline) -> tuple[list[Row], Placement | None]:
    instance, variables = pool.instance, pool.variables
    candidate = instance.place(values[variables.scanner.all], values[variables.counter.all])
    if not (rows := survival_cuts(variables, candidate, deadline)):
        return [], candidate
    leaders = scan_groups(instance.incidence, candidate.scanners)
    rows += group_rows(variables, leaders, candidate.scanners, ~values[variables.needs_counter.all])
    return rows, repair(pool, candidate.scanners, candidate.counters, deadline)
