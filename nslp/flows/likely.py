"""The likely flows of one survey or period, and the choice between the model and the readings as they stand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nslp.flows.equations import Equations
from nslp.flows.exact import Solution, solve_exactly
from nslp.flows.inference import Inference, infer
from nslp.flows.prior import Forecast, Stated
from nslp.flows.survey import Survey
from nslp.observability.catalogue import Catalogue
from nslp.observability.incidence import Floats, Mask

# A sensor that read nothing is dead if a working one had less chance than this of seeing no vehicle. A counter's
# zero is a reading, so it gets more benefit of the doubt than a scanner's silence.
_SCANNER_SILENCE, _COUNTER_SILENCE = 0.01, 0.002


class Determined:
    """Which flows a survey's working sensors determine."""

    def __init__(self, survey: Survey, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self.equations: Equations = survey.equations()
        self.known = catalogue.known(self.equations.space, self.equations.counters)

    @cached_property
    def solution(self) -> Solution:
        return solve_exactly(self.equations, self._catalogue, self.known)


@dataclass(frozen=True)
class Likely:
    """The answer for one survey.

    Attributes:
        heard: The survey that the model saw, without the sensors that read nothing.
        trusted: The survey without the `dead` and `suspect` sensors.
        exact: Set where the readings are taken as they stand. The model then gives only the intervals.
        trips: By listed route.
    """

    heard: Survey
    trusted: Survey
    inference: Inference
    dead: Mask
    suspect: Mask
    exact: Determined | None
    trips: Floats


def find_likely(survey: Survey, catalogue: Catalogue, forecast: Forecast, *, intervals: bool = True) -> Likely:
    """Silence is no evidence until the other sensors have said how much traffic there was."""
    silent = survey.scanners & (survey.reads == 0) & (survey.complete or not len(survey.patterns))
    heard = survey.without(silent | (survey.counts == 0))
    inference = infer(heard.evidence(), forecast, heard.stated(), intervals=intervals)
    chances = np.where(survey.scanners, _SCANNER_SILENCE, _COUNTER_SILENCE)
    dead = ((silent & survey.complete) | (survey.counts == 0)) & (_chance_of_none(survey, inference) < chances)
    suspect = np.zeros_like(dead)
    suspect[heard.counted] = inference.suspects
    trusted = survey.without(dead | suspect)

    exact = None
    if survey.flawless and not survey.complete:
        trusted, exact = survey, Determined(survey, catalogue)
    elif survey.flawless and not _shows_loss(alive := survey.without(dead), inference):
        # A count that only the forecast speaks against still stands.
        determined = Determined(alive, catalogue)
        if not determined.solution.residuals:
            trusted, exact = alive, determined
    trips = inference.trips[: inference.evidence.listed]
    if exact is None:
        trusted = trusted.without(silent & survey.complete)
    else:
        trips = exact_trips(trusted, exact, forecast, trips)
    return Likely(heard, trusted, inference, dead, suspect, exact, trips)


def _chance_of_none(survey: Survey, inference: Inference) -> Floats:
    """That no vehicle passed each link. A route's trips are negative binomial, since their mean is in doubt."""
    listed, links = inference.evidence.listed, survey.numbering.incidence.links
    doubts = np.clip(inference.doubts[:listed], 1e-6, 1)
    surprises = np.log1p(inference.trips[:listed] * doubts) / doubts
    return np.asarray(np.exp(-links.sums(surprises[links.values])))


def _shows_loss(survey: Survey, inference: Inference) -> bool:
    """Whether some plates were missed, or the counters saw traffic that the scanners show to be unlisted."""
    evidence = inference.evidence
    unmatched = ~survey.matched()
    partial = np.diff(evidence.ways[:, : evidence.listed].indptr) > 0
    return bool((unmatched & (partial | bool(len(survey.counted)))).any()) or inference.tagged_share < 1


def exact_trips(survey: Survey, exact: Determined, forecast: Forecast, modelled: Floats) -> Floats:
    """Route flows if no sensor errs. The forecast shares out what the readings leave open.

    Where readings disagree some sensor does err, so the open flows are the `modelled` ones.
    """
    known, solution, trips = exact.known[: len(modelled)], exact.solution, modelled
    if not known.all() and not solution.residuals:
        none = np.zeros(len(survey.counted))
        stated = Stated(
            read_rates=np.ones(survey.scanners.sum()),
            counter_errors=none,
            filling_errors=none,
            read_rate=1.0,
            misread_rate=0.0,
            tagged_share=1.0,
            settled=True,
        )
        trips = infer(survey.evidence(), forecast, stated, intervals=False).trips[: len(known)]
    return np.where(known, solution.values[: len(known)], trips)
