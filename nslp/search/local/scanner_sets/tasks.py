"""The annealing tasks: the cheapest end, the fewest-sensor end, and the front between them."""

from collections.abc import Callable
from itertools import count

import numpy as np

from nslp.observability.interruption import interruptible
from nslp.search.cpsat.rank_callback import repair
from nslp.search.instance import Placement
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Steps, Turn

Aim = Callable[[float], tuple[float, float, float]]
"""Turns the progress of a run into the weights of cost and size, and how far the cooling has come."""

_CHUNK_SECONDS = 0.02
_HARVEST_SECONDS = 0.25
# Temperatures, where a typical scanner's energy is 1.
_HOT = 0.2
_COLD = 0.025
_ROWS_WORTH_CUTS = 8000


def cool(turn: Turn, seconds: float, chunk: Callable[[float], object]) -> Steps:
    """Call `chunk` with a progress that reaches 1 after `seconds` of the task's time, or as the search ends."""
    progress, end = 0.0, turn.spent + seconds
    while progress < 1:
        before = turn.spent
        chunk(progress)
        yield True
        left = min(end - before, 0.95 * turn.left())
        progress = 1 if left <= turn.spent - before else progress + (1 - progress) * (turn.spent - before) / left


def _length(work: Workspace, turn: Turn, run: int) -> float:
    """Short runs come first, for an early answer. Then they grow, but past a point restarts do more than length."""
    links = work.instance.link_count
    seconds = min(2e-4 * links * 8.0 ** min(run, 8), 4e-5 * links**2)
    return turn.left() if run and 2 * seconds > turn.left() else max(seconds, 2 * _CHUNK_SECONDS)


class _Run:
    def __init__(self, work: Workspace, turn: Turn, *, counters: bool = True) -> None:
        from nslp.search.local.scanner_sets.annealer import Annealer

        self._work, self._turn = work, turn
        self._annealer = Annealer(work.instance, work.seed(), counters=counters)
        self._counters = counters
        self._next_cuts = 0.0
        self._moves = 200
        self._improved = False
        self._harvested = 0.0

    def cool(self, start: Placement, seconds: float, aim: Aim) -> Steps:
        annealer = self._annealer
        annealer.start(start.scanners)
        self._improved = False

        def chunk(progress: float) -> None:
            per_cost, per_size, cooled = aim(progress)
            cold = max(_COLD, 0.1 * annealer.aim(per_cost, per_size))
            self._anneal(_HOT + (cold - _HOT) * cooled)
            if annealer.blind and cooled > 0.3:
                self._share_cuts()

        yield from cool(self._turn, seconds, chunk)
        annealer.insist()
        self._anneal(_COLD)
        self._harvest()
        # Modulo 2 some layouts look blind that are not, so the exact check has the last word.
        if annealer.blind and (repaired := repair(self._work.pool, annealer.scanners, start.counters, self._turn.span)):
            self._improved |= self._work.record.offer(repaired)
        self._turn.judge(fruitful=self._improved)
        yield True

    def _anneal(self, heat: float) -> None:
        clock = self._turn.span.clock
        started = clock.now()
        clock.charge(self._annealer.run(self._moves, heat))
        self._moves = max(1, round(self._moves * min(2, _CHUNK_SECONDS / max(clock.now() - started, 1e-6))))
        if clock.now() > self._harvested + _HARVEST_SECONDS:
            self._harvest()

    def _share_cuts(self) -> None:
        """Good layouts that are just short of valid are the ones that CP-SAT would otherwise meet one by one."""
        work = self._work
        if self._counters and len(work.pool) < _ROWS_WORTH_CUTS and self._turn.spent > self._next_cuts:
            scanners = self._annealer.scanners
            with interruptible(self._turn.span.within(10 * work.instance.work()).over_after):
                space = work.instance.blind_space(scanners)
                work.pool.add(work.pool.rank_cuts(space, space.free, scanners + work.rng.random(len(scanners)), 10))
            self._turn.span.clock.charge(3 * work.instance.work())
            self._next_cuts = self._turn.spent + 20 * work.instance.work()

    def _harvest(self) -> None:
        for placement in self._annealer.harvest():
            self._improved |= self._work.record.offer(placement)
        self._harvested = self._turn.span.clock.now()


def _steady(per_cost: float, per_size: float, cooled: float) -> Aim:
    return lambda progress: (per_cost, per_size, cooled + (1 - cooled) * progress)


def _mean_price(work: Workspace) -> float:
    """Puts the sensor count on the scale of the cost."""
    return max(1.0, float(work.instance.scanner_cost.mean()))


def cheapest(work: Workspace, turn: Turn) -> Steps:
    yield from work.await_kernel("annealer", turn)
    record, run = work.record, _Run(work, turn)
    for number in count():
        if record.proven()[-1] and record.limit not in record.open_sizes():
            return
        yield from run.cool(record.points[-1], _length(work, turn, number), _steady(1.0, 1e-4 * _mean_price(work), 0.0))


def fewest(work: Workspace, turn: Turn) -> Steps:
    """Scanners alone reach the fewest sensors where they may go everywhere. Counters then make that point cheaper."""
    yield from work.await_kernel("annealer", turn)
    instance, record = work.instance, work.record
    mixed = _Run(work, turn)
    simple = not np.any(instance.can_count & ~(instance.can_scan & instance.bare))
    plain = _Run(work, turn, counters=False) if simple else mixed
    for number in count():
        seconds = _length(work, turn, number)
        if record.least_size() < record.points[0].size:
            yield from plain.cool(record.points[0], 0.7 * seconds, _steady(0.0, 1.0, 0.0))
        elif record.proven()[0]:
            return
        aim = _steady(work.rng.uniform(0.05, 0.3), _mean_price(work), 0.6)
        yield from mixed.cool(record.points[0], 0.3 * seconds, aim)


def sweep(work: Workspace, turn: Turn) -> Steps:
    """Slide the price of a sensor from one end's to the other's, warming and cooling on the way."""
    yield from work.await_kernel("annealer", turn)
    record, run = work.record, _Run(work, turn)
    for number in count():
        rising = number % 2 == 0
        waves = int(work.rng.integers(4, 12))

        def aim(progress: float, rising: bool = rising, waves: int = waves) -> tuple[float, float, float]:
            share = (progress if rising else 1 - progress) ** 2
            return 1 - share, share * _mean_price(work), min(1.0, 0.45 + 0.6 * (progress * waves % 1))

        yield from run.cool(
            record.points[-1 if rising else 0], min(_length(work, turn, number), 0.5 * turn.left()), aim
        )
