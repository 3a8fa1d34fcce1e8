"""Flows by period. Each period is fitted with the whole survey's flows and rates as its forecast."""

from dataclasses import replace

import numpy as np
from scipy import special

from nslp.flows.inference import infer
from nslp.flows.intervals import Moments, estimates
from nslp.flows.likely import Determined, Likely, exact_trips
from nslp.flows.prior import Forecast
from nslp.flows.results import PeriodFlows
from nslp.flows.survey import Survey
from nslp.observability.catalogue import Catalogue


def period_flows(
    survey: Survey, whole: Likely, overall: Moments, catalogue: Catalogue, forecast: Forecast
) -> tuple[PeriodFlows, ...]:
    inference, periods = whole.inference, survey.readings.periods
    evidence, listed = inference.evidence, inference.evidence.listed
    forecast = forecast.for_period(inference.means[:listed], inference.doubts[:listed])
    unlisted = evidence.signatures.take(np.arange(listed, len(evidence.signatures)))
    fits, read = [], 0.0
    for index, period in enumerate(periods):
        part = survey.with_totals(f"readings.periods[{index}]", period.patterns, period.counters)
        read += part.trips.sum()
        trusted = replace(part, scanners=whole.trusted.scanners, counters=whole.trusted.counters)
        heard = replace(part, scanners=whole.heard.scanners & part.complete, counters=whole.heard.counters)
        heard = heard.without(whole.suspect)
        stated = heard.stated()
        if part.complete:
            stated = replace(
                stated,
                read_rates=special.expit(inference.logits),
                counter_errors=np.nan_to_num(stated.counter_errors, nan=inference.counter_error),
                misread_rate=inference.misread_rate,
                tagged_share=inference.tagged_share,
                pool_error=inference.pool_error,
            )
        found = infer(heard.evidence(unlisted if part.complete else None), forecast, stated)
        determined = Determined(trusted, catalogue)
        exact = whole.exact is not None and not (part.complete and determined.solution.residuals)
        trips = found.trips[:listed]
        trips = exact_trips(trusted, determined, forecast, trips) if exact else trips
        moments = Moments.of(found, heard, catalogue)
        if part.complete:
            # The forecast came from these same reads, so its error does not average out against theirs.
            parts = np.minimum(moments.means / np.maximum(overall.means, 1e-9), 1)
            moments = replace(moments, variances=moments.variances + parts**2 * overall.variances)
        fits.append((determined, trips, moments, exact))

    # The whole knows more than the periods do, so they are scaled to add up to it, if they cover it.
    summed = np.maximum(sum(trips for _, trips, _, _ in fits), 1e-300)
    scales = whole.trips / summed if survey.complete and np.isclose(read, survey.trips.sum()) else 1.0
    return tuple(
        PeriodFlows(
            start=period.start, **estimates(catalogue, known, trips * scales, moments, exact=exact, tight=False)
        )
        for period, (known, trips, moments, exact) in zip(periods, fits, strict=True)
    )
