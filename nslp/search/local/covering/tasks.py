"""The local-search tasks for layouts that survive a failure."""

from nslp.search.instance import Placement
from nslp.search.local.scanner_sets.tasks import observable_layouts
from nslp.search.state.repair import repair, survival_cuts
from nslp.search.state.staircase import IMPOSSIBLE
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Allowance, Steps

# A task gives way this often.
_CHUNK_SECONDS = 0.02
# A run ends after this many exact checks' time without a better layout. A sweep has many stops, and hurries.
_PATIENCE, _SWEEP_PATIENCE = 1500, 150
_SWEEP_STOPS = 20
# At the fewest-sensor end a sensor weighs this many times any price, which then only breaks ties.
_SIZE_FIRST = 100
# Cheap layouts with no slack are only starting points, and must leave time to improve them.
_OBSERVABLE_SHARE = 0.1


class _Covering:
    def __init__(self, workspace: Workspace, allowance: Allowance) -> None:
        from nslp.search.local.covering.search import CoverSearch

        self._workspace, self._allowance = workspace, allowance
        self._search = CoverSearch(workspace.pool, workspace.seed())

    def start(self, layout: Placement, per_size: float = 0.0, *, counters: bool = True) -> None:
        """Weigh sensors by their cost plus `per_size`. Without `counters`, they go only where no scanner may."""
        instance = self._workspace.instance
        if not counters:
            layout = instance.place(layout.scanners | (layout.counters & instance.can_scan), layout.counters)
        self._search.start(layout, per_size, instance.can_count & (counters | ~instance.can_scan))

    def improve(self, most_cost: int, most_size: int, patience: int, *, fewer: bool = False) -> Steps:
        """Look for ever cheaper layouts within these limits, or for ones of ever `fewer` sensors."""
        workspace, allowance = self._workspace, self._allowance
        improved, last_gain = False, allowance.spent
        while allowance.spent < last_gain + patience * workspace.instance.work():
            found, work = self._search.run(most_cost, most_size, _CHUNK_SECONDS)
            allowance.deadline.clock.charge(work)
            if found and (rows := survival_cuts(workspace.pool.variables, found, allowance.deadline)):
                workspace.pool.add(rows)
            elif found:
                most_cost, most_size = (most_cost, found.size - 1) if fewer else (found.score - 1, most_size)
                last_gain = allowance.spent
                improved |= workspace.record.offer(found)
            yield True
        allowance.judge(fruitful=improved, weight=patience / _PATIENCE)


def _ready(workspace: Workspace, allowance: Allowance) -> Steps:
    yield from workspace.await_kernels(allowance)
    while not workspace.has_first_rows:
        yield False


def fewest(workspace: Workspace, allowance: Allowance) -> Steps:
    """Scanners alone: they reach the fewest sensors, and no layout with counters should be dearer than theirs."""
    yield from _ready(workspace, allowance)
    instance, record, covering = workspace.instance, workspace.record, _Covering(workspace, allowance)
    prices = instance.scanner_cost[instance.can_scan & ~instance.has_scanner]
    dearest = float(prices.max(initial=0)) + 1
    while record.least_size() < record.points[0].size:
        covering.start(record.points[0], _SIZE_FIRST * dearest, counters=False)
        yield from covering.improve(IMPOSSIBLE, record.points[0].size - 1, _PATIENCE, fewer=True)
        if len(set(prices.tolist())) > 1:
            covering.start(record.points[0], counters=False)
            yield from covering.improve(IMPOSSIBLE, record.limit, _PATIENCE)


def cheapest(workspace: Workspace, allowance: Allowance) -> Steps:
    yield from _ready(workspace, allowance)
    record, covering = workspace.record, _Covering(workspace, allowance)
    while record.limit in record.open_sizes():
        covering.start(record.points[-1])
        yield from covering.improve(record.points[-1].score - 1, record.limit, _PATIENCE)


def sweep(workspace: Workspace, allowance: Allowance) -> Steps:
    """From the cheapest end to the other, with ever fewer sensors allowed."""
    yield from _ready(workspace, allowance)
    record, covering = workspace.record, _Covering(workspace, allowance)
    while True:
        most_size = record.points[-1].size
        while most_size > record.points[0].size:
            start = min(record.points, key=lambda point: abs(point.size - most_size))
            most_size -= 1 + (record.points[-1].size - record.points[0].size) // _SWEEP_STOPS
            covering.start(start, workspace.rng.uniform(0, 2) * start.score / max(start.size, 1))
            yield from covering.improve(record.score(most_size) - 1, most_size, _SWEEP_PATIENCE)
        yield False


def add_slack(workspace: Workspace, allowance: Allowance) -> Steps:
    """Start from cheap layouts that are only observable. They have many counters, which cuts alone seldom arrive at."""
    yield from _ready(workspace, allowance)
    covering = _Covering(workspace, allowance)
    starts: list[Placement] = []
    for ends in observable_layouts(workspace, allowance, _OBSERVABLE_SHARE):
        starts = ends
        yield True
    for start in reversed(starts):
        if repaired := repair(workspace.pool, start.scanners, start.counters, allowance.deadline):
            workspace.record.offer(repaired)
            covering.start(repaired)
            yield from covering.improve(repaired.score - 1, workspace.record.limit, _PATIENCE)
