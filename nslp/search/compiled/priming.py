"""Runs each kernel once on a tiny problem, which loads or compiles it.

As a program it fills the cache: for all kernels, or as a child process for the one named.
"""

import os
import sys
import threading

from numba.core import event

from nslp.options import Options
from nslp.problem import Problem, Route
from nslp.search.bounds.linear import LinearBound
from nslp.search.instance import Encoding
from nslp.search.jit.loader import KERNELS
from nslp.search.local.layouts.annealer import LayoutAnnealer
from nslp.search.local.scanner_sets.annealer import ScannerAnnealer
from nslp.search.rows.pool import RowPool
from nslp.search.rows.relaxation import Relaxation
from nslp.search.timing.clock import Clock


class _NotCachedError(Exception):
    pass


class _RefuseCompiling(event.Listener):
    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, _: object) -> None:
        if threading.current_thread() is self._thread:
            raise _NotCachedError

    def on_end(self, _: object) -> None:
        pass


def prime(name: str) -> None:
    instance = Encoding(Problem([Route("a", ["1"]), Route("b", ["1", "2"])])).instance
    if name == "annealer":
        annealer = ScannerAnnealer(instance, 0)
        annealer.start(instance.can_scan)
        annealer.run(1, 0.0)
    elif name == "linear":
        deadline = Clock(Options()).deadline()
        bound = LinearBound(Relaxation.of(RowPool(instance)), 0)
        bound.solve(0, 1, deadline, 1)
        bound.tighten(deadline)
    else:
        LayoutAnnealer(instance, instance.link_count, 0).anneal(1e-6, 0.0)


def load_from_cache(name: str) -> bool:
    try:
        with event.install_listener("numba:compile", _RefuseCompiling()):
            prime(name)
    except _NotCachedError:
        return False
    return True


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    if sys.argv[1:]:
        threading.Thread(target=_exit_with_parent, daemon=True).start()
    for kernel in sys.argv[1:] or KERNELS:
        prime(kernel)
