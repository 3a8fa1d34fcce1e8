"""One call's life, from the queue to a free worker. It goes on whether or not the caller reads."""

import asyncio
import math
import pickle
import time
from collections.abc import Callable
from typing import Any

from nslp.search.timing.supervisor import LONGEST_PAUSE
from nslp.v1 import search_pb2
from nslp.v1.convert import MESSAGES
from nslp.v1.questions import Method
from nslp_server import process
from nslp_server.failure import Failure
from nslp_server.job import Job
from nslp_server.pool import Worker, WorkerPool
from nslp_server.settings import MIB, Settings

_TICK_SECONDS = 0.05
# A worker that nobody waits for gets this long to stop by itself and stay warm; then it is killed.
_STOP_SECONDS = 0.6


class Run:
    """`front` is the latest front and `outcome` the answer or failure, both serialised; `changed` tells of either.

    `compiling` tells that the search has had to wait for the compiler. That time counts only against the deadline.
    """

    def __init__(
        self, method: Method, request: bytes, pool: WorkerPool, settings: Settings, *, seconds: float, deadline: float
    ) -> None:
        self.method, self.pool = method, pool
        self.front: bytes | None = None
        self.outcome: bytes | Failure | None = None
        self.changed = asyncio.Event()
        self.queued = pool.spare <= 0
        self.compiling = False
        self.queue_seconds = 0.0
        self.expected_end = math.inf
        self._request, self._settings, self._seconds = request, settings, seconds
        self._created = time.monotonic()
        # The search aims to end two margins before the deadline; one margin before it, the latest front is sent.
        left = deadline - self._created
        margin = min(0.03 + min(0.05 * left, 1) + len(request) / (5 * MIB), left / 4)
        self._finish_by, self._answer_by = deadline - 2 * margin, deadline - margin
        self._shut_down_by = self._kill_at = math.inf
        self._paused_since = 0.0
        self._worker: Worker | None = None
        self._returned: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._settled: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._place = pool.reserve()

    @property
    def searching(self) -> bool:
        return self.method.searches and self._worker is not None and self.outcome is None

    async def drive(self, share_of_cores: Callable[[], int]) -> None:
        await _either(self._place, self._settled)
        self.queue_seconds = time.monotonic() - self._created
        if not self._place.done():
            self.pool.withdraw(self._place)
        elif isinstance(failure := self._place.exception(), Failure):
            self._settle(failure)
        else:
            worker = self._worker = self._place.result()
            try:
                if self.outcome is None:
                    self._send_job(worker, share_of_cores())
                    await self._supervise(worker)
            finally:
                self.pool.release(worker)

    def abandon(self) -> None:
        """The caller has gone."""
        self._settle(Failure("CANCELLED", "", "the caller has gone"))

    def shut_down(self) -> None:
        self._shut_down_by = time.monotonic() + self._settings.shutdown_grace
        if self._worker is None:
            self._settle(Failure.shutting_down())
        elif self.outcome is None:
            self._worker.send(process.STOP)

    def best_front(self, stop_reason: int) -> Any:
        """The latest front as a message, or None."""
        if self.front is None:
            return None
        front: Any = MESSAGES[self.method.answer].FromString(self.front)
        front.stop_reason = stop_reason
        return front

    def _send_job(self, worker: Worker, cores: int) -> None:
        now = time.monotonic()
        job = Job(
            method=self.method.name,
            request=self._request,
            settings=self._settings,
            cores=cores,
            counted_from=now if self.queued else self._created,
            finish_by=self._finish_by,
        )
        self.queued, self._request = False, b""
        self.expected_end = min(now + self._seconds, self._finish_by)
        # A search that overruns its limit this far is stuck.
        self._stuck_by = now + _overdue(self._seconds)
        self._fail_by = now + _overdue(self._settings.max_time_limit)
        worker.on_frame = self._on_frame
        worker.send(process.JOB, pickle.dumps(job))
        self.changed.set()

    async def _supervise(self, worker: Worker) -> None:
        cap = self._settings.worker_memory_mib * MIB
        while not (self._returned.done() or worker.ended.done()):
            until_due = self._answer_by - time.monotonic()
            pause = until_due if 0 < until_due < _TICK_SECONDS else _TICK_SECONDS
            await _either(self._returned, worker.ended, timeout=pause)
            if cap and worker.memory() > (cap / 2 if self._returned.done() else cap):
                # One that has answered but kept half its cap is replaced too, so that the next call has room.
                worker.kill()
                message = (
                    f"the worker passed its cap of {cap // MIB:,} MiB; "
                    "send a smaller problem, or raise the server's --worker-memory-mib"
                )
                self._settle(Failure("RESOURCE_EXHAUSTED", "MEMORY_CAP", message))
            if not self._returned.done():
                self._check_clock(worker)
        if self.outcome is None:
            status = worker.ended.result()
            cause = f"signal {-status}" if status < 0 else f"exit status {status}"
            message = f"the worker crashed ({cause}); try again, with the best front so far as a warm start"
            self._settle(Failure("INTERNAL", "WORKER_CRASHED", message))

    def _check_clock(self, worker: Worker) -> None:
        now = time.monotonic()
        if now >= self._kill_at:
            worker.kill()
        elif self.outcome is not None:
            return
        elif self.front is not None and now >= min(self._answer_by, self._stuck_by):
            self._settle(self.best_front(search_pb2.STOP_REASON_TIME_LIMIT).SerializeToString())
        elif now >= self._shut_down_by:
            front = self.best_front(search_pb2.STOP_REASON_INTERRUPTED)
            self._settle(Failure.shutting_down() if front is None else front.SerializeToString())
        elif now >= self._fail_by:
            message = "the call passed the server's time limit; send a smaller problem, or raise its --max-time-limit"
            self._settle(Failure("DEADLINE_EXCEEDED", "TIME_CAP", message))

    def _on_frame(self, _: Worker, kind: int, payload: bytes) -> None:
        if kind == process.PAUSED:
            self.compiling, self._paused_since = True, time.monotonic()
            self._allow(LONGEST_PAUSE)
            self.changed.set()
        elif kind == process.RESUMED:
            self._allow(time.monotonic() - self._paused_since - LONGEST_PAUSE)
        elif kind != process.FRONT:
            self._returned.set_result(None)
            self._settle(payload if kind == process.ANSWER else pickle.loads(payload))
        elif self.outcome is None:
            self.front = payload
            self.changed.set()

    def _allow(self, seconds: float) -> None:
        self._stuck_by += seconds
        self._fail_by += seconds

    def _settle(self, outcome: bytes | Failure) -> None:
        """The first outcome stands. A worker that is still at the job is told to stop."""
        if self.outcome is not None:
            return
        self.outcome = outcome
        self._settled.set_result(None)
        self.changed.set()
        if self._worker is not None and not self._returned.done():
            self._worker.send(process.STOP)
            self._kill_at = time.monotonic() + _STOP_SECONDS


async def _either(*futures: asyncio.Future[Any], timeout: float | None = None) -> None:
    await asyncio.wait(futures, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)


def _overdue(seconds: float) -> float:
    return 1.1 * seconds + 5
