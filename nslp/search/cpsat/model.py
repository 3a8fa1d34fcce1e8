"""The CP-SAT model: scanning-map distinctness, the choice of counters, and the cuts found so far."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum
from threading import Event, Thread
from types import MappingProxyType

import numpy as np
from ortools.sat.python import cp_model

from nslp.observability.groups import signatures
from nslp.observability.incidence import Ints, Mask
from nslp.search.instance import Placement
from nslp.search.rows.pool import Row
from nslp.search.rows.relaxation import Relaxation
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


class Model:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.pool = relaxation.pool
        self.instance = self.pool.instance
        self._model = cp_model.CpModel()
        self._proto = self._model.proto
        for lower, upper in zip(relaxation.lower.tolist(), relaxation.upper.tolist(), strict=True):
            self._proto.variables.add().domain.extend((lower, upper))
        self._stated: set[Row] = set()
        if relaxation.counters:
            self._one_sensor_a_link()
            self._existing_counters_stay()
            self._enough_counters()
        if self.instance.lone_routes:
            self._scanned_routes_are_alone()

    def _one_sensor_a_link(self) -> None:
        for link in np.flatnonzero(self.instance.can_scan & self.instance.can_count).tolist():
            self.clause((~link, ~(self.pool.counter + link)))

    def _existing_counters_stay(self) -> None:
        for link in np.flatnonzero(self.instance.has_counter).tolist():
            self.clause((link, self.pool.counter + link))

    def _enough_counters(self) -> None:
        terms = np.zeros(self.pool.width, np.int64)
        terms[self.pool.counter : self.pool.needy], terms[self.pool.needy : self.pool.missed] = 1, -1
        self.between(terms, 0, IMPOSSIBLE)

    def _scanned_routes_are_alone(self) -> None:
        scannable = signatures(self.instance.incidence, self.instance.can_scan)
        for route in range(self.instance.route_count):
            links = scannable[route].tolist()
            self.clause((self.pool.needy + route, *links))
            constraint = self._proto.constraints.add()
            constraint.enforcement_literal.append(self.pool.needy + route)
            constraint.bool_and.literals.extend([~link for link in links])

    def clause(self, literals: Iterable[int]) -> None:
        """One of these is true. `~v` is the negation of variable v."""
        self._proto.constraints.add().bool_or.literals.extend(list(literals))

    def between(self, terms: Ints, least: int, most: int) -> None:
        variables = np.flatnonzero(terms)
        self._linear(variables.tolist(), terms[variables].tolist(), least, most)

    def _linear(self, variables: list[int], factors: list[int], least: int, most: int) -> None:
        linear = self._proto.constraints.add().linear
        linear.vars.extend(variables)
        linear.coeffs.extend(factors)
        linear.domain.extend((least, most))

    def minimise(self, terms: Ints, most: int) -> None:
        variables = np.flatnonzero(terms)
        self._proto.objective.vars.extend(variables.tolist())
        self._proto.objective.coeffs.extend(terms[variables].tolist())
        self._proto.objective.domain.extend((0, most))

    def keep_away_from(self, placements: list[Placement], least: int) -> None:
        """Maximise the distance to the nearest of these layouts, from `least` up."""
        nearest = len(self._proto.variables)
        self._proto.variables.add().domain.extend((least, max(least, self.instance.link_count)))
        for placement in placements:
            # A bare link differs if it gets any sensor, and a link with a sensor if it loses that one.
            held = np.concatenate((placement.scanners, placement.counters))
            terms = np.tile(~(placement.scanners | placement.counters), 2).astype(np.int64) - held
            variables = np.flatnonzero(terms)
            self._linear([*variables.tolist(), nearest], [*terms[variables].tolist(), -1], -int(held.sum()), IMPOSSIBLE)
        self._proto.objective.vars.append(nearest)
        self._proto.objective.coeffs.append(-1)

    def solve(
        self,
        deadline: Deadline,
        seed: int,
        on_solution: Callable[[Mask], bool],
        tactic: Tactic,
    ) -> Outcome:
        """Search with the pool's present rows, until `on_solution` returns true or the deadline is over."""
        for index, row in enumerate(self.relaxation.rows()):
            if not index % 1024 and deadline.over():
                return Outcome(-IMPOSSIBLE, exhausted=False)
            if row not in self._stated:
                self._stated.add(row)
                if row[0] == 1:
                    self.clause(row[1:])
                elif tactic is not Tactic.CORES:
                    terms = Counter(row[1:])
                    self._linear(list(terms), [min(n, row[0]) for n in terms.values()], row[0], IMPOSSIBLE)

        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.num_workers = 1
        parameters.random_seed = seed
        parameters.catch_sigint_signal = False
        for name, value in tactic.value.items():
            setattr(parameters, name, value)
        if deadline.clock.repeatable:
            parameters.max_deterministic_time = deadline.left() / _SECONDS_PER_WORK

        callback = _Callback(self.pool.width, on_solution)
        finished = Event()
        watcher = Thread(target=_stop_when_over, args=(solver, deadline, callback, finished))
        watcher.start()
        try:
            status = solver.solve(self._model, callback)
        finally:
            finished.set()
            watcher.join()
        deadline.clock.charge(solver.deterministic_time * _SECONDS_PER_WORK + 2e-3 + 1e-5 * len(self._stated))
        deadline.clock.charge(callback.solutions * 3 * self.instance.work())
        if callback.error is not None:
            raise callback.error
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the model: {self._model.validate()}")
        # A stopped solve has been seen to claim more than it showed, so only its bound is believed.
        exhausted = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) and not callback.stopped
        if status == cp_model.INFEASIBLE:
            return Outcome(IMPOSSIBLE if exhausted else -IMPOSSIBLE, exhausted)
        return Outcome(math.floor(solver.best_objective_bound), exhausted)


class _Callback(cp_model.CpSolverSolutionCallback):
    def __init__(self, width: int, on_solution: Callable[[Mask], bool]) -> None:
        super().__init__()
        self._width = width
        self._on_solution = on_solution
        self.solutions = 0
        self.stopped = False
        self.error: Exception | None = None

    def on_solution_callback(self) -> None:
        self.solutions += 1
        try:
            enough = self._on_solution(np.array(list(self.response_proto.solution)[: self._width], np.bool_))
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
