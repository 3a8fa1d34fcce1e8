"""The annealing tasks: the cheapest end, the fewest-sensor end, and the front between them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from nslp.observability.interruption import interruptible
from nslp.search.instance import Placement
from nslp.search.local.cooling import cool
from nslp.search.rows.rank_cuts import rank_cuts
from nslp.search.state.first_layouts import first_layout
from nslp.search.state.record import Record
from nslp.search.state.repair import repair
from nslp.search.state.staircase import IMPOSSIBLE
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Allowance, Steps

Aim = Callable[[float], tuple[float, float, float]]
"""Turns the progress of a run into the weights of cost and size, and how far the cooling has come."""

# A task gives way this often, and passes on its layouts less often, since that holds the GIL.
_CHUNK_SECONDS = 0.02
_COLLECT_SECONDS = 0.25
# Temperatures, where a typical scanner's energy is 1.
_HOT = 0.2
_COLD = 0.025
# Where counters are dear, the search freezes earlier: at this fraction of one's energy.
_COLD_PER_COUNTER = 0.1
# Hot layouts are far from any optimum, and their cuts would only crowd the pool. So would more than this many rows.
_COOLED_FOR_CUTS = 0.3
_ROWS_WORTH_CUTS = 8000
# The first run's seconds for each link, the factor from run to run, and the longest run for each link squared.
_FIRST_RUN, _RUN_GROWTH, _LONGEST_RUN = 2e-4, 8.0, 4e-5
# Among layouts of equal cost, prefer fewer sensors.
_TIE_BREAK = 1e-4
# At the fewest-sensor end, finding the count is harder than making it cheap, which starts half cooled.
_COUNT_SHARE, _COST_SHARE, _COST_STARTS_COOLED = 0.7, 0.3, 0.6


def _length(workspace: Workspace, allowance: Allowance, run: int) -> float:
    """Short runs come first, for an early answer. Then they grow, but past a point restarts do more than length."""
    links = workspace.instance.link_count
    seconds = min(_FIRST_RUN * links * _RUN_GROWTH ** min(run, 8), _LONGEST_RUN * links**2)
    return allowance.left() if run and 2 * seconds > allowance.left() else max(seconds, 2 * _CHUNK_SECONDS)


class _Annealing:
    def __init__(self, workspace: Workspace, allowance: Allowance, *, counters: bool = True) -> None:
        from nslp.search.local.scanner_sets.annealer import ScannerAnnealer

        self._workspace, self._allowance = workspace, allowance
        self._annealer = ScannerAnnealer(workspace.instance, workspace.seed(), counters=counters)
        self._counters = counters
        self._next_cuts = 0.0
        self._moves = 200
        self._improved = False
        self._collected = 0.0

    def cool(self, start: Placement, seconds: float, aim: Aim) -> Steps:
        annealer = self._annealer
        annealer.start(start.scanners)
        self._improved = False

        def chunk(progress: float) -> None:
            per_cost, per_size, cooled = aim(progress)
            cold = max(_COLD, _COLD_PER_COUNTER * annealer.aim(per_cost, per_size))
            self._anneal(_HOT + (cold - _HOT) * cooled)
            if annealer.blind and cooled > _COOLED_FOR_CUTS:
                self._share_cuts()

        yield from cool(self._allowance, seconds, chunk)
        annealer.insist()
        self._anneal(_COLD)
        self._collect()
        # Modulo 2 some layouts look blind that are not, so the exact check has the last word.
        if annealer.blind and (
            repaired := repair(self._workspace.pool, annealer.scanners, start.counters, self._allowance.deadline)
        ):
            self._improved |= self._workspace.record.offer(repaired)
        self._allowance.judge(fruitful=self._improved)
        yield True

    def _anneal(self, heat: float) -> None:
        clock = self._allowance.deadline.clock
        started = clock.now()
        clock.charge(self._annealer.run(self._moves, heat))
        self._moves = max(1, round(self._moves * min(2, _CHUNK_SECONDS / max(clock.now() - started, 1e-6))))
        if clock.now() > self._collected + _COLLECT_SECONDS:
            self._collect()

    def _share_cuts(self) -> None:
        """Good layouts that are just short of valid are the ones that CP-SAT would otherwise meet one by one."""
        workspace = self._workspace
        if self._counters and len(workspace.pool) < _ROWS_WORTH_CUTS and self._allowance.spent > self._next_cuts:
            scanners = self._annealer.scanners
            with interruptible(self._allowance.deadline.within(10 * workspace.instance.work()).over_after):
                space = workspace.instance.blind_space(scanners)
                workspace.pool.add(
                    rank_cuts(
                        workspace.pool.variables, space, space.free, scanners + workspace.rng.random(len(scanners)), 10
                    )
                )
            self._allowance.deadline.clock.charge(3 * workspace.instance.work())
            self._next_cuts = self._allowance.spent + 20 * workspace.instance.work()

    def _collect(self) -> None:
        for placement in self._annealer.collect():
            self._improved |= self._workspace.record.offer(placement)
        self._collected = self._allowance.deadline.clock.now()


def _steady(per_cost: float, per_size: float, cooled: float) -> Aim:
    return lambda progress: (per_cost, per_size, cooled + (1 - cooled) * progress)


def _mean_price(workspace: Workspace) -> float:
    """Puts the sensor count on the scale of the cost."""
    return max(1.0, float(workspace.instance.scanner_cost.mean()))


def cheapest(workspace: Workspace, allowance: Allowance) -> Steps:
    yield from workspace.await_kernels(allowance)
    record, run = workspace.record, _Annealing(workspace, allowance)
    for number in count():
        if record.proven()[-1] and record.limit not in record.open_sizes():
            return
        yield from run.cool(
            record.points[-1],
            _length(workspace, allowance, number),
            _steady(1.0, _TIE_BREAK * _mean_price(workspace), 0.0),
        )


def fewest(workspace: Workspace, allowance: Allowance) -> Steps:
    """Scanners alone reach the fewest sensors where they may go everywhere. Counters then make that point cheaper."""
    yield from workspace.await_kernels(allowance)
    instance, record = workspace.instance, workspace.record
    mixed = _Annealing(workspace, allowance)
    simple = not np.any(instance.can_count & ~(instance.can_scan & instance.bare))
    plain = _Annealing(workspace, allowance, counters=False) if simple else mixed
    for number in count():
        seconds = _length(workspace, allowance, number)
        if record.least_size() < record.points[0].size:
            yield from plain.cool(record.points[0], _COUNT_SHARE * seconds, _steady(0.0, 1.0, 0.0))
        elif record.proven()[0]:
            return
        aim = _steady(workspace.rng.uniform(0.05, 0.3), _mean_price(workspace), _COST_STARTS_COOLED)
        yield from mixed.cool(record.points[0], _COST_SHARE * seconds, aim)


def sweep(workspace: Workspace, allowance: Allowance) -> Steps:
    """Slide the price of a sensor from one end's to the other's, warming and cooling on the way."""
    yield from workspace.await_kernels(allowance)
    record, run = workspace.record, _Annealing(workspace, allowance)
    for number in count():
        rising = number % 2 == 0
        waves = int(workspace.rng.integers(4, 12))

        def aim(progress: float, rising: bool = rising, waves: int = waves) -> tuple[float, float, float]:
            share = (progress if rising else 1 - progress) ** 2
            return 1 - share, share * _mean_price(workspace), min(1.0, 0.45 + 0.6 * (progress * waves % 1))

        yield from run.cool(
            record.points[-1 if rising else 0], min(_length(workspace, allowance, number), 0.5 * allowance.left()), aim
        )


def observable_layouts(
    workspace: Workspace, allowance: Allowance, share: float, most_cost: int = IMPOSSIBLE
) -> Iterator[list[Placement]]:
    """Anneal for every route, whatever the problem asks for, and give the two ends of that front after each step.

    It gives nothing if the routes cannot all be known, or if a first layout for them costs more than `most_cost`.
    """
    instance = replace(workspace.instance, totals=None, weights=None, critical=None)
    everything = Workspace(Record(instance), workspace.rng, local_only=True)
    first = first_layout(instance)
    if first is None or first.score > most_cost:
        return
    everything.record.offer(first)
    end = allowance.spent + share * allowance.left()
    for _ in zip(cheapest(everything, allowance), fewest(everything, allowance), strict=False):
        points = everything.record.points
        yield points[:: max(1, len(points) - 1)]
        if allowance.spent > end:
            return
