"""Several schemes for one point, each as far as possible from those before it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nslp.layout import STUB_METRES
from nslp.observability.incidence import Floats, Ints, Mask, mask_of
from nslp.observability.interruption import interruptible
from nslp.search.cpsat.model import Model
from nslp.search.cpsat.rank_callback import solve_lazily
from nslp.search.cpsat.solver import Settings, Tactic
from nslp.search.instance import Instance, Placement
from nslp.search.rows.pool import RowPool
from nslp.search.rows.relaxation import Relaxation
from nslp.search.run.twins import move_to_twins
from nslp.search.run.verify import Verifier
from nslp.search.timing.clock import Deadline
from nslp.search.timing.schedule import in_parallel

# Random choices of counters tried for a lower error growth. Each costs an exact check.
_OTHER_COUNTERS = 6
# How often the choice may start again from a scheme of lower error growth.
_STARTS = 3
# CP-SAT's choice is exact only if it ends on its best start, which a few more all but ensure.
_MOST_STARTS = 20
# With more scanner sets than this, listing them narrows nothing.
_SETS_LISTED = 1000


@dataclass(eq=False)
class SchemeChooser:
    """The layouts met at one point, and the ones chosen. `on_better` gets any that turn out to beat the point.

    They are ranked by their new sensors on stubs, by error growth, and then by the lengths of their shortest links.
    """

    instance: Instance
    verifier: Verifier
    point: Placement
    wanted: int
    lengths: Floats
    rng: np.random.Generator
    on_better: Callable[[Placement], object]
    chosen: list[Placement] = field(default_factory=list)
    exhausted: bool = False
    _beaten: bool = False
    _rank: dict[Placement, tuple[float, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._stubs = (self.lengths < STUB_METRES) & self.instance.bare
        self._longest_first = np.tile(-self.lengths, (2, 1))
        self._meet(self.point)
        self.chosen = [self.point]

    def finish(self, *, late: bool) -> None:
        """Put the least error growth first, even where time cut the choice short, and on the longest twins."""
        first = min(self.chosen, key=lambda one: self._rank[one][1:])
        self.chosen.remove(first)
        if np.isfinite(self.lengths).any() and not late:
            moved = move_to_twins(self.instance, first, self._longest_first)
            if moved in self.chosen:
                self.chosen[self.chosen.index(moved)] = first
            first = moved if self.verifier.check(moved) else first
        self.chosen.insert(0, first)

    def polish(self, deadline: Deadline) -> None:
        """Try other counters for the same scanners, for a lower error growth."""
        instance = self.instance
        if instance.counters_follow and self.point.counters.any():
            for _ in range(_OTHER_COUNTERS):
                if not deadline.over():
                    self._meet(
                        self._other_counters(instance.incidence.links.sizes * self.rng.random(instance.link_count))
                    )
                    deadline.clock.charge(6 * instance.work())

    def guess(self, deadline: Deadline, *, compiled: bool, starts: int) -> None:
        """Choose among quickly made variants."""
        instance = self.instance

        def look(chosen: list[Placement]) -> bool:
            reuse = np.sum([(one.scanners, one.counters) for one in chosen], axis=0) + 2 * self.wanted * self._stubs
            if deadline.over():
                return False
            if not instance.counters_follow:
                self._meet(move_to_twins(instance, self.point, reuse))
            elif compiled:
                self._anneal(chosen[-1], reuse)
            else:
                self._meet(self._other_counters(reuse[1] + self.rng.random(instance.link_count)))
            deadline.clock.charge(6 * instance.work())
            return False

        self._choose(look, starts)

    def search(self, pool: RowPool, deadline: Deadline) -> None:
        """Choose with CP-SAT, which also shows when no layout is left."""
        if len(self._rank) > self.wanted == 1:
            return
        relaxation = Relaxation.of(pool, counters=True)
        if self.instance.one_counter_price is not None and (ranges := self._scanner_ranges(pool, deadline)):
            scanners = pool.variables.scanner.all
            relaxation.lower[scanners], relaxation.upper[scanners] = ranges

        def look(chosen: list[Placement], *, any_will_do: bool = False) -> bool:
            while not (deadline.over() or self._beaten):
                distance = self._farthest(chosen)[0]
                if distance and any_will_do:
                    return False
                model = self._model(relaxation)
                model.keep_away_from(chosen, distance + 1)
                settings = Settings(Tactic.QUICK, int(self.rng.integers(2**31)), confirm=not distance)
                until = deadline.unless(lambda: any_will_do and len(self._rank) > len(chosen))
                if solve_lazily(model, settings, until, self._meet).exhausted:
                    return not self._beaten
            return False

        self._choose(look, _MOST_STARTS)
        if len(self.chosen) == self.wanted:
            self.exhausted = look(self.chosen, any_will_do=True) and len(self._rank) == self.wanted

    def _scanner_ranges(self, pool: RowPool, deadline: Deadline) -> tuple[Mask, Mask] | None:
        """Scanners that every layout of the point has, and the only ones that any may have; None if there are many.

        The model without counters lists them quickly, and leaves the search for distant layouts little to prove.
        """
        listed = [self.point.scanners]

        def note(values: Mask) -> bool:
            listed.append(values[pool.variables.scanner.all])
            return len(listed) > _SETS_LISTED

        if (
            not self._model(Relaxation.of(pool))
            .solve(Settings(Tactic.LIST), deadline.within(deadline.left() / 4), note)
            .exhausted
        ):
            return None
        return np.all(listed, axis=0), np.any(listed, axis=0)

    def _model(self, relaxation: Relaxation) -> Model:
        model = Model(relaxation)
        model.between(relaxation.size, self.point.size, self.point.size)
        model.between(relaxation.score, self.point.score, self.point.score)
        return model

    def _choose(self, look: Callable[[list[Placement]], bool], starts: int) -> None:
        """Start from the lowest error growth, and again if a lower one turns up. `look` tells if it missed nothing."""
        for _ in range(starts):
            first = min(self._rank, key=self._rank.__getitem__)
            self.chosen, self.exhausted = [first], False
            while len(self.chosen) < self.wanted:
                complete = look(self.chosen)
                distance, farthest = self._farthest(self.chosen)
                if not distance:
                    self.exhausted = complete
                    break
                self.chosen.append(farthest)
            if min(map(self._rank.__getitem__, self.chosen)) == self._rank[first]:
                return

    def _farthest(self, chosen: list[Placement]) -> tuple[int, Placement]:
        distances = {one: min(map(one.distance, chosen)) for one in self._rank}
        farthest = min(distances, key=lambda one: (one in chosen, self._rank[one][0], -distances[one], self._rank[one]))
        return distances[farthest], farthest

    def _meet(self, placement: Placement) -> None:
        point = self.point
        if placement.size > point.size or placement.score > point.score or placement in self._rank:
            return
        if (checked := self.verifier.check(placement)) is None:
            return
        if checked[0].key != point.key:
            self._beaten = self._beaten or (checked[0].size <= point.size and checked[0].score <= point.score)
            self.on_better(checked[0])
            return
        growth = checked[1].error_growth
        used = (placement.scanners | placement.counters) & self.instance.bare
        errors = (round(growth.worst, 9), round(growth.median, 9)) if growth else (0, 0)
        on_stubs = int(np.count_nonzero(used & self._stubs))
        self._rank[placement] = (on_stubs, *errors, *(-np.sort(self.lengths[used])).tolist())
        if on_stubs:
            self._meet(move_to_twins(self.instance, placement, self._longest_first, self._stubs))
            if self.instance.counters_follow:
                self._meet(self._other_counters(~placement.counters, placement.scanners))

    def _other_counters(self, avoid: np.ndarray, scanners: Mask | None = None) -> Placement:
        """The same scanners, by default the point's, with other counters of the same price."""
        instance, scanners = self.instance, self.point.scanners if scanners is None else scanners
        links = instance.counters_by_price
        links = links[np.lexsort([key[links] for key in (avoid, self._stubs, instance.counter_cost, instance.bare)])]
        return instance.place(scanners, mask_of(instance.blind_space(scanners, links).basis, instance.link_count))

    def _anneal(self, start: Placement, reuse: Ints) -> None:
        """Move over layouts of the same cost and size, away from the links used so far."""
        from nslp.search.local.scanner_sets.annealer import ScannerAnnealer

        annealer = ScannerAnnealer(self.instance, int(self.rng.integers(2**31)), reuse=reuse)
        annealer.start(start.scanners)
        annealer.aim(1.0, 1.0)
        annealer.run(1000 + 2 * start.size, 5e-4, level=True)
        for placement in annealer.collect():
            self._meet(placement)


def guess_all(choosers: list[SchemeChooser], deadline: Deadline, *, compiled: bool) -> None:
    """Give every point its schemes, and only then spend time on lowering their error growth."""

    def refine(chooser: SchemeChooser, deadline: Deadline) -> None:
        chooser.polish(deadline)
        chooser.guess(deadline, compiled=compiled, starts=_STARTS)

    _each(
        choosers, lambda chooser, deadline: chooser.guess(deadline, compiled=compiled, starts=1), deadline, fair=False
    )
    _each(choosers, refine, deadline, fair=False)


def search_all(choosers: list[SchemeChooser], pool: RowPool, deadline: Deadline) -> None:
    _each(choosers, lambda chooser, deadline: chooser.search(pool, deadline), deadline, fair=True)


def _each(
    choosers: list[SchemeChooser], step: Callable[[SchemeChooser, Deadline], None], deadline: Deadline, *, fair: bool
) -> None:
    """Take the points in turn on all cores. To be `fair`, one point may use only twice its share of the time left."""
    queue = enumerate(choosers)

    def lane(deadline: Deadline) -> None:
        for place, chooser in queue:
            share = 2 * deadline.clock.cores / (len(choosers) - place) if fair else 1
            if not deadline.over():
                own = deadline.within(max(0.05, share * deadline.left()))
                with interruptible(own.over_after):
                    step(chooser, own)

    in_parallel(lane, deadline)
