"""Route, O-D and link flows from a layout's readings."""

import math
from typing import Any

import numpy as np

from nslp import _checks as checks
from nslp.flows import health
from nslp.flows.intervals import DECIMALS, Moments, estimates
from nslp.flows.legs import travel_times
from nslp.flows.likely import Determined, Likely, find_likely
from nslp.flows.patterns import places_among
from nslp.flows.periods import period_flows
from nslp.flows.prior import Forecast
from nslp.flows.readings import GroupTotal, Readings
from nslp.flows.results import Flows, Residual, UnlistedRoute
from nslp.flows.survey import Survey
from nslp.layout import Layout
from nslp.observability.catalogue import Catalogue
from nslp.observability.incidence import Numbering
from nslp.observability.installed import installed
from nslp.problem import Problem, Sensor

_MOST_UNLISTED = 200


def estimate_flows(problem: Problem, layout: Layout, readings: Readings) -> Flows:
    """Every flow's likely value and 90% interval, and what the readings show of the sensors.

    The layout is taken with the problem's existing sensors. The routes' own `flow` values are a weak prior, on any
    scale. The same question always gets the same answer.
    """
    checks.typed("readings", readings, Readings)
    numbering = Numbering(problem)
    survey = Survey.of(problem, numbering, layout, readings)
    catalogue, forecast = Catalogue(problem, numbering), Forecast.of(problem)
    likely = find_likely(survey, catalogue, forecast)
    inference, exact = likely.inference, likely.exact is not None
    determined = likely.exact or Determined(likely.trusted, catalogue)
    moments = Moments.of(inference, likely.heard, catalogue)
    flows = estimates(catalogue, determined, likely.trips, moments, exact=exact, tight=True)

    scanners, counters = installed(problem, numbering, layout)
    checked = health.counter_health(survey, likely, counters, flows["links"])
    unmatched = determined.equations.unmatched_groups
    if exact:
        residuals = determined.solution.residuals
        if survey.complete:
            rows = np.flatnonzero(~likely.trusted.matched()).tolist()
            unmatched = tuple(GroupTotal(survey.names(row), survey.trips[row]) for row in rows)
    else:
        departed = [(one, one.count) for one in checked if one.count is not None and one.count != one.expected]
        residuals = tuple(
            Residual(sensor=Sensor.COUNTER, links=(one.link,), reading=count, fitted=one.expected)
            for one, count in sorted(departed, key=lambda pair: -abs(pair[1] - pair[0].expected))
        )
    has_forecast = any(route.flow for route in problem.routes)
    return Flows(
        **flows,
        **_unlisted(likely, unmatched if exact and survey.complete else None),
        consistent=exact and not residuals and not (survey.complete and (unmatched or likely.dead.any())),
        modelled=not exact,
        residuals=residuals,
        residual_norm=math.hypot(*(residual.reading - residual.fitted for residual in residuals)),
        unmatched_groups=unmatched,
        missing_group_count=determined.equations.missing_group_count,
        missing_counters=determined.equations.missing_counters,
        scanners=health.scanner_health(survey, likely, scanners),
        counters=checked,
        misread_rate=0.0 if exact else round(inference.misread_rate, 5),
        tagged_share=1.0 if exact else round(float(inference.tagged_share), 5),
        counter_error=round(inference.counter_error, 5) if readings.counter_error is None else readings.counter_error,
        assumptions=tuple(health.assumptions(survey, likely, has_forecast, not determined.known.all())),
        periods=period_flows(survey, likely, moments, catalogue, forecast) if readings.periods else (),
        travel_times=travel_times(problem, numbering.ids(likely.heard.scanners), readings.legs),
    )


def _unlisted(likely: Likely, unmatched: tuple[GroupTotal, ...] | None) -> dict[str, Any]:
    """Where no plate was missed, the unlisted routes are just the `unmatched` patterns."""
    inference, evidence = likely.inference, likely.inference.evidence
    if unmatched is None:
        added = evidence.signatures.take(np.arange(evidence.listed, len(evidence.signatures)))
        names = list(map(likely.heard.names, places_among(added, evidence.patterns).tolist()))
        trips, listed = inference.trips[evidence.listed :], inference.trips[: evidence.listed].sum()
    else:
        names, trips = [tuple(one.scanners) for one in unmatched], np.array([one.total for one in unmatched])
        listed = likely.trips.sum()
    busiest = np.argsort(-trips, kind="stable")[:_MOST_UNLISTED].tolist()
    return {
        "unlisted_share": round(float(trips.sum() / (trips.sum() + listed)), 6) if trips.any() else 0.0,
        "unlisted_routes": tuple(
            UnlistedRoute(scanners=names[at], trips=round(float(trips[at]), DECIMALS)) for at in busiest
        ),
    }
