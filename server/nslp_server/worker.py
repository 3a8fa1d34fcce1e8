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
from functools import partial

import nslp
from nslp.search.timing.supervisor import Supervisor, say_compiling, supervised
from nslp.v1.questions import METHODS
from nslp_server import process
from nslp_server.failure import Failure
from nslp_server.job import Job, perform, serialise

_PR_SET_PDEATHSIG = 1
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None

Jobs = queue.SimpleQueue[tuple[Job, threading.Event]]


class _Link:
    """The connection to the server, on which any thread may send."""

    def __init__(self, mode: str, place: int) -> None:
        if mode == process.PORTABLE:
            self.socket = socket.create_connection(("127.0.0.1", place))
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.socket.sendall(sys.stdin.buffer.read())
        else:
            self.socket = socket.socket(fileno=place)
            self.socket.set_inheritable(False)
        self._sending = threading.Lock()

    def send(self, kind: int, payload: bytes = b"") -> None:
        with self._sending:
            self.socket.sendall(process.frame(kind, payload))


class _Outbox:
    """Sends one job's latest front from a thread of its own, so that the search never waits; then its outcome."""

    def __init__(self, link: _Link) -> None:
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
            self._link.send(kind, payload)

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
                    self._link.send(process.FRONT, payload)
            # Large fronts may take a twentieth of a core from the search, no more.
            time.sleep(19 * (time.thread_time() - began))


def main(mode: str, parent: int, place: int, functions: Sequence[str]) -> None:
    """`place` is the link's descriptor, or for a portable server its port."""
    # A terminal or a service manager may signal every process; the server decides when its workers end.
    signal.signal(signal.SIGINT, lambda *_: None)
    if mode != process.PORTABLE:
        signal.signal(signal.SIGTERM, lambda *_: None)
        _die_with(parent)
    try:
        link = _Link(mode, place)
    except ConnectionError:
        # The server has already ended.
        return
    jobs: Jobs = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(link.socket, jobs), daemon=True).start()
    _load(functions)
    link.send(process.READY)
    if "solve" in functions:
        from nslp.search.jit import loader

        # A private server may only ever see small problems, so it compiles nothing unasked.
        if mode == process.PUBLIC:
            loader.request(partial(link.send, process.COMPILING))
        else:
            loader.warm_up()
    while True:
        _answer(link, mode, *jobs.get())


def _die_with(parent: int) -> None:
    """On Linux the kernel ends this process with the server, even if native code never lets `_listen` run."""
    if _LIBC is not None:
        _LIBC.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(0)


def _load(functions: Sequence[str]) -> None:
    gc.disable()
    for name in functions:
        getattr(nslp, name)
    gc.freeze()
    gc.enable()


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


def _answer(link: _Link, mode: str, job: Job, stop: threading.Event) -> None:
    def on_pause(paused: bool) -> None:
        link.send(process.PAUSED if paused else process.RESUMED)
        # Only a stream can tell the caller, but a private server shares its caller's standard error.
        if paused and mode != process.PUBLIC and not METHODS[job.method].update:
            say_compiling()

    outbox, began = _Outbox(link), time.monotonic()
    try:
        with supervised(Supervisor(job.finish_by, on_pause)):
            kind, payload = process.ANSWER, perform(job, stop, outbox.offer)
    except Exception as error:
        kind, payload = process.FAILURE, pickle.dumps(_as_failure(error))
    outbox.close(kind, payload)
    if time.monotonic() - began > 1:
        # Hand a long job's memory back, or the next call would start nearer its cap.
        gc.collect()
        if _LIBC is not None and hasattr(_LIBC, "malloc_trim"):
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
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4:])
