"""The search for a plan: a layout for each phase, each holding the one before."""

from dataclasses import replace

import numpy as np

from nslp.front import StopReason
from nslp.observability.failures import needed_links
from nslp.observability.interruption import interruptible
from nslp.options import Options
from nslp.search.cpsat.phases import Plan, cheapen_plan, improve_plan, missed_by
from nslp.search.instance import Encoding, Placement
from nslp.search.jit.loader import ready
from nslp.search.run.search import Search
from nslp.search.run.twins import twin_moves
from nslp.search.state.first_layouts import budget_layouts
from nslp.search.state.record import Record
from nslp.search.timing.clock import Clock, Deadline

# Shares of the time left. Buying in turn is the plan to beat, so it is never hurried by the number of other starts.
_IN_TURN_SHARE = 0.45
_OTHER_STARTS_SHARE = 0.6
# Up to this many routes CP-SAT can work on all phases at once, and gets half of the time.
_JOINT_ROUTES, _JOINT_SHARE = 100, 0.5
# Held back for putting off needless purchases, and for the last checks.
_RESERVE = 0.05
# A plan that is proven early may spend this long on finding one as good for less money.
_CHEAPENING_SECONDS = 5.0


def _rank(plan: Plan) -> tuple[int, int]:
    """The weight missed, and then the money spent."""
    return missed_by(plan), plan[-1].size


class PhaseSearch:
    """`search` has looked for the best layout within each of `caps` alone. Every layout here has passed its check."""

    def __init__(self, encoding: Encoding, search: Search, caps: list[int], options: Options, clock: Clock) -> None:
        self._encoding, self._search, self._caps, self._options, self._clock = encoding, search, caps, options, clock
        self._instance = search.record.instance
        # The search began with this layout, so its check is remembered.
        nothing = search.checked(self._instance.place(self._instance.has_scanner, self._instance.has_counter))
        assert nothing is not None
        self._nothing = nothing
        self.best: Plan = [self._nothing] * len(caps)
        self._joint_bound = 0
        self._rng = np.random.default_rng(options.seed)

    @property
    def missed(self) -> int:
        return missed_by(self.best)

    @property
    def bound(self) -> int:
        """No plan misses less weight, summed over its phases. A bound above our own plan is a fault, and void."""
        bound = max(self._joint_bound, sum(map(self._search.record.bound, self._caps)))
        return bound if bound <= self.missed else 0

    @property
    def proven(self) -> bool:
        return self.bound == self.missed

    def run(self) -> StopReason:
        end = self._clock.deadline().keeping(lambda: _RESERVE * self._clock.limit)
        deadline = end.unless(self._near_enough)
        joint = self._instance.route_count <= _JOINT_ROUTES
        local = deadline.within((1 - _JOINT_SHARE * joint) * deadline.left())
        phases = len(self._caps)
        in_turn = local.within(_IN_TURN_SHARE * local.left())
        if self._caps[0] in self._search.record.open_sizes():
            # The search for all sums at once spends least on the smallest.
            first = self._search.best_within(self._caps[0])
            self._between(self._nothing, None, 0, in_turn.within(in_turn.left() / phases), first)
        self._grow_from(0, in_turn)
        starts = local.within(_OTHER_STARTS_SHARE * local.left())
        for phase in range(phases - 1, 0, -1):
            self._grow_from(phase, starts.within(starts.left() / phase))
        while not local.over() and (self._refit(local) or not joint):
            pass
        while not deadline.over():
            bound = improve_plan(self._search.pool, self._caps, self.missed, self._seed(), deadline, self._offer)
            self._joint_bound = max(self._joint_bound, bound)
        if joint:
            self._cheapen(end.within(_CHEAPENING_SECONDS))
        self._put_off_needless()
        self._prefer_longer_links()
        if self.proven:
            return StopReason.FINISHED
        return StopReason.GAP if self._near_enough() else self._search.stop_reason()

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))

    def _near_enough(self) -> bool:
        bound = self.bound
        return self.missed - bound <= self._options.gap * (len(self._caps) * self._instance.total_weight - bound)

    def _offer(self, plan: Plan) -> bool:
        if _rank(plan) >= _rank(self.best):
            return False
        checked = [layout for layout in map(self._search.checked, plan) if layout]
        if len(checked) < len(plan) or _rank(checked) >= _rank(self.best):
            return False
        self.best = checked
        return True

    def _grow_from(self, anchor: int, deadline: Deadline) -> None:
        """Take one phase's best layout. Earlier phases choose among its sensors, and later ones add to them."""
        phases = len(self._caps)
        plan = [self._search.best_within(self._caps[anchor])] * phases
        for done, phase in enumerate([*range(anchor - 1, -1, -1), *range(anchor + 1, phases)]):
            below, above = (self._nothing, plan[phase + 1]) if phase < anchor else (plan[phase - 1], None)
            plan[phase] = self._between(below, above, phase, deadline.within(deadline.left() / (phases - 1 - done)))
        self._offer(plan)

    def _refit(self, deadline: Deadline) -> bool:
        """Choose each phase again between its neighbours, and tell whether that gained anything."""
        before, phases = self.missed, len(self._caps)
        seconds = max(deadline.left() / (2 * phases), 0.05)
        for phase in range(phases):
            plan = list(self.best)
            below, above = plan[phase - 1] if phase else self._nothing, plan[phase + 1] if phase + 1 < phases else None
            plan[phase] = self._between(below, above, phase, deadline.within(seconds), plan[phase])
            self._offer(plan)
        return self.missed < before

    def _between(
        self, below: Placement, above: Placement | None, phase: int, deadline: Deadline, start: Placement | None = None
    ) -> Placement:
        """The best layout found within a phase's sum that holds `below`, and that `above` holds."""
        if deadline.over_after(1e-3):
            return below
        whole = self._instance
        can_scan = whole.can_scan & ~(below.counters & ~whole.has_counter)
        instance = replace(
            whole,
            scanner_cost=whole.scanner_cost * ~below.scanners,
            counter_cost=whole.counter_cost * ~below.counters,
            can_scan=can_scan if above is None else above.scanners,
            can_count=below.counters | (~below.scanners & (whole.can_count if above is None else above.counters)),
            has_scanner=below.scanners,
            has_counter=below.counters,
        )
        limit = self._caps[phase] - below.size
        options = replace(self._options, seed=self._seed())
        record = Record(instance, limit, focus=[limit])
        # Where CP-SAT could not prove the sums alone, it would only take this short search's time from the annealer.
        local_only = bool(self._search.record.open_sizes()) and ready(deadline)
        search = Search(self._encoding, record, options, self._clock, None, local_only=local_only)
        nothing, *busiest = budget_layouts(instance, limit)
        search.admit([nothing, *([instance.place(start.scanners, start.counters)] if start else busiest[:1])], deadline)
        search.explore(deadline)
        found = search.best_within(limit)
        return self._search.checked(whole.place(found.scanners, found.counters)) or below

    def _cheapen(self, deadline: Deadline) -> None:
        least = 0
        while least < self.best[-1].size and not deadline.over():
            least = cheapen_plan(self._search.pool, self._caps, self.best, self._seed(), deadline, self._offer)

    def _put_off_needless(self) -> None:
        """A sensor that makes nothing known in its phase waits for the next one."""
        instance, deadline, held = self._instance, self._clock.deadline(), self._nothing
        assert instance.weights is not None
        wanted = self._encoding.targets.take(np.flatnonzero(instance.weights))
        for phase, layout in enumerate(self.best):
            scanners, counters = layout.scanners.copy(), layout.counters.copy()
            with interruptible(deadline.over_after):
                while not deadline.over_after(10 * instance.work()):
                    new = (scanners & ~held.scanners) | (counters & ~held.counters)
                    needless = (
                        new & ~instance.has_counter & ~needed_links(instance.incidence, scanners, counters, wanted)
                    )
                    if not needless.any():
                        break
                    link = np.where(
                        needless, np.where(scanners, instance.scanner_cost, instance.counter_cost), -1
                    ).argmax()
                    scanners[link] = counters[link] = False
            self.best[phase] = held = self._search.checked(instance.place(scanners, counters)) or layout

    def _prefer_longer_links(self) -> None:
        """Each phase's purchases move to their longest twins that the last phase leaves free, and stay there."""
        instance, lengths, plan = self._instance, self._encoding.lengths, self.best
        masks = np.array([(layout.scanners, layout.counters) for layout in plan])
        for kind, link, twin in twin_moves(instance, plan[-1], np.tile(-lengths, (2, 1))):
            masks[:, kind, [link, twin]] = masks[:, kind, [twin, link]]
        moved = [self._search.checked(instance.place(scanners, counters)) for scanners, counters in masks]
        self.best = [layout for layout in moved if layout] if all(moved) else plan
