"""The CP-SAT model: scanning-map distinctness, the choice of counters, and the cuts found so far."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
from ortools.sat.python import cp_model

from nslp.observability.groups import signatures
from nslp.observability.incidence import Ints, Mask
from nslp.search.cpsat.solver import Outcome, Settings, Tactic, run_cpsat
from nslp.search.instance import Placement
from nslp.search.rows.distinctness import enough_counters_row
from nslp.search.rows.relaxation import Relaxation
from nslp.search.rows.row import Row, clause
from nslp.search.state.staircase import IMPOSSIBLE
from nslp.search.timing.clock import Deadline


class Model:
    """With several `copies`, one for each phase of a plan, the variables are repeated and each copy has every row."""

    def __init__(self, relaxation: Relaxation, copies: int = 1) -> None:
        self.relaxation = relaxation
        self.pool = relaxation.pool
        self.instance, self.variables = self.pool.instance, self.pool.variables
        self._model = cp_model.CpModel()
        self._proto = self._model.proto
        self._starts = range(0, copies * self.variables.count, self.variables.count)
        for lower, upper in zip(relaxation.lower.tolist() * copies, relaxation.upper.tolist() * copies, strict=True):
            self._proto.variables.add().domain.extend((lower, upper))
        self._stated: set[Row] = set()
        self._largest_row = 0
        if relaxation.counters:
            self._one_sensor_a_link()
            self._existing_counters_stay()
            self._enough_counters()
        if self.instance.lone_routes:
            self._scanned_routes_are_alone()

    def _one_sensor_a_link(self) -> None:
        for link in np.flatnonzero(self.instance.can_scan & self.instance.can_count).tolist():
            for start in self._starts:
                self.clause((~(start + link), ~(start + self.variables.counter(link))))

    def _existing_counters_stay(self) -> None:
        for link in np.flatnonzero(self.instance.has_counter).tolist():
            self._state(clause(link, self.variables.counter(link)))

    def _enough_counters(self) -> None:
        for start in self._starts:
            self.between(np.pad(enough_counters_row(self.variables), (start, 0)), 0, IMPOSSIBLE)

    def _scanned_routes_are_alone(self) -> None:
        scannable = signatures(self.instance.incidence, self.instance.can_scan)
        for route in range(self.instance.route_count):
            links = scannable[route].tolist()
            self.clause((self.variables.needs_counter(route), *links))
            constraint = self._proto.constraints.add()
            constraint.enforcement_literal.append(self.variables.needs_counter(route))
            constraint.bool_and.literals.extend([~link for link in links])

    def _state(self, row: Row) -> None:
        for start in self._starts:
            variables = [start + variable for variable in row.variables] if start else row.variables
            if row.need == 1:
                self.clause(variables)
            else:
                terms = Counter(variables)
                self._linear(list(terms), [min(n, row.need) for n in terms.values()], row.need, IMPOSSIBLE)

    def clause(self, literals: Iterable[int]) -> None:
        """One of these is true. `~v` is the negation of variable v."""
        self._proto.constraints.add().bool_or.literals.extend(list(literals))

    def between(self, terms: Ints, least: int, most: int) -> None:
        variables = np.flatnonzero(terms)
        self._linear(variables.tolist(), terms[variables].tolist(), least, most)

    def _linear(self, variables: list[int], factors: list[int], least: int, most: int) -> None:
        self._largest_row = max(self._largest_row, sum(map(abs, factors)))
        linear = self._proto.constraints.add().linear
        linear.vars.extend(variables)
        linear.coeffs.extend(factors)
        linear.domain.extend((least, most))

    def minimise(self, terms: Ints, most: int) -> None:
        variables = np.flatnonzero(terms)
        self._largest_row = max(self._largest_row, int(np.abs(terms).sum()))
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

    def solve(self, settings: Settings, deadline: Deadline, on_solution: Callable[[Mask], bool]) -> Outcome:
        """Search with the pool's present rows, until `on_solution` returns true or the deadline is over."""
        for index, row in enumerate(self.relaxation.rows()):
            if not index % 1024 and deadline.over():
                return Outcome(-IMPOSSIBLE, exhausted=False)
            if row not in self._stated:
                self._stated.add(row)
                # Tree rows only slow the search for cores. Survival cuts are the model itself.
                if row.need == 1 or settings.tactic is not Tactic.CORES or self.instance.critical is not None:
                    self._state(row)

        count = self._starts.stop
        outcome = run_cpsat(
            self._model, self._largest_row, settings, deadline, lambda found: on_solution(found[:count])
        )
        deadline.clock.charge(outcome.work + 2e-3 + 1e-5 * len(self._stated))
        deadline.clock.charge(outcome.solutions * 3 * self.instance.work())
        return outcome
