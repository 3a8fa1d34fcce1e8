"""When to stop: by the wall, by counted work, or on request."""

import math
import os
import time
from collections.abc import Callable
from threading import Event, Lock

from nslp import _checks as checks
from nslp.front import StopReason
from nslp.options import DEFAULT_TIME_LIMIT, Options
from nslp.search.timing.supervisor import LONGEST_PAUSE, current_supervisor

_POLL_SECONDS = 0.02


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Clock:
    """Seconds of wall time, or in repeatable mode the work that each step charges."""

    def __init__(self, options: Options, stop: Event | None = None) -> None:
        checks.typed("options", options, Options)
        self.repeatable = options.work_limit is not None
        usable = usable_cores()
        self.cores = 1 if self.repeatable else min(options.cores or usable, usable)
        default = math.inf if self.repeatable else DEFAULT_TIME_LIMIT
        self._time_limit = default if options.time_limit is None else options.time_limit
        self.limit = self._time_limit if options.work_limit is None else options.work_limit
        self._stop = stop or Event()
        self._started = time.monotonic()
        self._work = 0.0
        self._supervisor = current_supervisor()
        self._pausing = Lock()
        self._paused_at: float | None = None
        self._has_told = False
        # A pause moves the start forward.
        self._latest_start = self._started + LONGEST_PAUSE
        if self._supervisor.finish_by < math.inf:
            self._latest_start = min(self._latest_start, self._supervisor.finish_by - self._time_limit)

    def elapsed(self) -> float:
        """Wall time, less the pauses."""
        paused_at = self._paused_at
        return time.monotonic() - self._started if paused_at is None else paused_at

    def pause(self, until: Callable[[], bool], *, quietly: bool = False) -> None:
        """Stop the clock and wait, for as long as the rest of the time limit still fits before the supervisor's end.

        The supervisor hears of the first pause even if there is no time for it, but not of a quiet one.
        """
        tell = (lambda _: None) if quietly else self._supervisor.on_pause
        with self._pausing:
            if until() or (self._has_told and self._started >= self._latest_start):
                return
            self._has_told |= not quietly
            self._paused_at = elapsed = self.elapsed()
            try:
                tell(True)
                while time.monotonic() - elapsed < self._latest_start and not until():
                    time.sleep(_POLL_SECONDS)
            finally:
                self._started, self._paused_at = time.monotonic() - elapsed, None
                tell(False)

    def now(self) -> float:
        return self._work if self.repeatable else self.elapsed()

    def charge(self, work: float) -> None:
        """Count work, in roughly the seconds it takes."""
        self._work += work

    def reason(self, grace: float = 0.0) -> StopReason | None:
        """The limit that has passed, if any."""
        if self._stop.is_set():
            return StopReason.INTERRUPTED
        if self.elapsed() >= self._time_limit + grace:
            return StopReason.TIME_LIMIT
        if self.repeatable and self._work >= self.limit and not grace:
            return StopReason.WORK_LIMIT
        return None

    def deadline(self) -> "Deadline":
        return Deadline(self, lambda: self.limit, lambda: self.reason() is not None)


class Deadline:
    """The time that one step may take."""

    def __init__(self, clock: Clock, end: Callable[[], float], halted: Callable[[], bool]) -> None:
        self.clock = clock
        self._end = end
        self._halted = halted

    def left(self) -> float:
        return max(0.0, self._end() - self.clock.now())

    def over(self) -> bool:
        return self._halted() or self.left() <= 0

    def over_after(self, work: float) -> bool:
        self.clock.charge(work)
        return self.over()

    def within(self, seconds: float) -> "Deadline":
        end = self.clock.now() + seconds
        return Deadline(self.clock, lambda: min(end, self._end()), self._halted)

    def keeping(self, reserve: Callable[[], float]) -> "Deadline":
        """End early by a reserve that may change."""
        return Deadline(self.clock, lambda: self._end() - reserve(), self._halted)

    def unless(self, done: Callable[[], bool]) -> "Deadline":
        return Deadline(self.clock, self._end, lambda: self._halted() or done())
