"""A way out of a long elimination, for callers that can do without its result."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class InterruptedWorkError(Exception):
    pass


class _Watch(threading.local):
    give_up: Callable[[float], bool] | None = None


_WATCH = _Watch()


@contextmanager
def interruptible(give_up: Callable[[float], bool]) -> Iterator[None]:
    """Leave the block once `give_up`, which is told the seconds of work just done in this thread, returns true."""
    outer, _WATCH.give_up = _WATCH.give_up, give_up
    try:
        yield
    except InterruptedWorkError:
        pass
    finally:
        _WATCH.give_up = outer


def checkpoint(work: float) -> None:
    if _WATCH.give_up is not None and _WATCH.give_up(work):
        raise InterruptedWorkError
