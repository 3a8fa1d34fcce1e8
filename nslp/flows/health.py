"""What the readings show of the sensors, and what had to be assumed of them."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from nslp.flows.inference import Inference
from nslp.flows.intervals import TAIL
from nslp.flows.likely import Likely
from nslp.flows.prior import READ_RATE_DOUBT, USUAL_COUNTER_ERROR, USUAL_MISREAD_RATE, USUAL_READ_RATE
from nslp.flows.results import CounterHealth, Estimate, Health, ScannerHealth
from nslp.flows.survey import Survey
from nslp.observability.incidence import Mask

# A scanner is failing if it surely reads less than this share of what the median one does,
_FAILING_SHARE = 0.85
# and its odds of a read are less than this share of that one's. Sound cameras scatter by less.
_FAILING_ODDS = 0.3
# The reads have told the common rate once they cut the doubt of its logit to this share, or of the rate to this much.
_TOLD, _TOLD_RATE = 0.4, 0.02
# The counters have told their error once so many independent checks were made of it.
_CHECKS = 6
# Learnt rates contradict a stated mean if their median is this far from it.
_CONTRADICTION = 0.05
# Less unlisted traffic than this changes no flow by much.
_NOTABLE = 0.002


def scanner_health(survey: Survey, likely: Likely, placed: Mask) -> tuple[ScannerHealth, ...]:
    """`placed` are all the layout's scanners, the failed ones too."""
    inference, reads, reporting = likely.inference, survey.reads, survey.reporting
    reach = -special.ndtri(TAIL) * inference.logit_errors
    rates = np.zeros((3, len(placed)))
    rates[:, likely.heard.scanners] = special.expit(inference.logits + np.outer([0, -1, 1], reach))
    failing = np.zeros_like(placed)
    if likely.exact is None and len(reach):
        usual = np.median(inference.logits)
        bar = min(_FAILING_SHARE * special.expit(usual), special.expit(usual + np.log(_FAILING_ODDS)))
        failing = rates[2] < bar
    rates = np.minimum(rates / (1 - inference.misread_rate), 1)
    unheard = survey.scanners & ~likely.heard.scanners & ~likely.dead
    rates[2, unheard] = 1
    if likely.exact is not None:
        rates[::2, likely.trusted.scanners & reporting] = 1
    states = {
        Health.FAILED: ~survey.scanners,
        Health.MISSING: ~reporting,
        Health.DEAD: likely.dead,
        Health.SILENT: reads == 0,
        Health.FAILING: failing,
    }
    return tuple(
        ScannerHealth(
            link=survey.numbering.link_ids[link],
            health=_health(states, link),
            reads=float(reads[link]),
            read_rate=rate,
            read_rate_low=low,
            read_rate_high=high,
        )
        for link, (rate, low, high) in zip(
            np.flatnonzero(placed).tolist(), rates.T[placed].round(4).tolist(), strict=True
        )
    )


def counter_health(
    survey: Survey, likely: Likely, placed: Mask, flows: Mapping[str, Estimate]
) -> tuple[CounterHealth, ...]:
    ids, counts = survey.numbering.link_ids, survey.counts
    states = {
        Health.FAILED: ~survey.counters,
        Health.MISSING: np.isnan(counts),
        Health.DEAD: likely.dead,
        Health.SILENT: counts == 0,
        Health.SUSPECT: likely.suspect,
    }
    expected = np.array([flows[link].likely if link in flows else 0.0 for link in ids])
    # Flows that take a doubted count as it stands cannot say what it should have been.
    doubted = np.flatnonzero(likely.dead | likely.suspect) if likely.exact else ()
    for link in doubted:
        expected[link] = likely.inference.trips[survey.numbering.incidence.links[link]].sum().round(1)
    return tuple(
        CounterHealth(
            link=ids[link],
            health=_health(states, link),
            count=None if np.isnan(counts[link]) else float(counts[link]),
            expected=float(expected[link]),
        )
        for link in np.flatnonzero(placed).tolist()
    )


def _health(states: Mapping[Health, Mask], link: int) -> Health:
    return next((health for health, links in states.items() if links[link]), Health.WORKING)


def _rate_is_told(inference: Inference) -> bool:
    usual = np.median(inference.logits)
    doubt = special.expit(usual) - special.expit(usual - inference.pool_error)
    return bool(inference.pool_error < _TOLD * READ_RATE_DOUBT or doubt < _TOLD_RATE)


def assumptions(survey: Survey, likely: Likely, has_forecast: bool, any_open: bool) -> Iterator[str]:
    inference, readings, heard = likely.inference, survey.readings, likely.heard
    counters = ~inference.suspects & np.isnan(heard.counter_errors[heard.counted])
    unstated = np.isnan(heard.stated().read_rates)
    if not len(heard.patterns) and not len(heard.counted):
        yield "No sensor read any traffic, so the open flows are guesses, and so is their scale."
    if unstated.any() and readings.read_rate is None:
        if likely.exact is not None:
            cause = "Nothing shows a missed plate" if survey.complete else "No read rate was stated"
            yield f"{cause}, so every plate is taken as read. The intervals allow for misses that would not show."
        elif not _rate_is_told(inference):
            yield (
                f"The reads say little of the read rate, so it leans on a usual {USUAL_READ_RATE:.0%}, and the "
                "intervals allow for far less. State it if you know it."
            )
    elif unstated.any() and readings.read_rate is not None and likely.exact is None:
        learnt = special.expit(np.median(inference.logits[unstated])) / (1 - inference.misread_rate)
        if abs(learnt - readings.read_rate) > _CONTRADICTION:
            yield f"The stated read rate is {readings.read_rate:.0%}, but the reads show {learnt:.0%}. Check it."
    if heard.scanners.any() and likely.exact is None:
        if readings.misread_rate is None and not readings.mended:
            yield (
                "Misreads were not mended, as hashes and serial ids cannot be. Their share, "
                f"{inference.misread_rate:.1%}, is from the trips read only once, and leans on a usual "
                f"{USUAL_MISREAD_RATE:.0%} where those say little."
            )
        if readings.tagged_share is None and not len(heard.counted):
            yield (
                "No counter checks the scanners, so every vehicle is taken to carry a plate or tag that they can "
                "read. The intervals do not allow for others: state the tagged share if there are any."
            )
    if counters.any() and inference.counter_freedom < _CHECKS:
        yield (
            f"Too few readings check the counters, so the intervals lean on a usual error of {USUAL_COUNTER_ERROR:.0%}."
        )
    if any_open:
        source = "the route file's flows" if has_forecast else "the flows of like routes, as the route file has none"
        yield f"The working sensors leave some flows open. Their likely values lean on {source}."
    if inference.unlisted_load > _NOTABLE and likely.exact is None:
        yield (
            "Away from the scanners, unlisted traffic is taken to follow the listed. Link flows include it. O-D flows "
            "do not, but their upper limits allow for it. A low read rate may be more of it, passing that scanner by."
        )
