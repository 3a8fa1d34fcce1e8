"""Non-negative least squares for many routes and few counters.

General solvers for this are dense in the routes, or too rough to tell a misfit from rounding. This is the proximal
point method, each step solved by Newton's method on the residuals. No two scan groups share a route, so a Newton
system reduces to one that is square in the counters. The flows it ends on are non-negative by construction.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from nslp.errors import NslpError
from nslp.observability.incidence import Floats

# All tolerances are relative to the largest reading.
_CONVERGED = 1e-13
_ACCEPTABLE = 1e-8
_STRIDES = (*10.0 ** np.arange(-1, 12), *[1e12] * 12)
_NEWTON_STEPS = 50


def fit(matrix: Any, readings: Floats, group_count: int) -> Floats:
    """Route flows that come closest to the readings. The first `group_count` rows of the matrix are scan groups."""
    flows = np.zeros(matrix.shape[1])
    if not readings.any():
        return flows
    scale = float(readings.max())
    wanted, residuals = readings / scale, np.zeros(len(readings))
    for stride in _STRIDES:
        before = matrix @ flows
        flows, residuals = _proximal_step(matrix, wanted, group_count, flows, residuals, stride)
        violation, fitted = _violation(matrix, wanted, flows), matrix @ flows
        # Where errors grow a lot, the slope vanishes well before the misfit stops shrinking.
        still_moving = min(np.abs(fitted - before).max(), np.abs(fitted - wanted).max())
        if violation <= _CONVERGED and still_moving <= 10 * _CONVERGED:
            break
    if not violation <= _ACCEPTABLE:
        raise NslpError("the least-squares fit did not settle; use a layout with less error growth")
    return flows * scale


def _violation(matrix: Any, wanted: Floats, flows: Floats) -> float:
    """How far the flows are from optimal: no slope where a flow is positive, and none downhill where it is zero."""
    return float(np.abs(np.minimum(flows, matrix.T @ (matrix @ flows - wanted))).max())


def _proximal_step(
    matrix: Any, wanted: Floats, group_count: int, start: Floats, residuals: Floats, stride: float
) -> tuple[Floats, Floats]:
    """Minimise the squared misfit plus the squared distance from `start` over `stride`."""
    # Updated, never recomputed: a long stride would magnify the rounding of the residuals into the flows.
    unclipped = start - stride * (matrix.T @ residuals)
    for _ in range(_NEWTON_STEPS):
        flows, positive = np.maximum(unclipped, 0), unclipped > 0
        gap = matrix @ flows - wanted - residuals
        if np.abs(gap).max() <= max(_CONVERGED / 100, 0.01 * float(np.abs(flows - start).max()) / stride):
            break
        change = _newton_change(matrix[:, np.flatnonzero(positive)], group_count, stride, gap)
        pull = matrix.T @ change
        length = _step_length(unclipped, pull, stride, float(gap @ change), float(change @ change))
        residuals = residuals + length * change
        unclipped = unclipped - length * stride * pull
        if np.array_equal(unclipped > 0, positive) and length > 0.99:
            break
    return np.maximum(unclipped, 0), residuals


def _newton_change(active: Any, group_count: int, stride: float, gap: Floats) -> Floats:
    """Solve (I + stride A A') change = gap, eliminating the groups' diagonal block first."""
    groups, counters = active[:group_count], active[group_count:]
    diagonal = 1 + stride * groups.sum(axis=1)
    cross = stride * (counters @ groups.T)
    shares = cross @ sparse.diags_array(1 / diagonal, shape=(group_count, group_count))
    reduced = (stride * (counters @ counters.T) - shares @ cross.T).toarray()
    # The reduced matrix is at least the identity; the extra term covers the rounding of the subtraction above.
    reduced[np.diag_indices_from(reduced)] += 1 + 1e-14 * stride * counters.power(2).sum(axis=1)
    rest = gap[group_count:] - shares @ gap[:group_count]
    factor = linalg.cho_factor(reduced.T, overwrite_a=True, check_finite=False)
    on_counters = linalg.cho_solve(factor, rest, check_finite=False)
    return np.concatenate(((gap[:group_count] - cross.T @ on_counters) / diagonal, on_counters))


def _step_length(unclipped: Floats, pull: Floats, stride: float, descent: float, curvature: float) -> float:
    """Where the piecewise quadratic along the Newton change is least, at most a full step."""
    flows = np.maximum(unclipped, 0)

    def slope(length: float) -> float:
        return length * curvature - descent - float(pull @ (np.maximum(unclipped - length * stride * pull, 0) - flows))

    if slope(1) <= 1e-3 * descent:
        return 1
    short, long = 0.0, 1.0
    for _ in range(60):
        middle = (short + long) / 2
        short, long = (middle, long) if slope(middle) < 0 else (short, middle)
        if long - short <= 0.01 * long:
            break
    return long
