"""One question on its way to an answer. Both clients run their calls through this."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Protocol

import grpc

from nslp import InputError, StopReason
from nslp import _checks as checks
from nslp.v1.convert import from_message, to_message
from nslp.v1.questions import METHODS, Question, SearchQuestion
from nslp_client.channel import Channel
from nslp_client.errors import ServiceError
from nslp_client.resume import merge, remaining_options

POLL_SECONDS = 0.05
_NOTICEABLE = 0.1
# A search that has fronts to lose waits this many pauses, about three seconds in all, for a replica to come up.
_RESUME_PAUSES = (0.0, 0.1, 0.2, 0.4, 0.8, 1.6)


class Stop(Protocol):
    """A `threading.Event` or an `asyncio.Event`."""

    def is_set(self) -> bool: ...


class Call:
    """Runs in its own thread, which reads every update as it comes and keeps only the latest front.

    So a slow consumer builds no backlog, and converting a large problem does not hold up an event loop.
    """

    def __init__(self, channel: Channel, method: str, timeout: float | None, **arguments: Any) -> None:
        self.answer: Future[Any] = Future()
        self._channel = channel
        self._method = METHODS[method]
        self._question = self._method.question(**arguments)
        self._deadline = None if timeout is None else time.monotonic() + checks.amount("timeout", timeout, 1e8)
        self._rpc: Any = None
        self._ended = threading.Event()
        self._stopping = False
        self._queued = False
        self._searching_since: float | None = None
        # The latest front as received; the best of earlier attempts; and the two merged, once someone has asked.
        self._received: Any = None
        self._carried: Any = None
        self._best: Any = None
        self._published: Any = None
        self._taken: Any = None

    def start(self, wake: Callable[[], object], *, watch: bool) -> None:
        """Call `wake` when there is an answer and, with `watch`, when there is a new front."""
        self._wake, self._watch = wake, watch
        threading.Thread(target=self._run, name="nslp-call", daemon=True).start()

    def poll(self, stop: Stop | None) -> Any:
        """The latest front if it is new, else None. Once `stop` is set, the search ends with the first front it has."""
        if stop is not None and stop.is_set():
            self._stopping = True
            if self._queued or self._has_front():
                self.cancel()
        front = self._published
        if front is self._taken:
            return None
        self._taken = front
        return front

    def cancel(self) -> None:
        self._ended.set()
        if (rpc := self._rpc) is not None:
            rpc.cancel()

    def _run(self) -> None:
        try:
            self.answer.set_result(self._persist())
        except BaseException as error:
            self.answer.set_exception(error)
        # A finished gRPC call and its last message need not wait for the garbage collector.
        self._rpc = self._received = None
        self._wake()

    def _persist(self) -> Any:
        """Try each replica in turn, and carry a broken search over."""
        if self._channel.private:
            self._channel.private.wait_until_listening()
        pauses = [0.0] * (self._channel.replicas - 1)
        resumes = [] if self._channel.private else list(_RESUME_PAUSES)
        handed_over = False
        while True:
            try:
                answer = self._attempt()
            except ServiceError as error:
                if self._has_front() and self._stopping:
                    return self._cut_short(StopReason.INTERRUPTED)
                if self._has_front() and error.code == "DEADLINE_EXCEEDED":
                    return self._cut_short(StopReason.TIME_LIMIT)
                left = pauses or (resumes if self._has_front() and not handed_over else [])
                if left and (error.code == "UNAVAILABLE" or error.reason == "QUEUE_FULL"):
                    self._ended.wait(left.pop(0))
                    continue
                if self._has_front():
                    error.front = self._cut_short(StopReason.INTERRUPTED)
                    if handed_over:
                        return error.front
                raise
            # A server that shuts down ends the search early with its best front; another may finish it.
            if not (self._method.update and answer.stop_reason is StopReason.INTERRUPTED and resumes):
                return answer
            resumes.pop()
            pauses, handed_over = [0.0] * self._channel.replicas, True

    def _cut_short(self, reason: StopReason) -> Any:
        """The best front as the answer. It may have been found long before the search ended."""
        front = self._front()
        spent = 0.0 if self._searching_since is None else time.monotonic() - self._searching_since
        return replace(front, stop_reason=reason, elapsed_seconds=max(front.elapsed_seconds, spent))

    def _attempt(self) -> Any:
        question = self._question
        if self._has_front() and isinstance(question, SearchQuestion) and self._searching_since is not None:
            self._carried, self._received = self._front(), None
            spent = time.monotonic() - self._searching_since
            question = replace(question, options=remaining_options(question.options, self._carried, spent))
        request = self._request(question)
        try:
            self._begin(request)
            return self._follow() if self._method.update else self._read(self._rpc.result())
        except grpc.FutureCancelledError:
            raise _cancelled() from None
        except grpc.RpcError as failure:
            from nslp_client.status import to_error

            raise (_cancelled() if self._ended.is_set() else to_error(failure, self._channel.name)) from None

    def _request(self, question: Question) -> bytes:
        """Converting a large problem comes out of its time limit. A small one is sent exactly as it was asked."""
        began = time.monotonic()
        request: Any = to_message(question, self._method.request)
        if self._method.searches and request.options.time_limit and (spent := time.monotonic() - began) > _NOTICEABLE:
            request.options.time_limit = max(request.options.time_limit - spent, 0)
        return bytes(request.SerializeToString())

    def _begin(self, request: bytes) -> None:
        if self._channel.closed:
            raise ServiceError("CANCELLED", "the client is closed; open a new one")
        if self._ended.is_set():
            raise _cancelled()
        timeout = None if self._deadline is None else max(self._deadline - time.monotonic(), 0)
        self._rpc = self._channel.start(self._method, request, timeout)
        if self._ended.is_set():
            self._rpc.cancel()

    def _follow(self) -> Any:
        next_look = 0.0
        for update in self._rpc:
            self._queued = update.progress.queued
            if not self._queued and self._searching_since is None:
                self._searching_since = time.monotonic()
            if update.HasField("front"):
                self._received, self._best = update.front, None
            if self._watch and self._received is not None and time.monotonic() >= next_look:
                began = time.thread_time()
                if self._front().stop_reason is StopReason.RUNNING:
                    self._published = self._front()
                    self._wake()
                # Converting large fronts may take a tenth of a core, which a private server's search would miss.
                cost = time.thread_time() - began
                next_look = time.monotonic() + 9 * cost if cost > 0.01 else 0
        if self._received is None or self._front().stop_reason is StopReason.RUNNING:
            raise ServiceError("UNAVAILABLE", f"{self._channel.name} ended the stream without an answer; try again")
        return self._front()

    def _has_front(self) -> bool:
        return self._received is not None or self._carried is not None

    def _front(self) -> Any:
        if self._best is None:
            front = self._read(self._received)
            # The answer of a repeatable search that ran to its end must not depend on the break.
            repeatable = isinstance(self._question, SearchQuestion) and self._question.options.work_limit is not None
            complete = front.stop_reason in (StopReason.FINISHED, StopReason.GAP, StopReason.WORK_LIMIT)
            self._best = front if self._carried is None or (repeatable and complete) else merge(self._carried, front)
        return self._best

    def _read(self, message: Any) -> Any:
        try:
            return from_message(message, self._method.answer)
        except InputError as error:
            self._received, self._best = None, self._carried
            raise ServiceError("INTERNAL", f"the server's answer cannot be read ({error}); upgrade nslp") from None


def _cancelled() -> ServiceError:
    return ServiceError("CANCELLED", "the call was stopped before it had an answer")
