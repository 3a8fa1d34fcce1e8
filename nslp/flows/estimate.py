"""Route, O-D and link flows from a layout's readings."""

import math

import numpy as np

from nslp import _checks as checks
from nslp.flows.equations import Equations
from nslp.flows.fit import fit
from nslp.flows.ranges import reach
from nslp.flows.results import Estimate, Flows, Readings, Residual
from nslp.layout import Layout
from nslp.observability.catalogue import Catalogue
from nslp.observability.confusions import confusions
from nslp.observability.growth import pass_matrix
from nslp.observability.incidence import Floats, Lists, Numbering
from nslp.observability.installed import installed
from nslp.problem import Problem

# What floating point computes is kept to this many digits of the largest reading.
_DIGITS = 10


def estimate_flows(problem: Problem, layout: Layout, readings: Readings) -> Flows:
    """Every flow that the readings determine, and a range for the others.

    The layout is taken with the problem's existing sensors. The routes' own `flow` values play no part.
    """
    checks.typed("readings", readings, Readings)
    numbering = Numbering(problem)
    scanners, counters = installed(problem, numbering, layout, readings.failed, "readings.failed")
    equations = Equations(numbering, scanners, counters, readings)
    catalogue = Catalogue(problem, numbering)
    known = catalogue.known(equations.space, equations.counters)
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
    values = fitted.round(decimals + 1) if exact is None or residuals else exact

    estimates = [Estimate(value=value, low=value, high=value, tight=True) for value in values.tolist()]
    unknown = np.flatnonzero(~known)
    if len(unknown):
        ranges = _ranges(equations, flows, catalogue.totals.take(unknown), fitted[unknown], decimals)
        for place, estimate in zip(unknown.tolist(), ranges, strict=True):
            estimates[place] = estimate
    return Flows(
        routes=dict(zip(catalogue.route_ids, estimates[catalogue.routes], strict=True)),
        od_pairs=dict(zip(catalogue.pair_ids, estimates[catalogue.pairs], strict=True)),
        links=dict(zip(catalogue.link_ids, estimates[catalogue.links], strict=True)),
        consistent=not residuals,
        residuals=residuals,
        residual_norm=math.hypot(*(residual.reading - residual.fitted for residual in residuals)),
        unmatched_groups=equations.unmatched_groups,
        missing_group_count=equations.missing_group_count,
        missing_counters=equations.missing_counters,
    )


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


def _ranges(equations: Equations, flows: Floats, totals: Lists, fitted: Floats, decimals: int) -> list[Estimate]:
    limits = reach(equations.matrix, equations.group_count, flows, *confusions(equations.space), totals)
    # Rounded outwards, unless an end is a round number but for the noise of the arithmetic.
    outwards = 0.49 * 10.0**-decimals
    lows = np.maximum((fitted - limits.fall - outwards).round(decimals), 0) + 0.0
    highs = (fitted + limits.rise + outwards).round(decimals)
    return [
        Estimate(value=None, low=low, high=None if math.isinf(high) else high, tight=tight)
        for low, high, tight in zip(lows.tolist(), highs.tolist(), limits.tight.tolist(), strict=True)
    ]
