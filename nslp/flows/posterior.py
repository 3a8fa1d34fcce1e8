"""The posterior near one point, as a normal distribution: Newton steps towards its mode, and draws from it.

No matrix over all pairs of routes is formed. Systems are solved by conjugate gradients, and a draw is the solution
of one whose terms have each been given their own noise.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from nslp.flows.evidence import Evidence, Explanation, by_entry, diagonal, with_entries
from nslp.flows.prior import MISREAD, UNTAGGED, Prior
from nslp.observability.incidence import Floats

# A route with less of a pattern than this share, and than this many trips, is left out of the curvature.
_SLIGHT_SHARE, _SLIGHT_TRIPS = 0.02, 0.02
# Patterns shared by more routes stay as factors, since their products would be dense.
_WIDE = 12
# Up to this many unknowns, one factorisation is quicker than iteration.
_DENSE = 250
_MOST_ITERATIONS = 400
_NOISE_BLOCK = 8


@dataclass(frozen=True)
class Counters:
    """`passes` has a column for every route. `variances` are those of the counters' own errors."""

    passes: Any
    counts: Floats
    variances: Floats


class Point:
    """The trips that were made, given the patterns and these values of the unknowns."""

    def __init__(self, evidence: Evidence, prior: Prior, unknowns: Floats) -> None:
        self.unknowns = unknowns
        self.fit = Explanation(evidence, unknowns[prior.routes], unknowns[prior.rates], np.exp(unknowns[MISREAD]))
        self.unseen = self.fit.means * (1 + unknowns[UNTAGGED]) - self.fit.shown
        self.trips = self.fit.seen + self.unseen


@dataclass(frozen=True)
class Draws:
    """Departures from the mode, a column for each draw.

    Attributes:
        freedom: For each term of the prior, how far the readings determine it, from 0 to 1.
        pull_variances: The variance that each counter's pull would have if the model held.
    """

    unknowns: Floats
    trips: Floats
    freedom: Floats
    pull_variances: Floats


class Posterior:
    """Curvature is the sum of the squared scores of the trips, which cannot be negative.

    Counters count the trips that were made, not their means. So their errors are joined by the chance in which route
    made each trip, which correlates them.
    """

    def __init__(self, evidence: Evidence, prior: Prior, counters: Counters, point: Point) -> None:
        self._evidence, self._prior, self._counters, self.point = evidence, prior, counters, point
        fit, size = point.fit, len(point.unknowns)
        self._route_count = len(fit.means)
        identity = sparse.eye_array(size, format="csr")
        routes, rates = identity[prior.routes], identity[prior.rates]
        # A pattern's log mean moves with the log means of its routes' unseen trips, its logits, and the misreads.
        missed = routes - evidence.route_scanners @ diagonal(fit.rates) @ rates
        self._lift = sparse.vstack([missed, rates, identity[[MISREAD]]], format="csr")
        self._shares = _main_shares(fit, evidence.trips)
        genuine = diagonal(1 - fit.phantoms) @ evidence.pattern_scanners
        scores = sparse.hstack([self._shares, genuine, sparse.csr_array(fit.phantoms[:, None])], format="csr")
        self._scores = diagonal(np.sqrt(evidence.trips)) @ scores
        wide = np.diff(self._shares.indptr) > _WIDE
        narrow, self._wide = self._scores[~wide], self._scores[wide]
        self._narrow, self._wide_back, self._lift_back = (narrow.T @ narrow).tocsr(), self._wide.T, self._lift.T

        self._seen, slopes = self._shares.T @ evidence.trips, fit.shown_slopes()
        self._direct = (
            diagonal(self._seen) @ missed
            + (self._shares.T @ (diagonal(evidence.trips) @ evidence.pattern_scanners) - slopes) @ rates
            + diagonal(point.unseen) @ routes
            + sparse.csr_array(fit.means[:, None]) @ identity[[UNTAGGED]]
        )
        self._counted = counters.passes @ self._direct
        self._counted_back, self._passes_back = self._counted.T, counters.passes.T
        self._unseen = np.maximum(point.unseen, 0)
        self._weights = self._counter_weights()
        self.pulls = self._weights @ (counters.counts - counters.passes @ point.trips)

        self._slope = np.zeros(size)
        passed = evidence.route_scanners.T @ fit.seen
        self._slope[prior.routes] = fit.seen - fit.shown
        self._slope[prior.rates] = genuine.T @ evidence.trips - fit.rates * passed - slopes.sum(axis=0)
        self._slope[MISREAD] = fit.phantoms @ evidence.trips - fit.misreads
        # Scores miss the curvature of what was expected and not seen.
        self._absent = np.maximum(-self._slope, 0)
        self._absent[prior.rates] = np.abs(self._slope[prior.rates])
        self._roots = diagonal(prior.variances**-0.5) @ prior.terms
        self._centres = prior.centres * prior.variances**-0.5
        self._settled = (self._roots.T @ self._roots + diagonal(self._absent)).tocsr()
        self._prepare(passed)

    def _counter_weights(self) -> Floats:
        passes, variances = self._counters.passes, self._counters.variances
        if not len(variances):
            return np.zeros((0, 0))
        shared = self._scores[:, : self._route_count] @ passes.T
        whole = (passes @ diagonal(self._seen + self._unseen) @ passes.T).toarray()
        # The last term covers the rounding of the subtraction.
        covariance = whole - (shared.T @ shared).toarray() + np.diag(variances + 1e-10 * whole.diagonal())
        return _inverse(covariance)

    def _prepare(self, passed: Floats) -> None:
        """The preconditioner: the diagonal, and an exact solution over the prior's broad moves."""
        prior, fit, size = self._prior, self.point.fit, len(self._slope)
        own = np.asarray(self._scores.power(2).sum(axis=0))
        loose = self._seen - own[: self._route_count] + self._unseen
        counted = loose**2 * (self._passes_back.power(2) @ self._weights.diagonal())
        self.information = own[: self._route_count] + np.minimum(counted, loose) + self._absent[prior.routes]
        scales = self._settled.diagonal()
        scales[prior.routes] += self.information
        scales[prior.rates] += fit.rates * (1 - fit.rates) * passed
        scales[MISREAD] += own[-1]
        self._scales = 1 / scales[:, None]
        self._scales[UNTAGGED] = 0
        self._moves = np.eye(size) if size <= _DENSE else prior.broad_moves()
        self._broad = _inverse(self._moves.T @ self._curve(self._moves))

    def _gram(self, lifted: Floats) -> Any:
        return self._narrow @ lifted + self._wide_back @ (self._wide @ lifted)

    def _curve(self, moves: Floats) -> Any:
        gram = self._gram(self._lift @ moves)
        if not len(self._weights):
            return self._settled @ moves + self._lift_back @ gram
        pulls = self._weights @ (self._counted @ moves - self._counters.passes @ gram[: self._route_count])
        return self._settled @ moves + self._pulled(pulls, gram)

    def _pulled(self, pulls: Floats, lifted: Any = 0) -> Any:
        """The slope that pulls on the counters give the unknowns."""
        return self._counted_back @ pulls + self._lift_back @ (lifted - self._gram(self._on_routes(pulls)))

    def _on_routes(self, pulls: Floats) -> Floats:
        lifted = np.zeros((self._lift.shape[0], *pulls.shape[1:]))
        lifted[: self._route_count] = self._passes_back @ pulls
        return lifted

    def _shifted(self, pulls: Floats) -> Any:
        """The trips that pulls on the counters move between routes, or add to the unseen ones."""
        lifted, routes = self._on_routes(pulls), slice(self._route_count)
        return diagonal(self._seen + self._unseen) @ lifted[routes] - self._gram(lifted)[routes]

    def _solve(self, slopes: Floats, tolerance: float) -> Floats:
        if len(slopes) <= _DENSE:
            return self._broad @ slopes

        def conditioned(rest: Floats) -> Any:
            return self._scales * rest + self._moves @ (self._broad @ (self._moves.T @ rest))

        solution, rest = np.zeros_like(slopes), slopes.copy()
        direction = conditioned(rest)
        sizes = np.einsum("ij,ij->j", rest, direction)
        enough = tolerance**2 * sizes.sum()
        for _ in range(_MOST_ITERATIONS):
            if sizes.sum() <= enough:
                break
            curved = self._curve(direction)
            lengths = sizes / np.maximum(np.einsum("ij,ij->j", direction, curved), 1e-300)
            solution += lengths * direction
            rest -= lengths * curved
            fresh, before = conditioned(rest), sizes
            sizes = np.einsum("ij,ij->j", rest, fresh)
            direction *= sizes / np.maximum(before, 1e-300)
            direction += fresh
        return solution

    def log_density(self, point: Point) -> float:
        misfit, scores = self._counters.counts - self._counters.passes @ point.trips, self._scored(point)
        return point.fit.log_likelihood - float(misfit @ self._weights @ misfit + scores @ scores) / 2

    def _scored(self, point: Point) -> Any:
        return self._roots @ point.unknowns - self._centres

    def newton_step(self) -> tuple[Floats, float]:
        """The step, and the rise in log density that it promises."""
        slope = self._slope + self._pulled(self.pulls) - self._roots.T @ self._scored(self.point)
        step = self._solve(slope[:, None], 0.05)[:, 0]
        return step, float(slope @ step) / 2

    def trips(self) -> Floats:
        """The mean of the trips that were made, given the counters too."""
        return np.asarray(np.maximum(self.point.trips + self._shifted(self.pulls), 0))

    def draw(self, count: int, rng: np.random.Generator, tolerance: float) -> Draws:
        size, passes = len(self._slope), self._counters.passes
        blocks = [self._noise(min(_NOISE_BLOCK * (1 + 10**6 // (1 + self._shares.nnz)), count), rng)]
        while sum(block[0].shape[1] for block in blocks) < count:
            blocks.append(self._noise(blocks[0][0].shape[1], rng))
        scores, chance = (np.hstack(part)[:, :count] for part in zip(*blocks, strict=True))
        errors = np.sqrt(self._counters.variances)[:, None] * rng.standard_normal((passes.shape[0], count))
        misfit, beliefs = errors - passes @ chance, rng.standard_normal((size, count))
        slopes = self._pulled(self._weights @ misfit, scores) + self._roots.T @ beliefs
        moves = self._solve(slopes + np.sqrt(self._absent)[:, None] * rng.standard_normal((size, count)), tolerance)
        trips = self._direct @ moves - self._gram(self._lift @ moves)[: self._route_count]
        pulls = self._weights @ (misfit - passes @ trips)
        freedom = np.mean((beliefs - self._roots @ moves) ** 2, axis=1)
        return Draws(moves, trips + chance + self._shifted(pulls), freedom, np.mean(pulls**2, axis=1))

    def _noise(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Noise in the scores, and the chance in how many trips each route made."""
        shares, trips = self._shares, self._evidence.trips
        scores = self._scores.T @ rng.standard_normal((len(trips), count))
        # A multinomial's chance is that of independent cells, less each cell's share of their sum.
        doubtful = np.flatnonzero((np.diff(shares.indptr) > 1) | (self.point.fit.phantoms > 0))
        shares, trips, phantoms = shares[doubtful], trips[doubtful], self.point.fit.phantoms[doubtful]
        sizes, cells = np.sqrt(shares.data * by_entry(shares, trips)), np.arange(shares.nnz)
        noise = rng.standard_normal((shares.nnz, count), np.float32)
        sums = sparse.csr_array((sizes, cells, shares.indptr), (len(trips), shares.nnz)) @ noise
        sums += np.sqrt(trips * phantoms)[:, None] * rng.standard_normal((len(trips), count))
        chance = sparse.csr_array((sizes, (shares.indices, cells)), (self._route_count, shares.nnz)) @ noise
        unseen = np.sqrt(self._unseen)[:, None] * rng.standard_normal((self._route_count, count))
        return scores, chance - shares.T @ sums + unseen


def _main_shares(fit: Explanation, trips: Floats) -> Any:
    shares = fit.shares
    least = np.minimum(_SLIGHT_SHARE, _SLIGHT_TRIPS / np.maximum(trips, 1e-300))
    # Where a pattern is spread thinly, its larger shares stand for all.
    least = np.minimum(least, with_entries(shares, shares.data**2) @ np.ones(shares.shape[1]) / 2)
    kept = np.flatnonzero(shares.data > by_entry(shares, least))
    main = sparse.csr_array(
        (shares.data[kept], shares.indices[kept], np.searchsorted(kept, shares.indptr)), shares.shape
    )
    main.data *= by_entry(main, (1 - fit.phantoms) / np.maximum(main @ np.ones(main.shape[1]), 1e-300))
    return main


def _inverse(matrix: Floats) -> Floats:
    """Of a matrix that is positive definite but for rounding, and whose rows may differ vastly in scale."""
    scales = np.maximum(matrix.diagonal(), 1e-100) ** -0.5
    scaled = matrix * scales * scales[:, None]
    factor, failed = linalg.lapack.dpotrf(scaled + 1e-13 * np.eye(len(matrix)))
    if not failed:
        inverse = linalg.lapack.dpotri(factor)[0]
        inverse += np.triu(inverse, 1).T
    else:
        values, vectors = linalg.eigh(scaled)
        inverse = (vectors / np.maximum(np.abs(values), 1e-13)) @ vectors.T
    return np.asarray(inverse * scales * scales[:, None])
