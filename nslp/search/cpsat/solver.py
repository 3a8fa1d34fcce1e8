"""Running CP-SAT: its parameters, stopping it, and what its answer may be taken to show."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from threading import Event, Thread
from types import MappingProxyType

import numpy as np
from ortools.sat.python import cp_model

from nslp.observability.incidence import Mask
from nslp.search.state.record import IMPOSSIBLE
from nslp.search.timing.clock import Deadline

_WATCH_SECONDS = 0.02
# CP-SAT's deterministic seconds run about this much slower than the wall.
_SECONDS_PER_WORK = 1.5

_LIGHT = {
    "linearization_level": 2,
    "cut_level": 0,
    "add_lp_constraints_lazily": False,
    "max_presolve_iterations": 1,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}


class Tactic(Enum):
    """CP-SAT's parameters for each kind of question. Clauses enter the LP only at linearization level 2."""

    QUICK = MappingProxyType(_LIGHT)
    """For models solved in milliseconds, where presolve and cutting planes cost more than they save."""
    BOUND = MappingProxyType({"linearization_level": 2, "optimize_with_lb_tree_search": True, "symmetry_level": 0})
    """Branches to raise the LP bound."""
    CORES = MappingProxyType({"linearization_level": 0, "optimize_with_core": True})
    """Collects unsatisfiable cores. By far the best where counters are few, and useless where they are many."""
    LIST = MappingProxyType(_LIGHT | {"enumerate_all_solutions": True})


@dataclass(frozen=True)
class Outcome:
    """`bound` holds for every solution of the model. `exhausted` means that the search was complete."""

    bound: int
    exhausted: bool
    work: float = 0.0
    solutions: int = 0


def run_cpsat(
    model: cp_model.CpModel, deadline: Deadline, seed: int, on_solution: Callable[[Mask], bool], tactic: Tactic
) -> Outcome:
    """Search until `on_solution` returns true or the deadline is over."""
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = 1
    parameters.random_seed = seed
    parameters.catch_sigint_signal = False
    for name, value in tactic.value.items():
        setattr(parameters, name, value)
    if deadline.clock.repeatable:
        parameters.max_deterministic_time = deadline.left() / _SECONDS_PER_WORK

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
