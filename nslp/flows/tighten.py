"""Tight ranges by linear programming, as far as a fixed amount of work goes.

The solver is not trusted with safety: each bound is worked out from its dual values, which gives a valid bound
whatever they are. Every solution also shows, for all other parts at once, which of their bounds are reached.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp  # type: ignore[import-untyped]

from nslp.observability.incidence import Floats, Ints, Mask

# Counted, not timed, so that the same readings give the same answer. A unit is a matrix entry visited.
_WORK = 1e9
_SOLVE_OVERHEAD = 30_000
_PASSES_PER_SOLVE = 20
# Relative to the largest reach of a route in the confusion.
_REACHED = 1e-8


@dataclass(frozen=True)
class Reach:
    """How far each of some flows can fall and rise, at most, and whether both limits are reached."""

    fall: Floats
    rise: Floats
    tight: Mask


@dataclass(frozen=True)
class Tangle:
    """A confusion's routes, its rows of the readings, and the parts of totals in it, the most wanted first."""

    routes: Ints
    rows: Ints
    parts: Ints


def tighten(bounds: Reach, tangles: list[Tangle], rows: Any, passes: Any, fall: Floats, rise: Floats) -> None:
    """Narrow the parts' `bounds` in place, small confusions first. `fall` and `rise` are the routes' own limits."""
    work = _WORK
    for tangle in sorted(tangles, key=lambda tangle: len(tangle.routes)):
        if work <= 0:
            break
        routes, parts = tangle.routes, tangle.parts
        limits = np.array([bounds.fall[parts], bounds.rise[parts]])
        program = _Program(rows[tangle.rows][:, routes], fall[routes], rise[routes])
        bounds.tight[parts], work = _narrow(program, passes[parts][:, routes], limits, work)
        bounds.fall[parts], bounds.rise[parts] = limits


def _narrow(program: "_Program", passes: Any, limits: Floats, work: float) -> tuple[Mask, float]:
    """Lower the limits, one row for falls and one for rises. Gives the parts that are now tight and the work left."""
    reached = np.zeros_like(limits)
    tolerance = _REACHED * program.scale
    for part in range(limits.shape[1]):
        for side, sign in enumerate((-1, 1)):
            if work <= 0 or limits[side, part] <= reached[side, part] + tolerance:
                continue
            span = slice(*passes.indptr[part : part + 2])
            limit, change, spent = program.maximise(passes.indices[span], sign * passes.data[span], work)
            work -= spent + passes.nnz
            limits[side, part] = min(limits[side, part], limit)
            if change is not None:
                np.maximum(reached, np.outer((-1, 1), passes @ change), out=reached)
    tight = limits <= reached + tolerance
    return tight[0] & tight[1], work


class _Program:
    """The changes of one confusion's route flows that stay within limits and change no row."""

    def __init__(self, rows: Any, fall: Floats, rise: Floats) -> None:
        self.scale = float(max(fall.max(), rise.max())) or 1.0
        self._columns, self._fall, self._rise = rows.T.tocsr(), fall, rise
        self._size = rows.nnz + sum(rows.shape)
        model = linear_solver_pb2.MPModelProto(maximize=True)
        for low, high in zip((-fall / self.scale).tolist(), (rise / self.scale).tolist(), strict=True):
            model.variable.add(lower_bound=low, upper_bound=high)
        for start, stop in pairwise(rows.indptr.tolist()):
            routes, passes = rows.indices[start:stop].tolist(), rows.data[start:stop].tolist()
            model.constraint.add(lower_bound=0, upper_bound=0, var_index=routes, coefficient=passes)
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._solver.LoadModelFromProto(model)

    def maximise(self, routes: Ints, weights: Floats, work: float) -> tuple[float, Floats | None, float]:
        """A limit on this weighted sum of changes, the change that reaches it if one was found, and the work spent."""
        solver, objective = self._solver, self._solver.Objective()
        objective.Clear()
        objective.SetMaximization()
        for route, weight in zip(routes.tolist(), weights.tolist(), strict=True):
            objective.SetCoefficient(solver.variable(route), weight)
        # Without presolve, each solve starts from the last one's basis.
        solver.SetSolverSpecificParametersAsString(
            f"use_preprocessing: false max_number_of_iterations: {int(work / self._size) + 1}"
        )
        status = solver.Solve()
        spent = _SOLVE_OVERHEAD + self._size * (_PASSES_PER_SOLVE + max(solver.iterations(), 0))
        if status != solver.OPTIMAL:
            return np.inf, None, spent
        # A message that is filled again keeps the memory of its earlier contents.
        response = linear_solver_pb2.MPSolutionResponse()
        solver.FillSolutionResponseProto(response)
        reduced = -(self._columns @ np.array(response.dual_value))
        reduced[routes] += weights
        limit = float(np.maximum(reduced * self._rise, -reduced * self._fall).sum())
        return limit, np.array(response.variable_value) * self.scale, spent
