"""Getting the compiled kernels ready without holding up a search.

Loading them from numba's cache takes about a second, on a thread. Compiling takes far longer and would hog the GIL,
so a child process does that and fills the cache.
"""

import atexit
import logging
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Lock, Thread

from nslp.search.timing.clock import Deadline

# Each has a function `prime(instance)`.
KERNEL_MODULES = (
    "nslp.search.local.scanner_sets.annealer",
    "nslp.search.bounds.linear",
    "nslp.search.local.layouts.annealer",
)
_IDLE_SECONDS = 0.3


class _Loader:
    def __init__(self) -> None:
        self.loaded = Event()
        self.wanted = Event()
        self.searches: list[None] = []
        self._closing = Event()
        self._lock = Lock()
        self._thread: Thread | None = None

    def start(self) -> None:
        with self._lock:
            if self._thread is None:
                self._thread = Thread(target=self._load, name="nslp-warm-up", daemon=True)
                self._thread.start()
                # LLVM must not be at work while the interpreter shuts down.
                atexit.register(self._close, self._thread)

    def failed(self) -> bool:
        return self._thread is not None and not self._thread.is_alive() and not self.loaded.is_set()

    def _close(self, thread: Thread) -> None:
        self._closing.set()
        self.wanted.set()
        thread.join()

    def _load(self) -> None:
        # A search that has not asked for the kernels is a small one, and should keep the GIL to itself.
        while not self.wanted.wait(_IDLE_SECONDS) and self.searches:
            pass
        try:
            for name in KERNEL_MODULES:
                if self._closing.is_set():
                    return
                from nslp.search.jit import cache

                if not cache.load_from_cache(name):
                    self._compile_in_child(cache.__name__, name)
                    if self._closing.is_set():
                        return
                    cache.prime(name)
            self.loaded.set()
        except Exception:
            logging.getLogger("nslp").exception("The compiled search is unavailable; CP-SAT carries on alone.")

    def _compile_in_child(self, module: str, name: str) -> None:
        command = [sys.executable, "-P", "-m", module, name]
        quiet = subprocess.DEVNULL
        # The child exits when its standard input closes, so it cannot outlive this process.
        with suppress(OSError), subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as child:
            while child.poll() is None:
                if self._closing.wait(0.05):
                    child.kill()


_LOADER = _Loader()


def warm_up() -> None:
    """Begin loading the kernels in the background."""
    _LOADER.start()


def is_loaded() -> bool:
    return _LOADER.loaded.is_set()


def ready(deadline: Deadline) -> bool:
    """Ask for the kernels, and tell whether they can run. A repeatable search waits, so as not to depend on timing."""
    _LOADER.wanted.set()
    _LOADER.start()
    while deadline.clock.repeatable and not (is_loaded() or _LOADER.failed() or deadline.over()):
        _LOADER.loaded.wait(0.05)
    return is_loaded()


@contextmanager
def searching() -> Iterator[None]:
    _LOADER.searches.append(None)
    try:
        yield
    finally:
        _LOADER.searches.pop()
