"""The RPCs: each admits a request, starts a run, and relays what it yields."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import grpc

from nslp import InputError
from nslp.v1 import search_pb2
from nslp.v1.questions import METHODS, SERVICE, Method
from nslp_server.failure import Failure
from nslp_server.job import time_limit
from nslp_server.limits import parse_request, read_question
from nslp_server.pool import WorkerPool
from nslp_server.run import Run
from nslp_server.settings import MIB, Settings
from nslp_server.telemetry import Telemetry

_PROGRESS_SECONDS = 1.0
# Up to this size a request is checked in full on the event loop, in a few milliseconds.
_SMALL_REQUEST = 16 * 1024


class Service:
    """Searches, and other calls over `quick_bytes`, go to the `search` pool; the rest to the `quick` pool."""

    def __init__(
        self, settings: Settings, telemetry: Telemetry, search: WorkerPool, quick: WorkerPool, quick_bytes: float = MIB
    ) -> None:
        self._settings, self._telemetry = settings, telemetry
        self._search, self._quick, self._quick_bytes = search, quick, quick_bytes
        self._runs: dict[Run, asyncio.Task[None]] = {}
        self._calls = 0
        self._open = True

    def handlers(self) -> grpc.GenericRpcHandler:
        """They take and give bytes: workers do the converting, and an unreadable request gets a proper status."""
        handlers: dict[str, Any] = {}
        for name, method in METHODS.items():
            wrap = grpc.unary_stream_rpc_method_handler if method.update else grpc.unary_unary_rpc_method_handler
            handlers[name] = wrap(self._handler(method))
        return grpc.method_handlers_generic_handler(SERVICE, handlers)

    async def drain(self) -> None:
        """Refuse new and queued calls, and return when the running ones have had their best answer."""
        self._open = False
        for run in self._runs:
            run.shut_down()
        for pool in (self._search, self._quick):
            pool.refuse_more()
        give_up = time.monotonic() + self._settings.shutdown_grace + 1
        while self._calls and time.monotonic() < give_up:
            await asyncio.sleep(0.01)

    def _handler(self, method: Method) -> Callable[[bytes, Any], Awaitable[bytes | None]]:
        async def handle(request: bytes, context: Any) -> bytes | None:
            began, peer, left = time.monotonic(), context.peer(), context.time_remaining()
            deadline = math.inf if left is None else began + left
            facts: dict[str, Any] = {"request_bytes": len(request)}
            code, run = "INTERNAL", None
            self._calls += 1
            try:
                run = await self._admit(method, request, deadline, facts)
                answer = await (_relay(run, context, began) if method.update else _await_answer(run))
                code = "OK"
                return answer
            except Failure as failure:
                code = failure.code
                facts.update(reason=failure.reason, field=failure.field, trace=failure.trace)
                unseen = run.best_front(search_pb2.STOP_REASON_INTERRUPTED) if run and not method.update else None
                await failure.abort(context, unseen)
            except (asyncio.CancelledError, grpc.aio.BaseError):
                # The client's clock reaches the deadline first, and it cancels the call.
                code = "DEADLINE_EXCEEDED" if time.monotonic() > deadline - 0.02 else "CANCELLED"
                raise
            finally:
                self._calls -= 1
                if run is not None:
                    run.abandon()
                    facts["queue_seconds"] = round(run.queue_seconds, 4)
                self._telemetry.call_ended(method.name, code, time.monotonic() - began, peer, **facts)

        return handle

    async def _admit(self, method: Method, request: bytes, deadline: float, facts: dict[str, Any]) -> Run:
        pool = self._search if method.searches or len(request) > self._quick_bytes else self._quick
        try:
            message = parse_request(method, request, self._settings)
            facts["routes"] = len(message.problem.routes)
            if len(request) <= _SMALL_REQUEST:
                read_question(method, request, self._settings)
            elif pool.spare <= 0 and not pool.full:
                # A free worker would find a fault at once. A call that must queue should not wait to hear of one.
                await asyncio.to_thread(read_question, method, request, self._settings)
        except InputError as error:
            raise Failure.bad_request(error) from None
        if not self._open:
            raise Failure.shutting_down()
        if pool.full:
            raise self._queue_full(pool)
        run = Run(method, request, pool, self._settings, seconds=self._seconds(method, message), deadline=deadline)
        self._runs[run] = asyncio.create_task(run.drive(self._share_of_cores))
        self._runs[run].add_done_callback(lambda _: self._runs.pop(run))
        return run

    def _seconds(self, method: Method, message: Any) -> float:
        """How long the call should take, for all that is known."""
        if not method.searches:
            return 0
        options = message.options
        asked, work = (getattr(options, f) if options.HasField(f) else None for f in ("time_limit", "work_limit"))
        return time_limit(asked, work, self._settings)

    def _share_of_cores(self) -> int:
        return max(self._settings.cores // max(sum(run.searching for run in self._runs), 1), 1)

    def _queue_full(self, pool: WorkerPool) -> Failure:
        soonest = min((run.expected_end for run in self._runs if run.pool is pool), default=0)
        wait = min(max(soonest - time.monotonic(), 1), 60)
        message = f"every worker is busy and the queue is full; try again in {wait:.0f} s"
        return Failure("RESOURCE_EXHAUSTED", "QUEUE_FULL", message, retry_after=wait)


async def _await_answer(run: Run) -> bytes:
    while run.outcome is None:
        await run.changed.wait()
        run.changed.clear()
    if isinstance(run.outcome, Failure):
        raise run.outcome
    return run.outcome


async def _relay(run: Run, context: Any, began: float) -> None:
    """While a write waits for a slow reader, later fronts overwrite each other in the run."""
    assert run.method.update is not None
    sent = None
    while True:
        with suppress(TimeoutError):
            async with asyncio.timeout(0 if run.queued and sent is None else _PROGRESS_SECONDS):
                await run.changed.wait()
        run.changed.clear()
        outcome = run.outcome
        front = outcome if isinstance(outcome, bytes) else run.front or b""
        update: Any = run.method.update()
        update.progress.queued, update.progress.elapsed_seconds = run.queued, time.monotonic() - began
        update.progress.compiling = run.compiling
        if front and front is not sent:
            update.front.MergeFromString(front)
        sent = front
        if update.HasField("front") or outcome is None:
            await context.write(update.SerializeToString())
        if isinstance(outcome, Failure):
            raise outcome
        if outcome is not None:
            return
