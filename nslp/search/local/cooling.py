"""Fitting a cooling schedule to the time that a task has."""

from collections.abc import Callable

from nslp.search.timing.schedule import Allowance, Steps

# A run that is still warm when the search ends is wasted, so it aims to finish just before.
_FINISH_BY = 0.95


def cool(allowance: Allowance, seconds: float, chunk: Callable[[float], object]) -> Steps:
    """Call `chunk` with a progress that reaches 1 after `seconds` of the task's time, or as the search ends."""
    progress, end = 0.0, allowance.spent + seconds
    while progress < 1:
        before = allowance.spent
        chunk(progress)
        yield True
        left = min(end - before, _FINISH_BY * allowance.left())
        progress = (
            1 if left <= allowance.spent - before else progress + (1 - progress) * (allowance.spent - before) / left
        )
