"""Filling the cache from child processes, which use several cores and leave the caller its GIL."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from threading import Event, Thread

from nslp.search.timing.clock import usable_cores

_POLL_SECONDS = 0.05
# A process that holds a module's lock for longer has been suspended.
_LOCK_SECONDS = 180


def compile_in_children(modules: Sequence[str], give_up: Event) -> None:
    """A child for each module, as many at once as there are cores. One that fails leaves its module uncached."""
    waiting = list(modules)
    running: list[subprocess.Popen[bytes]] = []
    while (waiting or running) and not give_up.wait(_POLL_SECONDS):
        running = [child for child in running if child.poll() is None]
        if waiting and len(running) < usable_cores():
            with suppress(OSError):
                running.append(_start(waiting.pop(0)))
    for child in running:
        child.terminate()
        child.wait()


def _start(module: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, module, str(os.getpid())],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # The child must compile the very files that this process imports.
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
    )


def _exit_with(parent: int) -> None:
    """This polls, since on Windows a thread that waits on standard input hangs the import of numpy."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(4 * _POLL_SECONDS)
    os._exit(1)


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    """Wait for any process that compiles the same module. This only saves work, so it may fail.

    SQLite has the standard library's one file lock that works on every system and ends with its process.
    """
    with ExitStack() as held:
        with suppress(Exception):
            import sqlite3

            held.enter_context(closing(sqlite3.connect(lock, timeout=_LOCK_SECONDS))).execute("BEGIN EXCLUSIVE")
        yield


def _main(module: str, parent: int) -> None:
    # Ctrl-C reaches every process of a terminal; the parent decides what it ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_exit_with, args=(parent,), daemon=True).start()
    from nslp.search.jit.cache import cache_folder, prime

    if folder := cache_folder(module):
        with _turn(folder / f"{module}.lock"):
            prime(module)
    # The parent waits for this exit, and LLVM is slow to take down.
    os._exit(0)


if __name__ == "__main__":
    _main(sys.argv[1], int(sys.argv[2]))
