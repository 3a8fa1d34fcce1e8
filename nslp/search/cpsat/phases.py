"""CP-SAT on all phases at once: a copy of the budget model for each, with the same lazy cuts."""

from collections.abc import Callable

import numpy as np

from nslp.observability.incidence import Mask
from nslp.search.cpsat.model import Model
from nslp.search.cpsat.rank_callback import REJECTS_A_ROUND, examine
from nslp.search.cpsat.solver import Settings, Tactic
from nslp.search.instance import Placement
from nslp.search.rows.pool import RowPool
from nslp.search.rows.relaxation import Relaxation
from nslp.search.timing.clock import Deadline

Plan = list[Placement]


def missed_by(plan: Plan) -> int:
    """The weight missed over all phases."""
    return sum(layout.score for layout in plan)


def improve_plan(
    pool: RowPool, caps: list[int], missed: int, seed: int, deadline: Deadline, on_plan: Callable[[Plan], object]
) -> int:
    """One round of looking for a plan that misses less weight in all. Gives a weight that no plan gets under."""
    model = _plan_model(pool, caps)
    model.minimise(np.tile(model.relaxation.score, len(caps)), missed - 1)
    return min(_solve(model, len(caps), seed, deadline, on_plan), missed)


def cheapen_plan(
    pool: RowPool, caps: list[int], plan: Plan, seed: int, deadline: Deadline, on_plan: Callable[[Plan], object]
) -> int:
    """One round of looking for as good a plan that spends less. Gives a sum that no such plan gets under."""
    model, spent = _plan_model(pool, caps), plan[-1].size
    model.between(np.tile(model.relaxation.score, len(caps)), 0, missed_by(plan))
    model.minimise(np.pad(model.relaxation.size, ((len(caps) - 1) * pool.variables.count, 0)), spent - 1)
    return min(_solve(model, len(caps), seed, deadline, on_plan), spent)


def _plan_model(pool: RowPool, caps: list[int]) -> Model:
    model = Model(Relaxation.of(pool), copies=len(caps))
    for only, cap in zip(np.eye(len(caps), dtype=np.int64), caps, strict=True):
        model.between(np.kron(only, model.relaxation.size), 0, cap)
    _purchases_stay(model, len(caps))
    return model


def _solve(model: Model, phases: int, seed: int, deadline: Deadline, on_plan: Callable[[Plan], object]) -> int:
    pool, rejects = model.pool, 0

    def judge(values: Mask) -> bool:
        nonlocal rejects
        examined = [examine(pool, phase, True, deadline) for phase in np.split(values, phases)]
        pool.add(row for rows, _ in examined for row in rows)
        on_plan([layout for _, layout in examined if layout])
        rejects += any(rows for rows, _ in examined)
        return rejects >= REJECTS_A_ROUND

    return model.solve(Settings(Tactic.QUICK, seed, confirm=True), deadline, judge).bound


def _purchases_stay(model: Model, phases: int) -> None:
    """Only an existing counter may give way to a scanner."""
    instance, variables = model.instance, model.variables
    bought = np.flatnonzero(np.append(instance.can_scan, instance.can_count & ~instance.has_counter)).tolist()
    for start in range(0, (phases - 1) * variables.count, variables.count):
        for sensor in bought:
            model.clause((~(start + sensor), start + variables.count + sensor))
