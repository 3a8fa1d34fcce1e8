"""The local-search tasks for budgets and for chosen targets."""

from itertools import count

import numpy as np

from nslp.search.instance import Placement
from nslp.search.local.cooling import cool
from nslp.search.local.scanner_sets.tasks import observable_layouts
from nslp.search.state.first_layouts import busiest_first
from nslp.search.state.record import Record
from nslp.search.state.staircase import IMPOSSIBLE
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Allowance, Steps

# A task gives way this often, and passes on its layouts less often, since that holds the GIL.
_CHUNK_SECONDS = 0.01
_COLLECT_SECONDS = 0.1
# The second task builds its curve with noise, so that it does not repeat the first.
_GREEDY_NOISE = 0.1
# Shares of a task's time. Both steps only give starting points, and must leave time to improve them.
_EXACT_GREEDY_SHARE = 0.2
_OBSERVE_EVERYTHING_SHARE = 0.4
# The most heat, as a fraction of what one scanner gains on that stretch of the curve.
_BUDGET_HEAT = 0.06
# For targets, where a typical scanner's energy is 1.
_TARGET_HEATS = 0.02, 0.2
# Some sensors pay only together, and are found by taking away from a dearer layout. So the curve is annealed past the
# budget, by this many pairs of scanners.
_BEYOND = 2
# No annealing brings a first layout of this many times the budget within it.
_OUT_OF_REACH = 5


class _LayoutSearch:
    """It steers by `curve`, which is the workspace's record or one that goes on to larger sizes."""

    def __init__(self, workspace: Workspace, allowance: Allowance, curve: Record) -> None:
        from nslp.search.local.layouts.annealer import LayoutAnnealer

        self.workspace, self.allowance, self.clock = workspace, allowance, allowance.deadline.clock
        self.annealer = LayoutAnnealer(workspace.instance, curve.limit, workspace.seed())
        self.curve = curve
        self._collected = 0.0
        self._improved = False

    def collect(self, *, now: bool = False) -> bool:
        """Pass on what the annealer has found, if that is due, and tell whether it was."""
        if due := now or self.clock.now() > self._collected + _COLLECT_SECONDS:
            for placement in self.annealer.collect():
                self._improved |= self.workspace.record.offer(placement)
                self.curve.offer(placement)
            for placement in self.workspace.record.points:
                self.curve.offer(placement)
            self.annealer.learn(self.curve.points)
            self._collected = self.clock.now()
        return due

    def anneal(self, start: Placement, seconds: float, heat: float) -> Steps:
        self.clock.charge(self.annealer.go_to(start.scanners, start.counters))

        def chunk(progress: float) -> None:
            self.clock.charge(self.annealer.anneal(_CHUNK_SECONDS, heat * (1 - progress)))
            self.collect()

        yield from cool(self.allowance, seconds, chunk)
        self.collect(now=True)
        self.allowance.judge(fruitful=self._improved, weight=3 / (2 + len(self.workspace.record.points)))
        self._improved = False

    def build(self, start: Placement, noise: float) -> Steps:
        """Add the sensor that gains most for its price, until the budget is spent."""
        self.annealer.go_to(start.scanners, start.counters)
        more = True
        while more:
            work, more = self.annealer.add_greedily(_CHUNK_SECONDS, noise)
            self.clock.charge(work)
            self.collect(now=not more)
            yield True

    def build_exactly(self, seconds: float) -> Steps:
        """Like `build`, but measuring every sensor on every link. That is slow, and matters most for small sums."""
        instance, annealer, end = self.workspace.instance, self.annealer, self.allowance.spent + seconds
        masks, links = np.array((instance.has_scanner, instance.has_counter)), busiest_first(instance)
        while True:
            annealer.go_to(*masks)
            missed, cost, best, chosen = annealer.missed, annealer.cost, -1.0, None
            for link in links[~masks[0, links]]:
                for kind in np.flatnonzero((instance.can_scan[link], instance.can_count[link] and not masks[1, link])):
                    trial = masks.copy()
                    trial[:, link] = kind == 0, kind == 1
                    self.clock.charge(annealer.go_to(*trial))
                    gain = (missed - annealer.missed) / max(annealer.cost - cost, 1e-6)
                    if gain > best and annealer.cost <= self.curve.limit:
                        best, chosen = gain, trial
                if self.collect():
                    yield True
                    if self.allowance.spent > end:
                        return
            if chosen is None or not missed:
                return
            masks = chosen

    def follow_busiest(self) -> Steps:
        """Scanners on the busiest links, then counters there, one more at a time."""
        instance = self.workspace.instance
        for kind, allowed in enumerate((instance.can_scan, instance.can_count)):
            masks = np.array((instance.has_scanner, instance.has_counter))
            links = busiest_first(instance)
            for link in links[allowed[links]]:
                masks[kind, link] = True
                self.clock.charge(self.annealer.go_to(*masks))
                if self.annealer.cost > self.curve.limit or not self.annealer.missed:
                    break
                self.collect()
                yield True


def spend_budget(workspace: Workspace, allowance: Allowance) -> Steps:
    """Seed the curve with the two simple rules, then anneal from one point of it after another."""
    yield from workspace.await_kernels(allowance)
    instance, record, rng = workspace.instance, workspace.record, workspace.rng
    reach = max(1, int(2 * np.maximum(instance.scanner_cost, instance.counter_cost).mean()))
    lead = workspace.curve is None
    curve = workspace.curve = workspace.curve or Record(instance, record.limit + _BEYOND * reach)
    search = _LayoutSearch(workspace, allowance, curve)
    yield from search.build(record.points[0], 0.0 if lead else _GREEDY_NOISE)
    yield from search.follow_busiest() if lead else search.build_exactly(_EXACT_GREEDY_SHARE * allowance.left())
    while True:
        points = curve.points
        start = points[int(len(points) * rng.random() ** 1.5)]
        if caps := record.focus and record.open_sizes():
            start = curve.best(caps[rng.integers(len(caps))] + int(rng.laplace(0, reach / 2))) or start
        below, above = (curve.score(max(0, start.size + way * reach)) for way in (-1, 1))
        heat = _BUDGET_HEAT * rng.random() * max(below - above, 1) / 4
        yield from search.anneal(start, rng.exponential(4 * workspace.instance.work()), heat)


def meet_targets(workspace: Workspace, allowance: Allowance) -> Steps:
    """Anneal towards the cheapest end, the fewest-sensor end and a point between, in turn."""
    yield from workspace.await_kernels(allowance)
    search, record, rng = _LayoutSearch(workspace, allowance, workspace.record), workspace.record, workspace.rng
    scanner = max(1.0, float(workspace.instance.scanner_cost.mean()))
    for number in count(int(rng.integers(2))):
        share = (1e-4, 0.98, rng.random())[number % 3]
        search.annealer.aim((1 - share) / scanner, share)
        start = min(record.points, key=lambda point: (1 - share) / scanner * point.score + share * point.size)
        seconds = min(5 * start.size * workspace.instance.work() * 1.5 ** min(number, 12), allowance.left() / 2)
        yield from search.anneal(start, seconds, rng.uniform(*_TARGET_HEATS))


def observe_everything(workspace: Workspace, allowance: Allowance) -> Steps:
    """A layout that makes every route known meets any targets, and the annealer for those is much faster."""
    yield from workspace.await_kernels(allowance)
    most = IMPOSSIBLE if workspace.instance.weights is None else _OUT_OF_REACH * workspace.record.limit
    for ends in observable_layouts(workspace, allowance, _OBSERVE_EVERYTHING_SHARE, most):
        for point in ends:
            workspace.record.offer(workspace.instance.place(point.scanners, point.counters))
        yield True
