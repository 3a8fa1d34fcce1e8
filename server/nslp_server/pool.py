"""A bounded set of warm workers, and the bounded queue before it."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

from nslp_server import process
from nslp_server.failure import Failure
from nslp_server.link import open_link
from nslp_server.telemetry import Telemetry

_MOST_FAILED_STARTS = 3


class Worker:
    """The server's end of a worker process. Frames go to `on_frame`; `ended` gives the exit status."""

    def __init__(
        self, started: process.Process, on_frame: Callable[["Worker", int, bytes], None], telemetry: Telemetry
    ) -> None:
        self.pid = started.popen.pid
        self.on_frame = on_frame
        self.alive = True
        self._process, self._telemetry = started, telemetry
        self.ended = asyncio.create_task(self._read())

    def send(self, kind: int, payload: bytes = b"") -> None:
        if self.alive:
            self._writer.write(process.frame(kind, payload))

    def kill(self) -> None:
        if self.alive:
            self.alive = False
            self._process.kill()

    def memory(self) -> int:
        import psutil

        try:
            return psutil.Process(self.pid).memory_info().rss
        except psutil.Error:
            return 0

    async def _read(self) -> int:
        with suppress(asyncio.IncompleteReadError, OSError):
            reader, self._writer = await open_link(self._process)
            try:
                while True:
                    kind, size = process.HEADER.unpack(await reader.readexactly(process.HEADER.size))
                    payload = await reader.readexactly(size)
                    if kind == process.COMPILING:
                        self._telemetry.worker_compiling(self.pid)
                    else:
                        self.on_frame(self, kind, payload)
            finally:
                self._writer.transport.abort()
        self.kill()
        while (status := self._process.popen.poll()) is None:
            await asyncio.sleep(0.002)
        return status


class WorkerPool:
    """Up to `size` workers that load `functions`. One starts when a call needs it, and one that ends is replaced."""

    def __init__(
        self,
        name: str,
        functions: Sequence[str],
        size: int,
        queue: int,
        telemetry: Telemetry,
        mode: str = process.PUBLIC,
    ) -> None:
        self.name, self.size, self._mode = name, size, mode
        self.starting: set[Worker] = set()
        self.idle: list[Worker] = []
        self.busy: set[Worker] = set()
        self.waiting: deque[asyncio.Future[Worker]] = deque()
        self._functions, self._queue, self._telemetry = functions, queue, telemetry
        self._workers: set[Worker] = set()
        self._failed_starts = 0
        self._open = True
        telemetry.watch_pool(name, {"starting": self.starting, "idle": self.idle, "busy": self.busy}, self.waiting)

    @property
    def spare(self) -> int:
        """Workers that no call has a claim on; below zero, minus the length of the queue."""
        return self.size - len(self.busy) - len(self.waiting)

    @property
    def full(self) -> bool:
        return self.spare <= -self._queue

    async def warm(self) -> None:
        """Start every worker, and return when all are ready."""
        for worker in await asyncio.gather(*(self.reserve() for _ in range(self.size))):
            self.release(worker)

    def add(self, started: process.Process | None = None) -> None:
        if not self._open or len(self._workers) >= self.size:
            return
        try:
            worker = Worker(started or process.spawn(self._functions, self._mode), self._on_ready, self._telemetry)
        except OSError as error:
            self._start_failed(str(error))
            return
        self._workers.add(worker)
        self.starting.add(worker)
        worker.ended.add_done_callback(lambda _: self._on_end(worker))

    def reserve(self) -> asyncio.Future[Worker]:
        """A place in the queue, to be given up with `withdraw`, or its worker handed back with `release`."""
        place: asyncio.Future[Worker] = asyncio.get_running_loop().create_future()
        self.waiting.append(place)
        self._dispatch()
        if len(self.waiting) > len(self.starting):
            self.add()
        return place

    def withdraw(self, place: asyncio.Future[Worker]) -> None:
        if place in self.waiting:
            self.waiting.remove(place)

    def release(self, worker: Worker) -> None:
        self.busy.discard(worker)
        # Dropping the last call's listener frees its request and fronts.
        worker.on_frame = lambda *_: None
        if worker.alive:
            self.idle.append(worker)
            self._dispatch()

    def refuse_more(self) -> None:
        self._open = False
        self._fail_waiting(Failure.shutting_down())

    async def close(self) -> None:
        self.refuse_more()
        for worker in self._workers:
            worker.kill()
        await asyncio.gather(*(worker.ended for worker in self._workers))

    def _dispatch(self) -> None:
        while self.idle and self.waiting:
            if self.waiting[0].cancelled():
                self.waiting.popleft()
            # The worker used last has the warmest caches.
            elif (worker := self.idle.pop()).alive:
                self.busy.add(worker)
                self.waiting.popleft().set_result(worker)

    def _on_ready(self, worker: Worker, *_: object) -> None:
        self._failed_starts = 0
        self.starting.discard(worker)
        self.release(worker)

    def _on_end(self, worker: Worker) -> None:
        self._workers.discard(worker)
        if worker in self.idle:
            self.idle.remove(worker)
        if not self._open or worker.ended.cancelled():
            return
        self._telemetry.worker_ended(self.name, worker.pid, worker.ended.result())
        if worker in self.starting:
            self.starting.remove(worker)
            self._start_failed(f"exit status {worker.ended.result()}")
        else:
            self.add()

    def _start_failed(self, cause: str) -> None:
        self._failed_starts += 1
        hopeless = self._failed_starts >= _MOST_FAILED_STARTS
        if hopeless and not self.busy:
            message = f"no worker can start ({cause}); check the server's installation and memory"
            self._fail_waiting(Failure("UNAVAILABLE", "NO_WORKER", message, retry_after=5))
        asyncio.get_running_loop().call_later(5 if hopeless else 0, self.add)

    def _fail_waiting(self, failure: Failure) -> None:
        while self.waiting:
            if not (place := self.waiting.popleft()).cancelled():
                place.set_exception(failure)
