"""The numpy callback that checks the rank of CP-SAT's candidates: each gives a valid layout, cuts, or both."""

from collections.abc import Callable

import numpy as np

from nslp.observability.groups import scan_groups
from nslp.observability.incidence import Ints, Mask, mask_of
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
# After this many rejects a restart with their cuts does more than searching on without them. One
# reject with deeper cuts is enough.
REJECTS_A_ROUND = 12
# Cuts from larger layouts pay once a problem has needed this many rows, and while its checks are quick.
_STUBBORN_ROWS, _QUICK_CHECK = 500, 1e-3
# So many larger layouts are drawn. Each adds scanners and counters on up to these shares of the links.
_LARGER_LAYOUTS = 16
_MORE_SENSORS = np.array([[0.1], [0.7]])
_MOST_DEEPER_CUTS = 100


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
        # A candidate, or its repair, can make every flow known and still break the paper's rule.
        if placement is not None and pool.instance.follows_rules(placement):
            on_layout(placement)
        rejected.append(bool(rows))
        return sum(rejected) >= (1 if _wants_deeper_cuts(pool) else REJECTS_A_ROUND)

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
        rows += rank_cuts(variables, space, claimed, scanners, _CUTS_A_CANDIDATE)
        return rows + _deeper_cuts(pool, values, claimed, deadline), placement

    if has_counters and not len(unknown) and not instance.lone_routes:
        return [], instance.place(scanners, counters)
    rows = group_rows(variables, space.leaders, scanners, uncounted)
    if not len(unknown):
        return rows, instance.place(scanners, counters if has_counters else mask_of(space.basis, len(scanners)))
    rows += rank_cuts(variables, space, unknown, scanners, _CUTS_A_CANDIDATE)
    return rows + _deeper_cuts(pool, values, unknown, deadline), repair(pool, scanners, counters, deadline)


def _wants_deeper_cuts(pool: RowPool) -> bool:
    instance = pool.instance
    if instance.totals is None or instance.critical is not None:
        return False
    return len(pool) >= _STUBBORN_ROWS and instance.work() <= _QUICK_CHECK


def _deeper_cuts(pool: RowPool, values: Mask, claimed: Ints, deadline: Deadline) -> list[Row]:
    """Cuts from layouts that hold the candidate and still miss a target that it claims.

    Where only some flows are wanted, a candidate is blind to very many, and the next one differs by a single sensor.
    A flow that escapes more sensors gives a shorter cut, which rules out those neighbours too.
    """
    if not _wants_deeper_cuts(pool):
        return []
    instance, variables = pool.instance, pool.variables
    rng, held = (
        np.random.default_rng(len(pool)),
        np.stack((values[variables.scanner.all], values[variables.counter.all])),
    )
    rows: list[Row] = []
    for _ in range(_LARGER_LAYOUTS):
        scanners, counters = held | (rng.random(held.shape) < rng.random((2, 1)) * _MORE_SENSORS)
        space = instance.blind_space(scanners, np.flatnonzero(counters))
        unknown = np.intersect1d(claimed, instance.unknown(space))
        rows += rank_cuts(variables, space, unknown, scanners + rng.random(len(scanners)), _CUTS_A_CANDIDATE)
        deadline.clock.charge(5 * instance.work())
    broken = [row for row in dict.fromkeys(rows) if not values[list(row.variables)].any()]
    return sorted(broken, key=lambda row: len(row.variables))[:_MOST_DEEPER_CUTS]


def _examine_failures(pool: RowPool, values: Mask, deadline: Deadline) -> tuple[list[Row], Placement | None]:
    instance, variables = pool.instance, pool.variables
    candidate = instance.place(values[variables.scanner.all], values[variables.counter.all])
    if not (rows := survival_cuts(variables, candidate, deadline)):
        return [], candidate
    leaders = scan_groups(instance.incidence, candidate.scanners)
    rows += group_rows(variables, leaders, candidate.scanners, ~values[variables.needs_counter.all])
    return rows, repair(pool, candidate.scanners, candidate.counters, deadline)
