"""Loading kernels from numba's cache. As a program, it compiles the module named into that cache."""

import os
import sys
import threading
from importlib import import_module

from numba.core import event

from nslp.problem import Problem, Route
from nslp.search.instance import Encoding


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


def prime(module: str) -> None:
    """Run a module's kernels on a tiny problem, which loads or compiles them."""
    import_module(module).prime(Encoding(Problem([Route("a", ["1"]), Route("b", ["1", "2"])])).instance)


def load_from_cache(module: str) -> bool:
    try:
        with event.install_listener("numba:compile", _RefuseCompiling()):
            prime(module)
    except _NotCachedError:
        return False
    return True


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    prime(sys.argv[1])
