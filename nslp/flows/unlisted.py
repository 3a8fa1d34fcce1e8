"""Finding the patterns that come from routes which the route file leaves out."""

import numpy as np
from scipy import special

from nslp.flows.evidence import Evidence, Explanation
from nslp.flows.patterns import places_among, ways_to_show
from nslp.observability.incidence import Floats, Ints, Mask

# A pattern is taken for a route if it is this many standard deviations over its expected total,
_SURPRISE = 4.0
# and this many times that total, since real misses are not quite independent,
_EXCESS = 1.5
# and has this many trips, since among so many rare patterns some must occur.
_LEAST_TRIPS = 3
# A route needs this many trips to bear witness to a scanner's rate.
_WITNESS_TRIPS = 10
# A low rate is the scanner's own if this share of its witnesses show it, and they are so many.
_AGREEING, _WITNESSES = 0.75, 4
# The route file is known to be short once this share of the trips is on no listed route.
_SHORT = 0.005
# The routes past one scanner may all stray from the forecast together by this share.
_SHARED_ERROR = 0.1
# The log of the odds by which the forecast must speak against a low rate.
_BYPASS_ODDS = 2.0


def strangers(evidence: Evidence) -> Ints:
    """The longest patterns that no route can show. Missed reads of these explain the shorter ones."""
    rows = np.flatnonzero((np.diff(evidence.ways.indptr) == 0) & (evidence.trips > 0))
    patterns = evidence.patterns.take(rows)
    return np.compress(np.diff(ways_to_show(patterns, patterns).indptr) <= 1, rows)


def bypassed(evidence: Evidence, fit: Explanation, forecast: Floats, variances: Floats) -> Mask:
    """The scanners that read as many plates as the forecast leads one to expect, though their rates came out low.

    Such a rate has been made up for by flows far over the forecast. Unlisted routes round the scanner are likelier.
    `variances` are those of the logs of the listed routes' flows about the `forecast`.
    """
    passes = evidence.route_scanners[: evidence.listed].T
    fitted, expected = (passes @ flows + 1e-9 for flows in (fit.means[: evidence.listed], forecast))
    excess = np.log(fitted / expected)
    excess -= np.median(excess)
    doubts = passes @ (variances * forecast**2) / expected**2 + 1 / (1 + evidence.reads) + _SHARED_ERROR**2
    if_sound = excess + np.log(fit.rates / np.median(fit.rates))
    return np.asarray((if_sound < excess) & (excess**2 - if_sound**2 > 2 * _BYPASS_ODDS * doubts))


def too_common(
    evidence: Evidence, fit: Explanation, logits: Floats, spread: float, misread_rate: float, doubted: Mask
) -> Ints:
    """The patterns that missed reads cannot explain.

    An unlisted route drags down the rates of the scanners that it avoids, and so hides. It does that on a few routes
    only, whereas a poor scanner misses plates on all. So a low rate is believed only if most of its routes show it,
    and it is not `doubted`.
    """
    short = fit.seen[evidence.listed :].sum() > _SHORT * fit.seen.sum()
    floored = np.maximum(logits, np.median(logits) - (spread / 2 if short else spread))

    def expected(trusted: Floats) -> Floats:
        # At a higher rate, fewer trips give the number that were read in full.
        fewer = evidence.route_scanners @ (special.log_expit(logits) - special.log_expit(trusted))
        totals: Floats = Explanation(evidence, np.log(fit.means) + fewer, trusted, misread_rate).expected
        return totals.clip(1e-100)

    unmatched = places_among(evidence.patterns, evidence.signatures) < 0
    patterns, scanners = _witnesses(evidence, fit, unmatched)
    heard = np.bincount(scanners, minlength=len(logits))
    agreeing = np.bincount(scanners, (evidence.trips > expected(floored))[patterns], len(logits))
    # One route's word is enough, unless the route file is already known to be short.
    enough = _WITNESSES if short else 1
    totals = expected(np.where((agreeing >= _AGREEING * heard) & (heard >= enough) & ~doubted, logits, floored))
    surprising = 2 * special.kl_div(evidence.trips, totals) > _SURPRISE**2
    return np.flatnonzero(unmatched & surprising & (evidence.trips >= np.maximum(_EXCESS * totals, _LEAST_TRIPS)))


def _witnesses(evidence: Evidence, fit: Explanation, unmatched: Mask) -> tuple[Ints, Ints]:
    """The patterns that are no signature and one read short of a busy route's, each with the scanner that it lacks."""
    patterns, signatures = evidence.patterns, evidence.signatures
    rows = np.repeat(np.arange(len(patterns)), np.diff(evidence.ways.indptr))
    routes = evidence.ways.indices
    near = unmatched[rows] & (signatures.sizes[routes] == patterns.sizes[rows] + 1)
    near &= (fit.seen >= _WITNESS_TRIPS)[routes]
    rows, routes = rows[near], routes[near]
    lacked = signatures.sums(signatures.values)[routes] - patterns.sums(patterns.values)[rows]
    pairs = np.unique(rows * evidence.scanner_count + lacked)
    return pairs // evidence.scanner_count, pairs % evidence.scanner_count
