"""Running CP-SAT: its parameters, stopping it, and what its answer may be taken to show."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from threading import Event, Thread
from types import MappingProxyType

import numpy as np
from ortools.sat.python import cp_model

from nslp.observability.incidence import Mask
from nslp.search.state.staircase import IMPOSSIBLE
from nslp.search.timing.clock import Deadline

_WATCH_SECONDS = 0.02
# CP-SAT's deterministic seconds run about this much slower than the wall.
_SECONDS_PER_WORK = 1.5

# Reports of wrong answers from ortools 9.15, by their numbers in its tracker:
# - 5293: presolve adds a row's factors in 32 bits. 5274: a false "infeasible" from presolve. So presolve is off where a
#   row's factors add up to more than this, far below 2^31, since presolve also merges and scales rows.
# - 5295 and 5025 need many workers, and 5141 needs assumptions. We use one worker, and no assumptions.
# - 3620, still open, is on a symmetric model, and symmetry was behind 2896 and 3483. So that is off.
_LARGEST_PRESOLVED = 2**20
_ALWAYS = {"num_workers": 1, "symmetry_level": 0, "catch_sigint_signal": False}
# A proof that took less work than this is made again without presolve. That may take a few times as long.
_CHEAP_PROOF = 0.1
_CONFIRMING_WORK = 0.3

_LIGHT = {
    "linearization_level": 2,
    "cut_level": 0,
    "add_lp_constraints_lazily": False,
    "max_presolve_iterations": 1,
    "cp_model_probing_level": 0,
}
_SMALL_LP = {"add_lp_constraints_lazily": True, "max_consecutive_inactive_count": 10, "cut_cleanup_target": 100}


class Tactic(Enum):
    """CP-SAT's parameters for each kind of question. Clauses enter the LP only at linearization level 2."""

    QUICK = MappingProxyType(_LIGHT)
    """For models solved in milliseconds, where presolve and cutting planes cost more than they save."""
    BRANCH = MappingProxyType(_LIGHT | _SMALL_LP | {"use_sat_inprocessing": False})
    """As light, for searches of thousands of nodes: most rows stay out of the LP, so each node is quicker."""
    BOUND = MappingProxyType({"linearization_level": 2, "optimize_with_lb_tree_search": True})
    """Branches to raise the LP bound."""
    CORES = MappingProxyType({"linearization_level": 0, "optimize_with_core": True})
    """Collects unsatisfiable cores. By far the best where counters are few, and useless where they are many."""
    LIST = MappingProxyType(_LIGHT | {"enumerate_all_solutions": True, "cp_model_presolve": False})


@dataclass(frozen=True)
class Outcome:
    """`bound` holds for every solution of the model. `exhausted` means that the search was complete."""

    bound: int
    exhausted: bool
    work: float = 0.0
    solutions: int = 0


@dataclass(frozen=True)
class Settings:
    """How to run one solve. `confirm` asks for a second opinion on a proof that users will be told of."""

    tactic: Tactic
    seed: int = 0
    confirm: bool = False


def run_cpsat(
    model: cp_model.CpModel,
    largest_row: int,
    settings: Settings,
    deadline: Deadline,
    on_solution: Callable[[Mask], bool],
) -> Outcome:
    """Search until `on_solution` returns true or time is up. No row's factors add up past `largest_row`."""
    parameters = {"cp_model_presolve": largest_row <= _LARGEST_PRESOLVED, "random_seed": settings.seed}
    parameters |= _ALWAYS | settings.tactic.value
    first = _solve(model, parameters, deadline, on_solution)
    if not (settings.confirm and first.exhausted and parameters["cp_model_presolve"] and first.work < _CHEAP_PROOF):
        return first

    better = model.clone()
    if first.bound != IMPOSSIBLE:
        better.proto.objective.domain.clear()
        better.proto.objective.domain.extend((-IMPOSSIBLE, first.bound - 1))
    second = _solve(better, parameters | {"cp_model_presolve": False}, deadline, on_solution, _CONFIRMING_WORK)
    if second.solutions:
        logging.getLogger("nslp").warning("CP-SAT's presolve gave a false proof, which is set aside.")
    return replace(second if second.solutions else first, work=first.work + second.work)


def _solve(
    model: cp_model.CpModel,
    parameters: Mapping[str, object],
    deadline: Deadline,
    on_solution: Callable[[Mask], bool],
    most_work: float = math.inf,
) -> Outcome:
    solver = cp_model.CpSolver()
    for name, value in parameters.items():
        setattr(solver.parameters, name, value)
    if deadline.clock.repeatable:
        most_work = min(most_work, deadline.left())
    solver.parameters.max_deterministic_time = most_work / _SECONDS_PER_WORK

    callback = _Callback(on_solution)
    finished = Event()
    watcher = Thread(target=_stop_when_over, args=(solver, deadline, callback, finished))
    watcher.start()
    try:
        status = solver.solve(model, callback)
    finally:
        finished.set()
        watcher.join()
    work = solver.deterministic_time * _SECONDS_PER_WORK, callback.solutions
    if callback.error is not None:
        raise callback.error
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {model.validate()}")
    # A stopped solve has been seen to claim more than it showed, so only its bound is believed.
    exhausted = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) and not callback.stopped
    if status == cp_model.INFEASIBLE:
        return Outcome(IMPOSSIBLE if exhausted else -IMPOSSIBLE, exhausted, *work)
    return Outcome(math.floor(solver.best_objective_bound), exhausted, *work)


class _Callback(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Mask], bool]) -> None:
        super().__init__()
        self._on_solution = on_solution
        self.solutions = 0
        self.stopped = False
        self.error: Exception | None = None

    def on_solution_callback(self) -> None:
        self.solutions += 1
        try:
            enough = self._on_solution(np.array(list(self.response_proto.solution), np.bool_))
        except Exception as error:
            # An exception must not unwind through the solver's C++ frames.
            self.error, enough = error, True
        if enough:
            self.stopped = True
            self.stop_search()


def _stop_when_over(solver: cp_model.CpSolver, deadline: Deadline, callback: _Callback, finished: Event) -> None:
    # A stop before the solve starts is lost, so it is repeated.
    while not finished.wait(_WATCH_SECONDS):
        if deadline.over():
            callback.stopped = True
            solver.stop_search()
