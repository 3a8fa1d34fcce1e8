"""The numpy callback that checks the rank of CP-SAT's candidates: each gives a valid layout, cuts, or both."""

from collections.abc import Callable

import numpy as np

from nslp.observability.incidence import Mask, mask_of
from nslp.search.cpsat.model import Model, Outcome, Tactic
from nslp.search.instance import Placement
from nslp.search.rows.pool import Row, RowPool
from nslp.search.state.record import IMPOSSIBLE
from nslp.search.timing.clock import Deadline

_CUTS_A_CANDIDATE = 30
_REJECTS_A_ROUND = 12


def solve_lazily(
    model: Model,
    deadline: Deadline,
    seed: int,
    on_layout: Callable[[Placement], object],
    tactic: Tactic,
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
        return sum(rejected) >= _REJECTS_A_ROUND

    outcome = model.solve(deadline, seed, judge, tactic)
    return Outcome(outcome.bound, outcome.exhausted and (outcome.bound == IMPOSSIBLE or not rejected[-1]))


def examine(pool: RowPool, values: Mask, has_counters: bool, deadline: Deadline) -> tuple[list[Row], Placement | None]:
    """The rows that a candidate breaks, and the candidate itself or its repair."""
    instance = pool.instance
    scanners, counters = values[: pool.counter], values[pool.counter : pool.needy]
    space = instance.blind_space(scanners, np.flatnonzero(counters) if has_counters else None)
    unknown = instance.unknown(space)
    uncounted = ~values[pool.needy : pool.missed]
    if instance.weights is not None:
        placement = instance.place(scanners, counters, int(instance.weights[unknown].sum()))
        claimed = unknown[~values[pool.missed + unknown]]
        if not len(claimed):
            return [], placement
        rows = pool.group_rows(space.leaders, scanners, uncounted & ~values[pool.missed + pool.route_target])
        return rows + pool.rank_cuts(space, claimed, scanners, _CUTS_A_CANDIDATE), placement

    if has_counters and not len(unknown) and not instance.lone_routes:
        return [], instance.place(scanners, counters)
    rows = pool.group_rows(space.leaders, scanners, uncounted)
    if not len(unknown):
        return rows, instance.place(scanners, counters if has_counters else mask_of(space.basis, len(scanners)))
    rows += pool.rank_cuts(space, unknown, scanners, _CUTS_A_CANDIDATE)
    return rows, repair(pool, scanners, counters, deadline)


def repair(pool: RowPool, scanners: Mask, counters: Mask, deadline: Deadline) -> Placement | None:
    """Add sensors until every target is known, keeping the cuts met on the way. None if time runs out."""
    instance = pool.instance
    chosen = np.concatenate((scanners | instance.has_scanner, counters | instance.has_counter))
    scanners, counters = chosen[: pool.counter], chosen[pool.counter :]
    prices = np.concatenate((instance.scanner_cost, instance.counter_cost))
    every_route = instance.totals is None
    while True:
        space = instance.blind_space(scanners, None if every_route else np.flatnonzero(counters))
        deadline.clock.charge(instance.work())
        if not len(unknown := instance.unknown(space)):
            return instance.place(scanners, mask_of(space.basis, len(scanners)))
        if deadline.over():
            return None
        rows = pool.rank_cuts(space, unknown, scanners, _CUTS_A_CANDIDATE)
        pool.add(rows)
        if every_route:
            counters[:] = False
        for row in rows:
            options = np.array(row[1:], np.int64)
            if not len(options):
                return None
            if not chosen[options].any():
                chosen[options[prices[options].argmin()]] = True
