"""The annealer over whole layouts, for budgets and for chosen targets."""

import numpy as np

from nslp.observability.totals import route_totals
from nslp.search.instance import Instance, Placement
from nslp.search.local.layouts.evaluation import (
    COST,
    COUNTER,
    MISSED,
    REGROUP,
    SCANNER,
    SENSORS,
    TALLIES,
    WORK,
    Evaluation,
)
from nslp.search.local.layouts.moves import ANNEAL, FOLLOW, GREEDY, MOST_CHANGES, NEVER, Archive, advance
from nslp.search.local.signatures import paths_of

_MOST_BANDS = 8192
_MOST_ENTRIES = 4_000_000
_SECONDS_A_STEP = 3e-9


class LayoutAnnealer:
    """Starts with only the existing sensors. Methods that move it give the work done."""

    def __init__(self, instance: Instance, limit: int, seed: int) -> None:
        self.instance = instance
        links, routes = instance.link_count, instance.route_count + 1
        totals = instance.totals or route_totals(np.arange(instance.route_count))
        weights = np.ones(len(totals), np.int64) if instance.weights is None else instance.weights
        prices = np.zeros((links, 3, 2), np.int64)
        prices[:, SCANNER, COST], prices[:, COUNTER, COST] = instance.scanner_cost, instance.counter_cost
        prices[:, SCANNER, SENSORS] = prices[:, COUNTER, SENSORS] = instance.bare
        counters = np.flatnonzero(instance.can_count)
        entries = min(_MOST_ENTRIES, routes * (len(counters) + 1))
        self._paths = paths_of(instance.incidence)
        self._evaluation = Evaluation(
            target_starts=totals.starts.astype(np.uint32),
            target_routes=totals.values.astype(np.uint32),
            weights=weights.copy(),
            prices=prices,
            counter_order=counters[np.argsort(instance.incidence.links.sizes[counters])],
            kinds=np.zeros(links, np.int8),
            scanners=np.zeros(links, np.bool_),
            codes=np.zeros(routes, np.int64),
            counters_passed=np.zeros(routes, np.int32),
            leaders=np.zeros(routes, np.uint32),
            next_member=np.zeros(routes, np.int32),
            flow=np.zeros(routes, np.int64),
            changes=np.zeros(len(totals), np.int64),
            table=np.zeros((2 << max(routes, len(totals)).bit_length(), 4), np.int64),
            sums=np.zeros(routes, np.int64),
            marked=np.zeros(routes, np.bool_),
            touched=np.zeros(routes + 1, np.uint32),
            row_starts=np.zeros(len(counters) + 1, np.uint32),
            row_routes=np.zeros(entries, np.uint32),
            row_factors=np.zeros(entries, np.int64),
            pivots=np.zeros(len(counters), np.uint32),
            random=np.random.default_rng(seed).integers(2**62, size=1),
            tally=np.zeros(TALLIES, np.int64),
        )
        self._evaluation.tally[REGROUP] = 1
        band = max(1, -(-limit // _MOST_BANDS))
        bands = -(-limit // band) + 1
        self._archive = Archive(
            may_miss=instance.weights is not None,
            limit=limit,
            band=band,
            aim=np.array([1.0, 0.0]),
            floors=_kinds(instance.has_scanner, instance.has_counter),
            allowed=np.column_stack((instance.bare, instance.can_scan, instance.can_count)),
            cumulative_weights=np.cumsum(weights).astype(np.float64),
            changes=np.zeros((MOST_CHANGES, 2), np.int64),
            best=np.tile([NEVER, NEVER, 0], (bands, 1)),
            stairs=np.full(bands, NEVER),
            layouts=np.zeros((bands, links), np.int8),
        )
        self.go_to(instance.has_scanner, instance.has_counter)

    @property
    def missed(self) -> int:
        return int(self._evaluation.tally[MISSED])

    @property
    def cost(self) -> int:
        return int(self._evaluation.tally[COST])

    def aim(self, per_cost: float, per_sensor: float) -> None:
        self._archive.aim[:] = per_cost, per_sensor

    def go_to(self, scanners: np.ndarray, counters: np.ndarray) -> float:
        return self._advance(FOLLOW, _kinds(scanners, counters), 0.0, 0.0)[0]

    def anneal(self, seconds: float, heat: float) -> float:
        return self._advance(ANNEAL, self._evaluation.kinds, seconds, heat)[0]

    def add_greedily(self, seconds: float, noise: float) -> tuple[float, bool]:
        """Also tells whether there is more to add."""
        return self._advance(GREEDY, self._evaluation.kinds, seconds, noise)

    def _advance(self, task: int, layout: np.ndarray, seconds: float, heat: float) -> tuple[float, bool]:
        more = advance(
            self._paths, self._evaluation, self._archive, task, layout, int(seconds / _SECONDS_A_STEP), float(heat)
        )
        return 3e-5 + _SECONDS_A_STEP * int(self._evaluation.tally[WORK]), more

    def learn(self, points: list[Placement]) -> None:
        """Measure progress against a front that others have improved too."""
        archive = self._archive
        sizes, scores = np.array([point.key for point in points]).T
        np.minimum.at(archive.stairs, -(-sizes // archive.band), scores)
        np.minimum.accumulate(archive.stairs, out=archive.stairs)

    def collect(self) -> list[Placement]:
        """The layouts found since the last call that are still on the front."""
        archive = self._archive
        fresh = np.flatnonzero((archive.best[:, 2] == 1) & (archive.best[:, 0] < np.append(NEVER, archive.stairs[:-1])))
        archive.best[:, 2] = 0
        return [
            self.instance.place(
                archive.layouts[band] == SCANNER, archive.layouts[band] == COUNTER, int(archive.best[band, 0])
            )
            for band in fresh
        ]


def _kinds(scanners: np.ndarray, counters: np.ndarray) -> np.ndarray:
    return np.where(scanners, SCANNER, counters * COUNTER).astype(np.int8)


def prime(instance: Instance) -> None:
    """Run the kernels once, which loads or compiles them."""
    LayoutAnnealer(instance, instance.link_count, 0).anneal(1e-6, 0.0)
