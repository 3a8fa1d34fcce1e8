"""Every route, O-D and link flow as an `Estimate`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from nslp.flows.inference import Inference
from nslp.flows.likely import Determined
from nslp.flows.ranges import reach
from nslp.flows.results import Estimate
from nslp.flows.survey import Survey
from nslp.observability.catalogue import Catalogue
from nslp.observability.confusions import confusions
from nslp.observability.growth import pass_matrix
from nslp.observability.incidence import Floats

TAIL = 0.05
# The model's figures are given to a thousandth of a trip.
DECIMALS = 3
# A gamma distribution of a lesser shape has nearly all its weight at zero, and its 95th percentile falls.
_LEAST_SHAPE = 0.1
_TOTALS_AT_ONCE = 4096


@dataclass(frozen=True)
class Moments:
    """For each flow of a catalogue: the model's mean over the listed routes, its variance, and the unlisted trips.

    Those of a link are in `unlisted`. Those of an O-D pair cannot be told, so `hidden` has what they may be.
    """

    means: Floats
    variances: Floats
    unlisted: Floats
    hidden: Floats
    lump: float

    @classmethod
    def of(cls, inference: Inference, heard: Survey, catalogue: Catalogue) -> "Moments":
        listed = inference.evidence.listed
        totals = pass_matrix(catalogue.totals, listed)
        means = totals @ inference.trips[:listed]
        blocks = (totals[at : at + _TOTALS_AT_ONCE] for at in range(0, len(means), _TOTALS_AT_ONCE))
        variances = np.concatenate([np.mean((block @ inference.draws[:listed]) ** 2, axis=1) for block in blocks])
        unlisted, hidden = np.zeros((2, len(means)))
        hidden[catalogue.pairs] = inference.unlisted_load * means[catalogue.pairs]
        if len(inference.trips) > listed:
            unlisted[catalogue.links], variances[catalogue.links] = _unlisted_on_links(
                inference, heard, catalogue, means[catalogue.links], variances[catalogue.links]
            )
        return cls(means, variances, unlisted, hidden, inference.unlisted_lump)


def _unlisted_on_links(
    inference: Inference, heard: Survey, catalogue: Catalogue, means: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    """Scanners see the unlisted traffic, and counters count it. Elsewhere it is taken to follow the listed."""
    evidence, links = inference.evidence, heard.numbering.numbers(catalogue.link_ids)
    unlisted = inference.unlisted_load * means
    lumps = unlisted * inference.unlisted_lump
    variances = variances * (1 + inference.unlisted_load) ** 2 + lumps

    counted = np.flatnonzero(np.isin(links, heard.counted[~inference.suspects]))
    counts = heard.counts[links[counted]]
    errors = (np.nan_to_num(heard.counter_errors[links[counted]], nan=inference.counter_error) * counts) ** 2
    trust = lumps[counted] / np.maximum(lumps[counted] + errors, 1e-300)
    unlisted[counted] += trust * (counts - means[counted] - unlisted[counted])
    variances[counted] = (1 - trust) ** 2 * variances[counted] + trust**2 * errors

    scanned = np.flatnonzero(heard.scanners[links])
    passes = evidence.route_scanners.T.tocsr()[(np.cumsum(heard.scanners) - 1)[links[scanned]]]
    unlisted[scanned] = passes[:, evidence.listed :] @ inference.trips[evidence.listed :]
    variances[scanned] = np.mean((passes @ inference.draws) ** 2, axis=1)
    return np.maximum(unlisted, 0), variances


def _interval(means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """That of a gamma distribution, which is skewed for small flows and never negative."""
    variances = np.maximum(variances, 1e-12)
    shapes = np.clip(means**2 / variances, _LEAST_SHAPE, 1e9)
    low, high = ((special.gammaincinv(shapes, tail) - shapes) / np.sqrt(shapes) for tail in (TAIL, 1 - TAIL))
    return np.maximum(means + low * np.sqrt(variances), 0), means + high * np.sqrt(variances)


def estimates(
    catalogue: Catalogue, determined: Determined, trips: Floats, moments: Moments, *, exact: bool, tight: bool
) -> dict[str, Any]:
    """The `routes`, `od_pairs` and `links` of an answer. With `exact`, known flows take the readings as they stand."""
    totals, known = pass_matrix(catalogue.totals, len(trips)), determined.known
    if exact:
        solution = determined.solution
        floor, ceiling, reached = _ranges(catalogue, determined, solution.flows, solution.decimals, tight)
        likely = np.where(known, solution.values, np.clip((totals @ trips).round(DECIMALS), floor, ceiling))
        low, high = _interval(moments.means, moments.variances)
        # The flows as they stand may lie far from the model's, and have the same errors about them.
        around = _interval(likely, moments.variances * (np.abs(likely - moments.means) ** 2 > 4 * moments.variances))
        low, high = np.minimum(low, around[0]), np.maximum(high, around[1])
    else:
        floor, ceiling, reached = _ranges(catalogue, determined, trips, DECIMALS, False)
        likely = (totals @ trips + moments.unlisted).round(DECIMALS)
        low = _interval(likely, moments.variances)[0]
        high = _interval(likely + moments.hidden, moments.variances + moments.hidden * moments.lump)[1]
    low, high = np.minimum(low.round(DECIMALS), likely), np.maximum(high.round(DECIMALS), likely)
    if not exact:
        floor, ceiling, reached = np.minimum(floor, low), np.maximum(ceiling + moments.unlisted, high), known
    columns = known, np.where(known, likely, floor), np.where(known, likely, ceiling), reached, likely, low, high
    found = [
        Estimate(
            value=best if is_known else None,
            low=least,
            high=None if math.isinf(most) else most,
            tight=is_tight,
            likely=best,
            likely_low=lower,
            likely_high=upper,
        )
        for is_known, least, most, is_tight, best, lower, upper in zip(*(c.tolist() for c in columns), strict=True)
    ]
    return {
        "routes": dict(zip(catalogue.route_ids, found[catalogue.routes], strict=True)),
        "od_pairs": dict(zip(catalogue.pair_ids, found[catalogue.pairs], strict=True)),
        "links": dict(zip(catalogue.link_ids, found[catalogue.links], strict=True)),
    }


def _ranges(
    catalogue: Catalogue, determined: Determined, flows: Floats, decimals: int, tight: bool
) -> tuple[Floats, Floats, Any]:
    """How far the open flows can move from these route flows with no reading changed, and whether they reach that."""
    equations, unknown = determined.equations, np.flatnonzero(~determined.known)
    lows, highs, reached = np.zeros(len(determined.known)), np.zeros(len(determined.known)), determined.known.copy()
    if len(unknown):
        totals = catalogue.totals.take(unknown)
        fitted = pass_matrix(totals, len(flows)) @ flows
        limits = reach(
            equations.matrix, equations.group_count, flows, *confusions(equations.space), totals, tight=tight
        )
        # Rounded outwards, unless an end is a round number but for the noise of the arithmetic.
        outwards = 0.49 * 10.0**-decimals
        lows[unknown] = np.maximum((fitted - limits.fall - outwards).round(decimals), 0) + 0.0
        highs[unknown], reached[unknown] = (fitted + limits.rise + outwards).round(decimals), limits.tight
    return lows, highs, reached
