"""Sharing the cores between tasks."""

import heapq
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import count
from threading import Condition, Event

from nslp.observability.interruption import interruptible
from nslp.search.timing.clock import Span

Steps = Iterator[bool]
"""A task yields after each piece of work: True if it did some, False if it must wait."""

_POLL_SECONDS = 0.02
_LEAST_PROMISE = 0.12


@dataclass
class Turn:
    """A task's view of the time: when it must end, and what fraction of it the task can expect to run.

    A task that stops finding anything lowers its `promise`, which scales its share.
    """

    span: Span
    rate: float = 1.0
    spent: float = 0.0
    promise: float = 1.0
    debt: float = 0.0

    def left(self) -> float:
        return self.span.left() * self.rate

    def judge(self, *, fruitful: bool, weight: float = 1.0) -> None:
        """Note whether an attempt found anything. A short attempt has less `weight`."""
        self.promise = 1.0 if fruitful else max(_LEAST_PROMISE, self.promise * 0.6**weight)


@dataclass(frozen=True)
class Task:
    steps: Callable[[Turn], Steps]
    share: float
    done: Callable[[], bool]


def in_parallel(lane: Callable[[Span], None], span: Span) -> None:
    """Run a function once on each core. If one fails, or the caller is interrupted, the others' span is over."""
    failed = Event()
    with ThreadPoolExecutor(span.clock.cores, "nslp") as threads:
        try:
            lanes = [threads.submit(lane, span.unless(failed.is_set)) for _ in range(span.clock.cores)]
            wait(lanes, return_when=FIRST_EXCEPTION)
        finally:
            failed.set()
    for future in lanes:
        future.result()


class Schedule:
    """Always runs the task that has had least of its share, until all are done or the span is over."""

    def __init__(self, tasks: list[Task], between: Callable[[], None]) -> None:
        self._tasks = tasks
        self._between = between
        self._numbers = count(len(tasks))
        self._ready = [(0.0, index, index) for index in range(len(tasks))]
        self._waiting: list[int] = []
        self._begun: dict[int, tuple[Turn, Steps]] = {}
        self._live = len(tasks)
        self._shares = sum(task.share for task in tasks)
        self._change = Condition()

    def run(self, span: Span) -> None:
        in_parallel(self._lane, span)

    def _lane(self, span: Span) -> None:
        clock = span.clock
        woken = clock.now()
        while self._live and not span.over():
            with self._change:
                if not self._ready and not clock.repeatable:
                    self._change.wait(_POLL_SECONDS)
                # With many parts, asking every waiting task too often would leave no time for the others.
                if not self._ready or clock.now() > woken + _POLL_SECONDS + 5e-4 * len(self._waiting):
                    woken = clock.now()
                    self._wake()
                index = heapq.heappop(self._ready)[2] if self._ready else None
            if index is not None:
                self._step(index, span)
            self._between()

    def _step(self, index: int, span: Span) -> None:
        task = self._tasks[index]
        if index not in self._begun:
            turn = Turn(span.unless(task.done))
            self._begun[index] = turn, task.steps(turn)
        turn, steps = self._begun[index]
        share = task.share * turn.promise
        turn.rate = min(1.0, span.clock.cores * share / max(self._shares, share))
        started = span.clock.now()
        worked = None
        with interruptible(turn.span.over_after):
            worked = None if task.done() else next(steps, None)
        span.clock.charge(1e-5)
        with self._change:
            self._shares += (0 if worked is None else task.share * turn.promise) - share
            if worked is None:
                del self._begun[index]
                self._live -= 1
                self._change.notify_all()
            elif worked:
                took = span.clock.now() - started
                turn.spent += took
                turn.debt += took / (task.share * turn.promise)
                self._queue(index)
            else:
                self._waiting.append(index)

    def _wake(self) -> None:
        """A task earns no credit by waiting, or it would shut the others out when its time comes."""
        while self._waiting:
            turn, _ = self._begun[self._waiting[-1]]
            turn.debt = max(turn.debt, self._ready[0][0] if self._ready else 0.0)
            self._queue(self._waiting.pop())

    def _queue(self, index: int) -> None:
        turn, _ = self._begun[index]
        heapq.heappush(self._ready, (turn.debt, next(self._numbers), index))
