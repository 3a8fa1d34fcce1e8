"""Getting the compiled kernels ready.

Loading them from the cache takes about a second, on a thread, while the search goes on. Compiling takes far longer, so
a search that needs them then stops its clock and waits.
"""

import atexit
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Lock, RLock, Thread

from nslp.search.jit import receipt
from nslp.search.jit.children import compile_in_children
from nslp.search.timing.clock import Deadline

# Each has a function `prime(instance)`. The slowest to compile come first, so that the cores finish together.
KERNEL_MODULES = (
    "nslp.search.local.scanner_sets.annealer",
    "nslp.search.local.layouts.annealer",
    "nslp.search.bounds.linear",
    "nslp.search.local.covering.search",
)
_IDLE_SECONDS = 0.3
_POLL_SECONDS = 0.05
_LOG = logging.getLogger("nslp")


class _Loader:
    """`doubtful`: the cache may lack kernels. `missing`: it does. `ended`: they have loaded, or never will."""

    def __init__(self) -> None:
        self.loaded = self.doubtful = self.missing = False
        self.searches: list[None] = []
        self.on_compiling: Callable[[], None] = lambda: None
        # Held while this process runs numba, whose locks and half-done imports a fork must not inherit.
        self.in_numba = RLock()
        self._forget_thread()

    def _forget_thread(self) -> None:
        self.wanted, self.ended, self._closing = Event(), Event(), Event()
        self._lock = Lock()
        self._thread: Thread | None = None

    def after_fork(self) -> None:
        """Threads do not survive a fork, so the child starts its own."""
        self.in_numba.release()
        self.missing = False
        self._forget_thread()

    def start(self) -> None:
        with self._lock:
            if self._thread is None and not self.loaded:
                self.doubtful = not receipt.holds(KERNEL_MODULES)
                self._thread = Thread(target=self._run, name="nslp-warm-up", daemon=True)
                self._thread.start()

    def settled(self) -> bool:
        return self.loaded or self.ended.is_set()

    def close(self) -> None:
        """LLVM must not be at work while the interpreter shuts down."""
        self._closing.set()
        self.wanted.set()
        if self._thread is not None:
            self._thread.join()

    def _run(self) -> None:
        # A search that has not asked for the kernels is a small one, and should keep the GIL to itself.
        while not self.wanted.wait(_IDLE_SECONDS) and self.searches:
            pass
        try:
            self.loaded = self._load()
        except Exception:
            if not self._closing.is_set():
                _LOG.exception("The compiled search is unavailable; CP-SAT carries on alone.")
        finally:
            self.ended.set()

    def _load(self) -> bool:
        with self.in_numba:
            from nslp.search.jit.cache import cache_folder, prime
            from nslp.search.jit.disk import FILES_USED

            uncached = []
            for name in KERNEL_MODULES:
                if self._closing.is_set():
                    return False
                if not prime(name, may_compile=lambda: False):
                    self.missing = True
                    uncached.append(name)
            cacheable = [name for name in uncached if cache_folder(name)]
        if uncached and not self._compile(uncached, cacheable):
            return False
        if (self.doubtful or uncached) and cacheable == uncached:
            receipt.write(KERNEL_MODULES, set(FILES_USED))
        return True

    def _compile(self, uncached: list[str], cacheable: list[str]) -> bool:
        from nslp.search.jit.cache import prime

        self.wanted.wait()
        if self._closing.is_set():
            return False
        self.on_compiling()
        if cacheable != uncached:
            _LOG.warning("No cache folder is writable, so every process compiles; set NUMBA_CACHE_DIR to one that is.")
        compile_in_children(cacheable, self._closing)
        with self.in_numba:
            # What no child could cache is compiled here.
            return all(prime(name, may_compile=lambda: not self._closing.is_set()) for name in uncached)


_LOADER = _Loader()
atexit.register(_LOADER.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_LOADER.in_numba.acquire,
        after_in_parent=_LOADER.in_numba.release,
        after_in_child=_LOADER.after_fork,
    )


def warm_up() -> None:
    """Begin loading the kernels in the background, if they are cached."""
    _LOADER.start()


def request(on_compiling: Callable[[], None] | None = None) -> None:
    """Begin loading the kernels in the background, and compiling those that are not cached."""
    if on_compiling is not None:
        _LOADER.on_compiling = on_compiling
    _LOADER.wanted.set()
    _LOADER.start()


def load() -> bool:
    """Wait for the kernels, and tell whether they can run."""
    request()
    while not _LOADER.settled():
        _LOADER.ended.wait(_POLL_SECONDS)
    return is_loaded()


def is_loaded() -> bool:
    return _LOADER.loaded


def ready(deadline: Deadline, *, wait: bool = False) -> bool:
    """Ask for the kernels, and tell whether they can run. A repeatable search waits, so as not to depend on timing."""
    request()
    while (wait or deadline.clock.repeatable) and not (_LOADER.settled() or deadline.over()):
        wait_if_compiling(deadline)
        _LOADER.ended.wait(_POLL_SECONDS)
    return is_loaded()


def wait_if_compiling(deadline: Deadline) -> None:
    """Stop the search's clock until the kernels that `ready` asked for are compiled."""

    def over() -> bool:
        return _LOADER.settled() or deadline.over()

    if _LOADER.doubtful:
        deadline.clock.pause(until=lambda: _LOADER.missing or over(), quietly=True)
    if _LOADER.missing:
        deadline.clock.pause(until=over)


@contextmanager
def searching() -> Iterator[None]:
    _LOADER.searches.append(None)
    try:
        yield
    finally:
        _LOADER.searches.pop()
