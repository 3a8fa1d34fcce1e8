"""One search from start to answer: the parts, their tasks, the fronts sent on the way, and the schemes."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from threading import Lock

import numpy as np
from threadpoolctl import ThreadpoolController

from nslp.front import StopReason
from nslp.layout import Layout, Scheme
from nslp.options import Options
from nslp.search.instance import Encoding, Key, Placement
from nslp.search.jit.loader import ready, request, searching
from nslp.search.rows.pool import RowPool
from nslp.search.rows.row import clause
from nslp.search.run.assembly import assemble
from nslp.search.run.diversity import SchemeChooser, guess_all, search_all
from nslp.search.run.tasks import tasks_for
from nslp.search.run.verify import Verifier
from nslp.search.state.parts import Part, forced_scanners, split, whole
from nslp.search.state.record import Record
from nslp.search.state.workspace import Workspace, is_small
from nslp.search.timing.clock import Clock, Deadline
from nslp.search.timing.schedule import Schedule, in_parallel

_BLAS = ThreadpoolController()
# How far past the limit the last checks may run.
_GRACE = 0.3
# Fronts are sent, and gaps measured, no more often than a person can follow.
_QUIET_SECONDS = 0.1
# After sending a front the search runs this many times as long, so that sending takes a tenth of one core.
_SEARCH_PER_SEND = 9
# Shares of the time limit. Checking given layouts, and splitting into parts, must leave the search its time.
_ADMITTING = 0.5
_SPLITTING = 0.3
# Held back at the end: a little always, more for many points, and most where one exact check is that slow.
_LEAST_RESERVE = 0.01
_RESERVE_FOR_SCHEMES = 0.2
_RESERVE_FOR_CHECKS = 0.5
# A further scheme takes about this many exact checks to find.
_CHECKS_A_SCHEME = 2.5
# On more rows than this CP-SAT does not find a further scheme in the time held back.
_EXACT_DIVERSITY_ROWS = 3000
# A front that is proven early should not then spend the whole limit on its spare schemes. An easy one finishes them.
_DIVERSITY_SECONDS_IF_HARD = 2.0
_DIVERSITY_SECONDS_IF_EASY = 10.0


@dataclass(frozen=True)
class Snapshot:
    """Checked layouts, with the bounds. `schemes` has for each point its schemes, and whether it has no more."""

    record: Record
    schemes: list[tuple[tuple[Scheme, ...], bool]]
    reason: StopReason


@contextmanager
def own_threads() -> Iterator[None]:
    """The search has threads of its own, so numpy gets none."""
    with searching(), _BLAS.limit(limits=1):
        yield


class Search:
    """`record` is all that the search has found. Only checked layouts leave, through a `Snapshot`."""

    def __init__(
        self,
        encoding: Encoding,
        record: Record,
        options: Options,
        clock: Clock,
        on_snapshot: Callable[[Snapshot], object] | None,
        *,
        local_only: bool = False,
    ) -> None:
        self.record = record
        self._local_only = local_only
        self._instance = record.instance
        self._options, self._lengths = options, encoding.lengths
        self._clock = clock
        self._on_snapshot = on_snapshot
        self._rng = np.random.default_rng(options.seed)
        self._verifier = Verifier(encoding, self._instance, clock)
        self._shown = Record(self._instance, record.limit)
        self._fixed = self._instance.has_scanner
        self._parts: list[tuple[Part, Workspace]] = []
        self._assembled = self._sent = -1
        self._part_faults = 0
        self._next_send = self._next_look = 0.0
        self._near_enough = False
        self._lock = Lock()
        if not is_small(self._instance) and clock.limit:
            request()

    def adopt(self, layouts: Sequence[Layout]) -> None:
        """Take a user's layouts, as far as they prove valid."""
        read = [placement for layout in layouts if (placement := self._verifier.read(layout))]
        self.admit(spread(sorted(read, key=lambda placement: placement.key)))

    def admit(self, placements: list[Placement], deadline: Deadline | None = None) -> None:
        """Check and keep layouts whose worth is not known, in this order, by default for up to half of the time."""
        clock = self._clock
        for placement in placements:
            self._check_first()
            late = deadline.over() if deadline else clock.now() > _ADMITTING * clock.limit + _GRACE
            if self.record.points and (late or clock.reason(_GRACE)):
                break
            if placement.score < self.record.score(placement.size) and placement.size <= self.record.limit:
                clock.charge(3 * self._instance.work())
                self.checked(placement)

    def run(self, near_enough: Callable[[Record], bool]) -> Snapshot:
        """Search until the front is proven, `near_enough` holds for a requested gap, or time is up."""
        deadline = self._clock.deadline().unless(lambda: self._near_enough).keeping(self._reserve)
        self.explore(deadline, near_enough)
        return self._finish()

    def explore(self, deadline: Deadline, near_enough: Callable[[Record], bool] = lambda _: False) -> None:
        """Improve the record, without the last checks and further schemes."""
        clock = self._clock
        self._check_first()
        if not deadline.over():
            self._split(deadline.within(_SPLITTING * deadline.left()))
            routes = sum(workspace.instance.route_count for _, workspace in self._parts)
            tasks = [
                task
                for _, workspace in self._parts
                for task in tasks_for(workspace, workspace.instance.route_count / routes, clock.cores, deadline.left())
            ]
            Schedule(tasks, partial(self._between, near_enough)).run(deadline)

    @property
    def pool(self) -> RowPool:
        """The rows found, where the problem was not split."""
        return self._parts[0][1].pool if self._parts else RowPool(self._instance)

    def checked(self, layout: Placement) -> Placement | None:
        """The layout with its true score, which is recorded; None if it is not valid, or came too late."""
        if checked := self._verifier.check(layout, trusted=False):
            self.record.offer(checked[0])
            self._shown.offer(checked[0])
        return checked[0] if checked else None

    def best_within(self, size: int) -> Placement:
        """The best checked layout of a budget."""
        if layout := self.record.best(size):
            self.checked(layout)
        best = self._shown.best(size)
        assert best is not None
        return best

    def scheme(self, layout: Placement) -> Scheme:
        """The scheme of a layout that has passed its check."""
        checked = self._verifier.check(layout)
        assert checked is not None
        return checked[1]

    def stop_reason(self) -> StopReason:
        """Why a search that is not proven has ended."""
        if self._near_enough:
            return StopReason.GAP
        return self._clock.reason() or (StopReason.WORK_LIMIT if self._clock.repeatable else StopReason.TIME_LIMIT)

    def _check_first(self) -> None:
        """Once one layout has passed, later checks may give way to the time limit."""
        if self.record.points and not self._shown.points and (checked := self._verifier.check(self.record.points[0])):
            self._shown.offer(checked[0])

    def _split(self, deadline: Deadline) -> None:
        instance = self._instance
        if not instance.counters_follow or instance.lone_routes:
            self._parts = [(whole(instance), Workspace(self.record, self._rng, self._local_only))]
            return
        self._fixed = forced_scanners(instance, deadline)
        for part in split(instance, self._fixed, deadline):
            record = Record(part.instance)
            for point in self.record.points:
                record.offer(part.instance.place(*part.narrow(point)))
            self._parts.append((part, Workspace(record, self._rng.spawn(1)[0])))
        assemble(self.record, self._fixed, [(part, workspace.record) for part, workspace in self._parts])

    def _assemble(self) -> None:
        version = sum(workspace.record.version for _, workspace in self._parts)
        if self._parts and self._parts[0][1].record is not self.record and version != self._assembled:
            self._assembled = version
            if (faults := sum(workspace.record.faults for _, workspace in self._parts)) > self._part_faults:
                self._part_faults = faults
                self.record.drop_bounds()
            assemble(self.record, self._fixed, [(part, workspace.record) for part, workspace in self._parts])

    def _reserve(self) -> float:
        """The time to keep for checking the points and finding their other schemes."""
        points = 1 + sum(len(workspace.record.points) - 1 for _, workspace in self._parts[:10])
        each = (0.005 + 2 * self._instance.work()) * (1 + _CHECKS_A_SCHEME * min(self._options.schemes - 1, 5))
        slowest = 0.0 if self._clock.repeatable else self._verifier.slowest
        needed = _LEAST_RESERVE * self._clock.limit + points * each / self._clock.cores
        limit = self._clock.limit
        return max(min(needed, _RESERVE_FOR_SCHEMES * limit), min(2 * slowest, _RESERVE_FOR_CHECKS * limit))

    def _between(self, near_enough: Callable[[Record], bool]) -> None:
        if not self._lock.acquire(blocking=False):
            return
        try:
            if self._options.gap and self._clock.now() >= self._next_look:
                self._next_look = self._clock.now() + _QUIET_SECONDS + 0.02 * self._clock.now()
                self._assemble()
                self._near_enough = near_enough(self.record)
            # When news goes out depends on the wall, so a repeatable search times it by its work.
            if self._clock.now() >= self._next_send:
                self.send()
        finally:
            self._lock.release()

    def send(self) -> None:
        """Pass on the snapshot if it is better. This takes at most about a tenth of one core."""
        if self._on_snapshot is None and not self._clock.repeatable:
            return
        started = self._clock.elapsed()
        self._assemble()
        if self._on_snapshot is not None:
            self._check_points(self._shown, lambda: self._clock.elapsed() > started + _QUIET_SECONDS + 0.01 * started)
            if self._shown.version != self._sent:
                self._sent = self._shown.version
                self._on_snapshot(self._snapshot(self._shown, {}, StopReason.RUNNING))
                self._verifier.forget_all_but(self._shown.points + self.record.points)
        took = 0.02 * self._clock.now() if self._clock.repeatable else self._clock.elapsed() - started
        self._next_send = self._clock.now() + max(_QUIET_SECONDS, _SEARCH_PER_SEND * took)

    def _check_points(self, shown: Record, late: Callable[[], bool]) -> None:
        """Both ends are always checked. The points between follow as time allows, evenly spread."""
        for place, point in enumerate(spread(self.record.points)):
            wanted = point.score < shown.score(point.size) and (place < 2 or point in self._verifier or not late())
            if wanted and (checked := self._verifier.check(point)):
                shown.offer(checked[0])
        shown.adopt_bounds(self.record)

    def _finish(self) -> Snapshot:
        clock = self._clock
        self._assemble()
        # What was sent on the way depends on timing, so a repeatable answer does not build on it.
        shown = Record(self._instance, self.record.limit) if clock.repeatable else self._shown
        stopped = clock.elapsed() if clock.reason() is StopReason.INTERRUPTED else math.inf

        def late() -> bool:
            nonlocal stopped
            if (reason := clock.reason(_GRACE)) is StopReason.INTERRUPTED:
                stopped = min(stopped, clock.elapsed())
                return clock.elapsed() > stopped + _GRACE
            return reason is not None

        unchecked = iter(spread([point for point in self.record.points if point.score < shown.score(point.size)]))

        def check_ahead(_: Deadline) -> None:
            while not late() and (point := next(unchecked, None)):
                self._verifier.check(point)

        in_parallel(check_ahead, clock.deadline())
        self._check_points(shown, late)
        shown = shown if shown.points else self._shown
        choosers = self._choose_schemes(shown)
        return self._snapshot(shown, choosers, self.stop_reason() if shown.open_sizes() else StopReason.FINISHED)

    def _choose_schemes(self, shown: Record) -> dict[Key, SchemeChooser]:
        deadline = self._clock.deadline()
        hard = any(workspace.hard for _, workspace in self._parts)
        choosers = [
            SchemeChooser(
                self._instance,
                self._verifier,
                point,
                self._options.schemes,
                self._lengths,
                self._rng.spawn(1)[0],
                shown.offer,
            )
            for point in spread(shown.points)
        ]
        guess_all(choosers, deadline, compiled=hard and not self._instance.lone_routes and ready(deadline))
        if sum(len(workspace.pool) for _, workspace in self._parts) <= _EXACT_DIVERSITY_ROWS and not deadline.over():
            pool = RowPool(self._instance)
            pool.add(clause(link) for link in np.flatnonzero(self._fixed).tolist())
            for part, workspace in self._parts:
                pool.add(
                    workspace.pool.rows
                    if workspace.record is self.record
                    else part.widen_rows(workspace.pool, pool.variables)
                )
            seconds = _DIVERSITY_SECONDS_IF_HARD if hard else _DIVERSITY_SECONDS_IF_EASY
            if shown.open_sizes():
                seconds = max(seconds, _RESERVE_FOR_SCHEMES * self._clock.now())
            search_all(choosers, pool, deadline.within(seconds))
        for chooser in choosers:
            chooser.finish(late=self._clock.reason(_GRACE) is StopReason.TIME_LIMIT)
        return {chooser.point.key: chooser for chooser in choosers}

    def _snapshot(self, shown: Record, choosers: dict[Key, SchemeChooser], reason: StopReason) -> Snapshot:
        schemes = []
        for point in shown.points:
            chooser = choosers.get(point.key)
            checked = map(self._verifier.check, chooser.chosen if chooser else [point])
            schemes.append((tuple(one[1] for one in checked if one), chooser is not None and chooser.exhausted))
        return Snapshot(shown, schemes, reason)


def spread(points: list[Placement]) -> list[Placement]:
    """The last and first, then the rest in an order whose every beginning covers the list evenly."""
    inner = sorted(range(1, len(points) - 1), key=lambda place: -(place & -place))
    return [points[place] for place in dict.fromkeys([len(points) - 1, 0, *inner])] if points else []
