"""Flows from readings that are taken as they stand."""

import math
from dataclasses import dataclass

import numpy as np

from nslp.flows.equations import Equations
from nslp.flows.fit import fit
from nslp.flows.results import Residual
from nslp.observability.catalogue import Catalogue
from nslp.observability.growth import pass_matrix
from nslp.observability.incidence import Floats, Lists, Mask

# What floating point computes is kept to this many digits of the largest reading.
_DIGITS = 10


@dataclass(frozen=True)
class Solution:
    """Route `flows` that fit the readings best, and the `values` of all flows, which hold where these are known."""

    flows: Floats
    values: Floats
    residuals: tuple[Residual, ...]
    decimals: int


def solve_exactly(equations: Equations, catalogue: Catalogue, known: Mask) -> Solution:
    """Exact if some non-negative flows give the readings, and else their non-negative least-squares fit."""
    decimals = _DIGITS - math.ceil(math.log10(max(equations.readings.max(initial=0), 1e-100)))
    exact = _exact_values(equations, catalogue.totals)
    if exact is not None and (exact[known] < 0).any():
        exact = None
    residuals: tuple[Residual, ...] = ()
    if exact is not None and not equations.space.dimension:
        flows = exact[catalogue.routes]
    else:
        flows = fit(equations.matrix, equations.readings, equations.group_count)
        residuals = _residuals(equations, flows, decimals)
    fitted = pass_matrix(catalogue.totals, len(flows)) @ flows
    return Solution(flows, fitted.round(decimals + 1) if exact is None or residuals else exact, residuals, decimals)


def _exact_values(equations: Equations, totals: Lists) -> Floats | None:
    """The totals under flows that give exactly the readings, each the nearest float to its true value."""
    if (solution := equations.exact_solution()) is None:
        return None
    numerators, denominator = solution
    # What lies outside these limits is no flow, and may not fit a float.
    sums = np.clip(totals.sums(numerators[totals.values]), -denominator, 10**100 * denominator)
    return np.array(sums / denominator, np.float64)


def _residuals(equations: Equations, flows: Floats, decimals: int) -> tuple[Residual, ...]:
    fitted = equations.matrix @ flows
    departures = np.abs(fitted - equations.readings).round(decimals)
    return tuple(
        Residual(
            sensor=equations.names[row][0],
            links=equations.names[row][1],
            reading=float(equations.readings[row]),
            fitted=float(fitted[row].round(decimals + 1)),
        )
        for row in np.argsort(-departures, kind="stable")[: np.count_nonzero(departures)].tolist()
    )
