"""From the evidence to the likely trips. Each round finds the mode, then learns what the mode was conditional on."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from nslp.flows import unlisted
from nslp.flows.evidence import Evidence
from nslp.flows.posterior import Counters, Draws, Point, Posterior
from nslp.flows.prior import (
    MISREAD,
    POOL,
    SCALE,
    UNLISTED,
    UNTAGGED,
    USUAL_COUNTER_ERROR,
    USUAL_MISREAD_RATE,
    Forecast,
    Prior,
    Spread,
    Stated,
)
from nslp.observability.incidence import Floats, Ints, Mask

_MOST_ROUNDS = 8
_MOST_STEPS = 25
# The rounds end once no spread changes by more than this, in logs.
_SETTLED = 0.1
# No log flow or logit moves further in one step.
_LONGEST_STEP = 2.0
# Draws are as many as give this many numbers, within limits. With the fewest, an interval's width is good to 9%.
_DRAWN_NUMBERS, _FEWEST_DRAWS, _MOST_DRAWS = 600_000, 64, 1000
# A counter is suspect this many standard deviations from what the other readings give.
_SUSPECT = 4.0
# Counters must show untagged vehicles by this many standard deviations before any are believed in.
_UNTAGGED_SHOWN = 3.0
# Mending leaves about this share of misreads: those with two wrong characters.
_UNMENDED = 0.05
# Unless the reads say otherwise, at most this share of the misses are misreads.
_MISREAD_MISSES = 0.2


@dataclass(frozen=True, kw_only=True)
class Inference:
    """The posterior. Routes are those of `evidence`, the unlisted ones last.

    Attributes:
        trips: The mean number that each route made. `draws` are departures from it, a column each.
        means: The flows of which those are a Poisson sample, with the variances of their logs in `doubts`.
        logits: Of the chance that each scanner reads a plate rightly, with standard deviations in `logit_errors`.
        pool_error: The standard deviation of the logit that the scanners scatter about.
        counted: What each counter should have read.
        unlisted_load: The unlisted traffic on a link, as a share of the listed. It comes in lumps of `unlisted_lump`.
    """

    evidence: Evidence
    trips: Floats
    draws: Floats
    means: Floats
    doubts: Floats
    logits: Floats
    logit_errors: Floats
    pool_error: float
    misread_rate: float
    tagged_share: float
    counter_error: float
    counter_freedom: float
    counted: Floats
    suspects: Mask
    unlisted_load: float
    unlisted_lump: float


def infer(evidence: Evidence, forecast: Forecast, stated: Stated, *, intervals: bool = True) -> Inference:
    """Without `intervals`, the draws are only the few that learning needs."""
    learner = _Learner(evidence, forecast, stated)
    for _ in range(_MOST_ROUNDS):
        if not learner.learn(learner.climb()):
            break
    return learner.conclude(learner.climb(), intervals)


class _Learner:
    def __init__(self, evidence: Evidence, forecast: Forecast, stated: Stated) -> None:
        self._evidence, self._stated, self._prior = evidence, stated, Prior(forecast, stated)
        self._unseen_spread = forecast.unseen
        self._rng = np.random.default_rng(0)
        self._counter_spread = Spread(USUAL_COUNTER_ERROR)
        self._suspects, self._cleared = np.zeros((2, len(evidence.counts)), np.bool_)
        self._load = self._lump = self._counter_freedom = 0.0
        self._first = True
        self._untagged_open = stated.tagged_share is None and bool(len(evidence.counts) and evidence.trips.any())
        if stated.tagged_share is None and not self._untagged_open:
            self._prior.fix(UNTAGGED, 0)
        self._start(forecast)

    def _start(self, forecast: Forecast) -> None:
        """The forecast at the scale of the readings, then a few steps of expectation-maximisation."""
        evidence, prior, stated = self._evidence, self._prior, self._stated
        prior.add_routes(len(evidence.signatures) - evidence.listed)
        unknowns, logs = prior.centres.copy(), np.full(len(evidence.signatures), forecast.logs.mean())
        unknowns[prior.rates] += np.isnan(stated.read_rates) * unknowns[POOL]
        logs[: evidence.listed] = forecast.logs
        unknowns[prior.routes] = logs
        read, wanted = Point(evidence, prior, unknowns).fit.shown.sum(), evidence.trips.sum()
        if not len(evidence.trips) or read < 1e-6 * np.exp(logs).sum():
            read = (evidence.passes @ np.exp(forecast.logs)).sum() * (1 + unknowns[UNTAGGED])
            wanted = evidence.counts.sum()
        unknowns[prior.routes] += np.log((wanted + 0.5) / read) if read else 0
        for place in (SCALE, UNLISTED):
            unknowns[place] = unknowns[prior.routes].mean()
            prior.centres[place] = unknowns[place] - prior.route_variances().mean() / 2
        self._unknowns = unknowns
        self._add_routes(unlisted.strangers(evidence))
        evidence, unknowns = self._evidence, self._unknowns
        start, free = np.exp(unknowns[prior.routes]), np.isnan(stated.read_rates) & (stated.read_rate is None)
        for _ in range(6):
            fit = Point(evidence, prior, unknowns).fit
            unknowns[prior.routes] = np.log((fit.seen + 1) / (fit.shown / fit.means + 1 / start))
            if free.any() and evidence.complete:
                passed = evidence.route_scanners.T @ (fit.seen + fit.means - fit.shown)
                rate = (evidence.reads[free].sum() + 0.9) / (passed[free].sum() + 1)
                unknowns[POOL] = unknowns[prior.rates][free] = special.logit(min(rate, 0.999))
        point = Point(evidence, prior, unknowns)
        self._counted = evidence.passes @ point.trips[: evidence.listed]
        if self._untagged_open:
            unknowns[UNTAGGED] = max(np.median((evidence.counts + 1) / (self._counted + 1)) - 1, 0)
        self._note_unlisted(point.trips)
        self._centre_misreads()

    def _add_routes(self, patterns: Ints) -> None:
        if len(patterns):
            logs = np.log(self._evidence.trips[patterns])
            if len(self._evidence.signatures) == self._evidence.listed:
                self._unknowns[UNLISTED] = self._prior.centres[UNLISTED] = logs.mean()
            self._unknowns = np.concatenate((self._unknowns, logs))
            self._evidence = self._evidence.with_routes(patterns)
            self._prior.add_routes(len(patterns))

    def _note_unlisted(self, trips: Floats) -> None:
        listed, others = np.split(np.maximum(trips, 0), [self._evidence.listed])
        sizes = np.split(self._evidence.signatures.sizes, [self._evidence.listed])
        if others.any():
            self._load = float(others @ sizes[1] / max(listed @ sizes[0], others @ sizes[1] / 10))
            self._lump = float(others @ others / others.sum())

    def _centre_misreads(self) -> None:
        if self._stated.misread_rate is None and self._evidence.scanner_count:
            missed = special.expit(-np.median(self._unknowns[self._prior.rates]))
            usual = min(USUAL_MISREAD_RATE, _MISREAD_MISSES * missed) * (_UNMENDED if self._stated.mended else 1)
            self._unknowns[MISREAD] += np.log(usual) - self._prior.centres[MISREAD] if self._first else 0
            self._prior.centres[MISREAD] = np.log(usual)

    def _counter_variances(self) -> tuple[Floats, Floats]:
        """Of each counter's error, and the part that comes from the spread being learnt."""
        stated, counts = self._stated, self._evidence.counts
        sizes = np.maximum(counts, self._counted) if self._first else np.maximum(self._counted, counts / 2)
        # At first no counter is trusted far, so that a broken one stands out and does not bend the flows.
        spread = 3 * self._counter_spread.value if self._first else self._counter_spread.value
        learnt = np.isnan(stated.counter_errors) * (spread * sizes) ** 2
        known = (np.nan_to_num(stated.counter_errors) ** 2 + stated.filling_errors**2) * sizes**2
        # Which counters the unlisted routes pass is not known.
        return learnt + known + self._load * self._lump * sizes + 1e-7 * (1 + sizes), learnt

    def climb(self) -> Posterior:
        evidence, prior = self._evidence, self._prior
        passes = sparse.csr_array(evidence.passes * (1 + self._load))
        passes.resize((len(evidence.counts), len(evidence.signatures)))
        ignored = self._suspects * (10 * (1 + np.maximum(evidence.counts, self._counted))) ** 2
        self._counters = Counters(passes, evidence.counts, self._counter_variances()[0] + ignored)
        posterior = Posterior(evidence, prior, self._counters, Point(evidence, prior, self._unknowns))
        # A rise this small moves each unknown by about a thirtieth of its standard deviation.
        enough = 0.01 + 2e-5 * len(evidence.signatures)
        for _ in range(_MOST_STEPS):
            step, promise = posterior.newton_step()
            if promise < enough or (point := self._along(posterior, step)) is None:
                break
            self._unknowns = point.unknowns
            del posterior
            posterior = Posterior(evidence, prior, self._counters, point)
        return posterior

    def _along(self, posterior: Posterior, step: Floats) -> Point | None:
        height = posterior.log_density(posterior.point)
        limits = np.full(len(step), _LONGEST_STEP)
        limits[UNTAGGED] = (1 + self._unknowns[UNTAGGED]) / 2
        for length in 0.4 ** np.arange(8):
            point = Point(self._evidence, self._prior, self._unknowns + np.clip(length * step, -limits, limits))
            if posterior.log_density(point) > height:
                return point
        return None

    def _draw(self, posterior: Posterior, thorough: bool) -> Draws:
        numbers = _DRAWN_NUMBERS // 4 if self._stated.drifting else _DRAWN_NUMBERS
        count = int(np.clip(numbers // len(self._unknowns), _FEWEST_DRAWS, _MOST_DRAWS))
        return posterior.draw(count if thorough else count // 8, self._rng, 0.005 if thorough else 0.02)

    def learn(self, posterior: Posterior) -> bool:
        """Whether enough changed for another round."""
        prior, draws, trips = self._prior, self._draw(posterior, False), posterior.trips()
        again = prior.learn(self._unknowns, draws.freedom) > _SETTLED or self._first
        # The unknown is the log of a route's mean, which lies above the mean of its log by half the variance.
        prior.centres[prior.routes] = 0.5 / (1 / prior.route_variances() + posterior.information)
        again |= not self._stated.settled and self._judge_counters(posterior, draws, trips)
        if self._untagged_open and self._unknowns[UNTAGGED] < _UNTAGGED_SHOWN * _size(draws.unknowns[UNTAGGED]):
            prior.fix(UNTAGGED, 0)
            self._unknowns[UNTAGGED], self._untagged_open, again = 0, False, True
        self._first = False
        self._note_unlisted(trips)
        self._centre_misreads()
        if self._stated.drifting or not self._evidence.scanner_count:
            return again
        logits, misread_rate = self._unknowns[prior.rates], np.exp(self._unknowns[MISREAD])
        spread = min(prior.rate_spread.value, prior.rate_spread.start)
        evidence, fit = self._evidence, posterior.point.fit
        doubted = unlisted.bypassed(evidence, fit, *prior.forecast_at(self._unknowns))
        found = unlisted.too_common(evidence, fit, logits, spread, misread_rate, doubted)
        self._add_routes(found)
        return again or bool(len(found))

    def _judge_counters(self, posterior: Posterior, draws: Draws, trips: Floats) -> bool:
        counters, (variances, learnt) = self._counters, self._counter_variances()
        self._counted = counters.passes @ trips
        # Both scores compare a count with what all the other readings give.
        counts, counted = counters.counts + 1, self._counted + 1
        # Flows in doubt are skewed, so an excess is measured in logs.
        apart = np.minimum(np.abs(counts - counted), counted * np.abs(np.log(counts / counted)))
        apart /= np.sqrt(variances + _size(counters.passes @ draws.trips) ** 2)
        scores = np.where(self._suspects, apart, np.abs(posterior.pulls) / np.sqrt(draws.pull_variances + 1e-300))
        # A broken counter makes its neighbours look wrong too, so only the worst go in one round.
        untried = ~self._suspects & ~self._cleared
        accused = untried & (scores > max(_SUSPECT, 0.8 * scores[untried].max(initial=0)))
        cleared = self._suspects & (scores < _SUSPECT - 1)
        self._suspects, self._cleared = (self._suspects | accused) & ~cleared, self._cleared | cleared
        changed = bool(accused.any() or cleared.any())
        weights = learnt / counters.variances * (scores < _SUSPECT)
        squares, freedom = posterior.pulls**2 * counters.variances, draws.pull_variances * counters.variances
        self._counter_freedom = float(weights @ freedom)
        if self._first:
            return changed
        return self._counter_spread.learn(squares, freedom, weights) > _SETTLED or changed

    def conclude(self, posterior: Posterior, intervals: bool) -> Inference:
        prior, unknowns = self._prior, self._unknowns
        draws, trips = self._draw(posterior, intervals), posterior.trips()
        errors = _size(draws.unknowns)
        self._note_unlisted(trips)
        unseen = (self._evidence.signatures.sizes == 0) & (self._counters.passes.sum(axis=0) == 0)
        factors = self._unseen_spread * self._rng.standard_normal(draws.trips.shape[1])
        return Inference(
            evidence=self._evidence,
            trips=trips,
            draws=draws.trips + np.outer(trips * unseen, factors),
            means=posterior.point.fit.means,
            doubts=errors[prior.routes] ** 2,
            logits=unknowns[prior.rates],
            logit_errors=errors[prior.rates],
            pool_error=float(errors[POOL]),
            misread_rate=float(np.exp(unknowns[MISREAD])),
            tagged_share=1 / (1 + max(unknowns[UNTAGGED], 0))
            if self._untagged_open
            else self._stated.tagged_share or 1.0,
            counter_error=self._counter_spread.value,
            counter_freedom=self._counter_freedom,
            counted=self._counters.passes @ trips,
            suspects=self._suspects,
            unlisted_load=self._load,
            unlisted_lump=self._lump,
        )


def _size(draws: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(draws**2, axis=-1)))
