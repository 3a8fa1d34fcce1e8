"""Several schemes for one point, each as far as possible from those before it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nslp.observability.groups import first_equal
from nslp.observability.incidence import Ints
from nslp.search.clock import Span
from nslp.search.cuts import Pool
from nslp.search.instance import Instance, Placement
from nslp.search.lazy import mask_of, solve_lazily
from nslp.search.model import Model
from nslp.search.relaxation import Relaxation
from nslp.search.verify import Verifier

# Seconds of work that a point may spend on trying other counters, just for a lower error growth.
_GROWTH_WORK = 0.006


@dataclass(eq=False)
class Variety:
    """The layouts met at one point, and the ones chosen. `on_better` gets any that turn out to beat the point."""

    instance: Instance
    verifier: Verifier
    point: Placement
    wanted: int
    rng: np.random.Generator
    on_better: Callable[[Placement], object]
    chosen: list[Placement] = field(default_factory=list)
    exhausted: bool = False
    _growth: dict[Placement, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._meet(self.point)
        self.chosen = [self.point]

    def guess(self, span: Span, *, compiled: bool) -> None:
        """Choose among quickly made variants."""
        instance = self.instance
        if instance.totals is None and self.point.counters.any():
            for _ in range(int(_GROWTH_WORK / instance.work())):
                if not span.over():
                    self._meet(
                        self._other_counters(instance.incidence.links.sizes * self.rng.random(instance.link_count))
                    )

        def look(chosen: list[Placement]) -> bool:
            reuse = np.sum([(one.scanners, one.counters) for one in chosen], axis=0)
            if span.over():
                return False
            if instance.totals is not None:
                self._meet(self._twins(reuse))
            elif compiled:
                self._walk(chosen[-1], reuse)
            else:
                self._meet(self._other_counters(reuse[1] + self.rng.random(instance.link_count)))
            span.clock.charge(6 * instance.work())
            return False

        self._choose(look)

    def search(self, pool: Pool, span: Span) -> None:
        """Choose with CP-SAT, which also shows when no layout is left."""
        relaxation = Relaxation.of(pool, counters=True)

        def look(chosen: list[Placement], *, any_will_do: bool = False) -> bool:
            while not span.over():
                distance = self._farthest(chosen)[0]
                if distance and any_will_do:
                    return False
                model = Model(relaxation)
                # Scores of a budget are only upper bounds in the model, so the exact check sorts those out.
                model.between(relaxation.size, self.point.size, self.point.size)
                model.between(relaxation.score, self.point.score, self.point.score)
                model.keep_away_from(chosen, distance + 1)
                outcome = solve_lazily(
                    model, span.unless(lambda: self._beaten), int(self.rng.integers(2**31)), self._meet
                )
                if outcome.exhausted or self._beaten:
                    return not self._beaten
            return False

        self._choose(look)
        if len(self.chosen) == self.wanted:
            self.exhausted = look(self.chosen, any_will_do=True) and len(self._growth) == self.wanted

    _beaten: bool = False

    def _choose(self, look: Callable[[list[Placement]], bool]) -> None:
        """Start from the lowest error growth, and again if a lower one turns up. `look` tells if it missed nothing."""
        for _ in range(3):
            first = min(self._growth, key=self._growth.__getitem__)
            self.chosen, self.exhausted = [first], False
            while len(self.chosen) < self.wanted:
                complete = look(self.chosen)
                distance, farthest = self._farthest(self.chosen)
                if not distance:
                    self.exhausted = complete
                    break
                self.chosen.append(farthest)
            if min(map(self._growth.__getitem__, self.chosen)) == self._growth[first]:
                return

    def _farthest(self, chosen: list[Placement]) -> tuple[int, Placement]:
        distances = {one: min(map(one.distance, chosen)) for one in self._growth}
        farthest = min(distances, key=lambda one: (-distances[one], self._growth[one]))
        return distances[farthest], farthest

    def _meet(self, placement: Placement) -> None:
        point = self.point
        if placement.size > point.size or placement.score > point.score or placement in self._growth:
            return
        if (checked := self.verifier.check(placement)) is None:
            return
        if checked[0].key != point.key:
            self._beaten = self._beaten or (checked[0].size <= point.size and checked[0].score <= point.score)
            self.on_better(checked[0])
            return
        growth = checked[1].error_growth
        self._growth[placement] = (round(growth.worst, 9), round(growth.median, 9)) if growth else (0, 0)

    def _other_counters(self, avoid: np.ndarray) -> Placement:
        """The same scanners with other counters of the same price."""
        instance = self.instance
        links = instance.counters_by_price
        links = links[np.lexsort((avoid[links], instance.counter_cost[links], instance.bare[links]))]
        basis = instance.blind_space(self.point.scanners, links).basis
        return instance.place(self.point.scanners, mask_of(basis, instance.link_count))

    def _walk(self, start: Placement, reuse: Ints) -> None:
        """Wander over layouts of the same cost and size, away from the links used so far."""
        from nslp.search.compiled.annealer import Annealer

        annealer = Annealer(self.instance, int(self.rng.integers(2**31)), reuse=reuse)
        annealer.start(start.scanners)
        annealer.aim(1.0, 1.0)
        annealer.run(max(5000, 3 * start.size), 5e-4, level=True)
        for placement in annealer.harvest():
            self._meet(placement)

    def _twins(self, reuse: Ints) -> Placement:
        """Move each new sensor to a less used link that carries the same routes, at the same price."""
        instance = self.instance
        twins = first_equal(instance.incidence.links)
        masks = np.array((self.point.scanners, self.point.counters))
        kinds = (instance.can_scan, instance.scanner_cost), (instance.can_count, instance.counter_cost)
        for kind, (allowed, prices) in enumerate(kinds):
            for link in np.flatnonzero(masks[kind] & instance.bare & (np.bincount(twins)[twins] > 1)):
                free = (twins == twins[link]) & allowed & instance.bare & (prices == prices[link]) & ~masks.any(axis=0)
                if free.any() and not (kind == 0 and instance.incidence.ordered):
                    masks[kind, link], masks[kind, np.flatnonzero(free)[reuse[kind, free].argmin()]] = False, True
        return instance.place(masks[0], masks[1], self.point.score)
