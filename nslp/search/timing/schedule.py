"""Sharing the cores between tasks."""

import heapq
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import count
from threading import Condition, Event

from nslp.observability.interruption import interruptible
from nslp.search.timing.clock import Deadline

Steps = Iterator[bool]
"""A task yields after each piece of work: True if it did some, False if it must wait."""

_POLL_SECONDS = 0.02
# Each fruitless attempt shrinks a task's share, but never to nothing: a late restart may still find something.
_PROMISE_KEPT = 0.6
_LEAST_PROMISE = 0.12


@dataclass
class Allowance:
    """A task's view of the time: when it must end, and what fraction of it the task can expect to run.

    A task that stops finding anything lowers its `promise`, which scales its share.
    """

    deadline: Deadline
    rate: float = 1.0
    spent: float = 0.0
    promise: float = 1.0
    debt: float = 0.0

    def left(self) -> float:
        return self.deadline.left() * self.rate

    def judge(self, *, fruitful: bool, weight: float = 1.0) -> None:
        """Note whether an attempt found anything. A short attempt has less `weight`."""
        self.promise = 1.0 if fruitful else max(_LEAST_PROMISE, self.promise * _PROMISE_KEPT**weight)


@dataclass(frozen=True)
class Task:
    steps: Callable[[Allowance], Steps]
    share: float
    done: Callable[[], bool]


def in_parallel(lane: Callable[[Deadline], None], deadline: Deadline) -> None:
    """Run a function once on each core. If one fails, or the caller is interrupted, the others' deadline is over."""
    failed = Event()
    with ThreadPoolExecutor(deadline.clock.cores, "nslp") as threads:
        try:
            lanes = [threads.submit(lane, deadline.unless(failed.is_set)) for _ in range(deadline.clock.cores)]
            # On Windows, Ctrl-C does not end a wait that has no timeout.
            while (state := wait(lanes, _POLL_SECONDS, FIRST_EXCEPTION)).not_done:
                if any(future.exception() for future in state.done):
                    break
        finally:
            failed.set()
    for future in lanes:
        future.result()


class Schedule:
    """Always runs the task that has had least of its share, until all are done or the deadline is over."""

    def __init__(self, tasks: list[Task], between: Callable[[], None]) -> None:
        self._tasks = tasks
        self._between = between
        self._numbers = count(len(tasks))
        self._ready = [(0.0, index, index) for index in range(len(tasks))]
        self._waiting: list[int] = []
        self._begun: dict[int, tuple[Allowance, Steps]] = {}
        self._live = len(tasks)
        self._shares = sum(task.share for task in tasks)
        self._change = Condition()

    def run(self, deadline: Deadline) -> None:
        in_parallel(self._lane, deadline)

    def _lane(self, deadline: Deadline) -> None:
        clock = deadline.clock
        woken = clock.now()
        while self._live and not deadline.over():
            with self._change:
                if not self._ready and not clock.repeatable:
                    self._change.wait(_POLL_SECONDS)
                # With many parts, asking every waiting task too often would leave no time for the others.
                if not self._ready or clock.now() > woken + _POLL_SECONDS + 5e-4 * len(self._waiting):
                    woken = clock.now()
                    self._wake()
                index = heapq.heappop(self._ready)[2] if self._ready else None
            if index is not None:
                self._step(index, deadline)
            self._between()

    def _step(self, index: int, deadline: Deadline) -> None:
        task = self._tasks[index]
        if index not in self._begun:
            allowance = Allowance(deadline.unless(task.done))
            self._begun[index] = allowance, task.steps(allowance)
        allowance, steps = self._begun[index]
        share = task.share * allowance.promise
        allowance.rate = min(1.0, deadline.clock.cores * share / max(self._shares, share))
        started = deadline.clock.now()
        worked = None
        with interruptible(allowance.deadline.over_after):
            worked = None if task.done() else next(steps, None)
        deadline.clock.charge(1e-5)
        with self._change:
            self._shares += (0 if worked is None else task.share * allowance.promise) - share
            if worked is None:
                del self._begun[index]
                self._live -= 1
                self._change.notify_all()
            elif worked:
                took = deadline.clock.now() - started
                allowance.spent += took
                allowance.debt += took / (task.share * allowance.promise)
                self._queue(index)
            else:
                self._waiting.append(index)

    def _wake(self) -> None:
        """A task earns no credit by waiting, or it would shut the others out when its time comes."""
        while self._waiting:
            allowance, _ = self._begun[self._waiting[-1]]
            allowance.debt = max(allowance.debt, self._ready[0][0] if self._ready else 0.0)
            self._queue(self._waiting.pop())

    def _queue(self, index: int) -> None:
        allowance, _ = self._begun[index]
        heapq.heappush(self._ready, (allowance.debt, next(self._numbers), index))
