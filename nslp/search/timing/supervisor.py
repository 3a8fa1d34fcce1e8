"""What a search owes to whoever runs it, when it must wait for its kernels to be compiled."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

# Compiling that takes longer than this is stuck, and the search goes on without it.
LONGEST_PAUSE = 600.0


def say_compiling() -> None:
    """With logging left alone, this is a line on standard error."""
    logging.getLogger("nslp").warning(
        "Compiling the search for its first use. That takes about half a minute, outside the time limit."
    )


def _log_pause(paused: bool) -> None:
    if paused:
        say_compiling()


@dataclass(frozen=True)
class Supervisor:
    """No pause may push the search past `finish_by`, in `time.monotonic`. `on_pause` hears each begin and end."""

    finish_by: float = math.inf
    on_pause: Callable[[bool], None] = _log_pause


_CURRENT: ContextVar[Supervisor] = ContextVar("supervisor")


def current_supervisor() -> Supervisor:
    return _CURRENT.get(Supervisor())


@contextmanager
def supervised(supervisor: Supervisor) -> Iterator[None]:
    """Applies to the searches that this thread starts."""
    token = _CURRENT.set(supervisor)
    try:
        yield
    finally:
        _CURRENT.reset(token)
