"""The local-search tasks for budgets and for chosen targets."""

from dataclasses import replace
from itertools import count

import numpy as np

from nslp.search.instance import Placement
from nslp.search.local.scanner_sets.tasks import cheapest, cool, fewest
from nslp.search.state.first_layouts import busiest_first, first_layout
from nslp.search.state.record import Record
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Steps, Turn

_CHUNK_SECONDS = 0.01
_HARVEST_SECONDS = 0.1


class _Wanderer:
    def __init__(self, work: Workspace, turn: Turn) -> None:
        from nslp.search.local.layouts.annealer import Walker

        self.work, self.turn, self.clock = work, turn, turn.span.clock
        self.walker = Walker(work.instance, work.record.limit, work.seed())
        self._harvested = 0.0
        self._improved = False

    def harvest(self, *, now: bool = False) -> bool:
        """Pass on what the walker has found, if that is due, and tell whether it was."""
        if due := now or self.clock.now() > self._harvested + _HARVEST_SECONDS:
            for placement in self.walker.harvest():
                self._improved |= self.work.record.offer(placement)
            self.walker.learn(self.work.record.points)
            self._harvested = self.clock.now()
        return due

    def anneal(self, start: Placement, seconds: float, heat: float) -> Steps:
        self.clock.charge(self.walker.go_to(start.scanners, start.counters))

        def chunk(progress: float) -> None:
            self.clock.charge(self.walker.wander(_CHUNK_SECONDS, heat * (1 - progress)))
            self.harvest()

        yield from cool(self.turn, seconds, chunk)
        self.harvest(now=True)
        self.turn.judge(fruitful=self._improved, weight=3 / (2 + len(self.work.record.points)))
        self._improved = False

    def build(self, start: Placement, noise: float) -> Steps:
        """Add the sensor that gains most for its price, until the budget is spent."""
        self.walker.go_to(start.scanners, start.counters)
        more = True
        while more:
            work, more = self.walker.add_greedily(_CHUNK_SECONDS, noise)
            self.clock.charge(work)
            self.harvest(now=not more)
            yield True

    def build_exactly(self, seconds: float) -> Steps:
        """Like `build`, but measuring every sensor on every link. That is slow, and matters most for small sums."""
        instance, walker, end = self.work.instance, self.walker, self.turn.spent + seconds
        masks, links = np.array((instance.has_scanner, instance.has_counter)), busiest_first(instance)
        while True:
            walker.go_to(*masks)
            missed, cost, best, chosen = walker.missed, walker.cost, -1.0, None
            for link in links[~masks[0, links]]:
                for kind in np.flatnonzero((instance.can_scan[link], instance.can_count[link] and not masks[1, link])):
                    trial = masks.copy()
                    trial[:, link] = kind == 0, kind == 1
                    self.clock.charge(walker.go_to(*trial))
                    gain = (missed - walker.missed) / max(walker.cost - cost, 1e-6)
                    if gain > best and walker.cost <= self.work.record.limit:
                        best, chosen = gain, trial
                if self.harvest():
                    yield True
                    if self.turn.spent > end:
                        return
            if chosen is None or not missed:
                return
            masks = chosen

    def follow_busiest(self) -> Steps:
        """Scanners on the busiest links, then counters there, one more at a time."""
        instance = self.work.instance
        for kind, allowed in enumerate((instance.can_scan, instance.can_count)):
            masks = np.array((instance.has_scanner, instance.has_counter))
            links = busiest_first(instance)
            for link in links[allowed[links]]:
                masks[kind, link] = True
                self.clock.charge(self.walker.go_to(*masks))
                if self.walker.cost > self.work.record.limit or not self.walker.missed:
                    break
                self.harvest()
                yield True


def spend_budget(work: Workspace, turn: Turn) -> Steps:
    """Seed the curve with the two simple rules, then anneal from one point of it after another."""
    yield from work.await_kernel("walker", turn)
    wanderer, record, rng = _Wanderer(work, turn), work.record, work.rng
    lead, work.wandering = not work.wandering, True
    yield from wanderer.build(record.points[0], 0.0 if lead else 0.1)
    yield from wanderer.follow_busiest() if lead else wanderer.build_exactly(0.2 * turn.left())
    reach = max(1, int(2 * np.maximum(work.instance.scanner_cost, work.instance.counter_cost).mean()))
    while True:
        points = record.points
        start = points[int(len(points) * rng.random() ** 1.5)]
        below, above = (record.score(max(0, start.size + way * reach)) for way in (-1, 1))
        # The heat is a fraction of what one scanner gains on this stretch of the curve.
        heat = 0.06 * rng.random() * max(below - above, 1) / 4
        yield from wanderer.anneal(start, rng.exponential(4 * work.instance.work()), heat)


def meet_targets(work: Workspace, turn: Turn) -> Steps:
    """Anneal towards the cheapest end, the fewest-sensor end and a point between, in turn."""
    yield from work.await_kernel("walker", turn)
    wanderer, record, rng = _Wanderer(work, turn), work.record, work.rng
    scanner = max(1.0, float(work.instance.scanner_cost.mean()))
    for number in count(int(rng.integers(2))):
        share = (1e-4, 0.98, rng.random())[number % 3]
        wanderer.walker.aim((1 - share) / scanner, share)
        start = min(record.points, key=lambda point: (1 - share) / scanner * point.score + share * point.size)
        seconds = min(5 * start.size * work.instance.work() * 1.5 ** min(number, 12), turn.left() / 2)
        yield from wanderer.anneal(start, seconds, rng.uniform(0.02, 0.2))


def observe_everything(work: Workspace, turn: Turn) -> Steps:
    """A layout that makes every route known meets any targets, and the annealer for those is much faster."""
    yield from work.await_kernel("annealer", turn)
    everything = Workspace(Record(replace(work.instance, totals=None, weights=None)), work.rng, proof_seconds=np.inf)
    first = first_layout(everything.instance)
    if first is None or (work.instance.weights is not None and first.score > 5 * work.record.limit):
        return
    everything.record.offer(first)
    end = turn.spent + 0.4 * turn.left()
    offered = -1
    for _ in zip(cheapest(everything, turn), fewest(everything, turn), strict=False):
        if offered != everything.record.version:
            offered = everything.record.version
            for point in everything.record.points[:: max(1, len(everything.record.points) - 1)]:
                work.record.offer(work.instance.place(point.scanners, point.counters))
        if turn.spent > end:
            return
        yield True
