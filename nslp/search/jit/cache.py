"""Filling numba's cache, or loading from it, by running a module's kernels once in this process."""

import threading
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from numba.core import event

from nslp.problem import Problem, Route
from nslp.search.instance import Encoding
from nslp.search.jit.disk import cache_for


class _RefusedError(Exception):
    pass


class _Gate(event.Listener):
    def __init__(self, may_compile: Callable[[], bool]) -> None:
        self._may_compile = may_compile
        self._thread = threading.current_thread()

    def on_start(self, _: object) -> None:
        if threading.current_thread() is self._thread and not self._may_compile():
            raise _RefusedError

    def on_end(self, _: object) -> None:
        pass


def prime(module: str, may_compile: Callable[[], bool] = lambda: True) -> bool:
    """Whether the kernels ran. `may_compile` is asked before each function that the cache lacks."""
    try:
        with event.install_listener("numba:compile", _Gate(may_compile)):
            import_module(module).prime(Encoding(Problem([Route("a", ["1"]), Route("b", ["1", "2"])])).instance)
    except Exception as error:
        # numba may wrap what is raised while it compiles a function that another calls.
        if isinstance(error, _RefusedError) or isinstance(error.__context__, _RefusedError):
            return False
        raise
    return True


def cache_folder(module: str) -> Path | None:
    """None if no folder is writable."""
    found = cache_for(import_module(module).prime)
    return None if found is None else Path(found.cache_path)
