"""A worker process: it loads the solver, then answers one job at a time."""

import ctypes
import gc
import os
import pickle
import queue
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Sequence

import nslp
from nslp_server import process
from nslp_server.failure import Failure
from nslp_server.job import Job, perform, serialise

_PR_SET_PDEATHSIG = 1
_LIBC = ctypes.CDLL(None)

Jobs = queue.SimpleQueue[tuple[Job, threading.Event]]


class _Outbox:
    """Sends one job's latest front from a thread of its own, so that the search never waits; then its outcome."""

    def __init__(self, link: socket.socket) -> None:
        self._link = link
        self._changed = threading.Condition()
        self._front: object = None
        self._closed = False
        threading.Thread(target=self._send_fronts, daemon=True).start()

    def offer(self, front: object) -> None:
        with self._changed:
            self._front = front
            self._changed.notify()

    def close(self, kind: int, payload: bytes) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
            self._link.sendall(process.frame(kind, payload))

    def _send_fronts(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._front is not None)
                if self._closed:
                    return
                front, self._front = self._front, None
            began = time.thread_time()
            payload = serialise(front)
            with self._changed:
                if not self._closed:
                    self._link.sendall(process.frame(process.FRONT, payload))
            # Large fronts may take a twentieth of a core from the search, no more.
            time.sleep(19 * (time.thread_time() - began))


def main(descriptor: int, parent: int, functions: Sequence[str]) -> None:
    _die_with(parent)
    # A service manager may signal every process; the server decides when its workers end.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    link = socket.socket(fileno=descriptor)
    link.set_inheritable(False)
    jobs: Jobs = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(link, jobs), daemon=True).start()
    _load(functions)
    link.sendall(process.frame(process.READY))
    while True:
        _answer(link, *jobs.get())


def _die_with(parent: int) -> None:
    """On Linux the kernel ends this process with the server, even if native code never lets `_listen` run."""
    if sys.platform == "linux":
        _LIBC.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(0)


def _load(functions: Sequence[str]) -> None:
    gc.disable()
    for name in functions:
        getattr(nslp, name)
    gc.freeze()
    gc.enable()
    if "solve" in functions:
        from nslp.search.jit.loader import warm_up

        warm_up()


def _listen(link: socket.socket, jobs: Jobs) -> None:
    stop = threading.Event()
    try:
        with link.makefile("rb") as stream:
            while True:
                kind, size = process.HEADER.unpack(stream.read(process.HEADER.size))
                if kind == process.STOP:
                    stop.set()
                else:
                    stop = threading.Event()
                    jobs.put((pickle.loads(stream.read(size)), stop))
    finally:
        os._exit(0)


def _answer(link: socket.socket, job: Job, stop: threading.Event) -> None:
    outbox, began = _Outbox(link), time.monotonic()
    try:
        kind, payload = process.ANSWER, perform(job, stop, outbox.offer)
    except Exception as error:
        kind, payload = process.FAILURE, pickle.dumps(_as_failure(error))
    outbox.close(kind, payload)
    if time.monotonic() - began > 1:
        # Hand a long job's memory back, or the next call would start nearer its cap.
        gc.collect()
        if hasattr(_LIBC, "malloc_trim"):
            _LIBC.malloc_trim(0)


def _as_failure(error: Exception) -> Failure:
    if isinstance(error, nslp.InputError):
        return Failure.bad_request(error)
    if isinstance(error, MemoryError):
        return Failure("RESOURCE_EXHAUSTED", "MEMORY_CAP", "the worker ran out of memory; send a smaller problem")
    failure = Failure("INTERNAL", "SOLVER_FAULT", f"a fault in nslp ({error!r}); please report it with the input")
    failure.trace = traceback.format_exc()
    return failure


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
