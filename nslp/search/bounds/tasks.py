"""The linear-bound task: both ends of the front, then lines under its middle."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from nslp.search.rows.relaxation import Relaxation
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Allowance, Steps

if TYPE_CHECKING:
    from nslp.search.bounds.linear import LinearBound

# Rows change often, so each solve is rough. Only the last, whose bound stays, is solved well.
_STEPS, _LAST_STEPS = 100, 600
# Shares of the task's remaining time. The ends come first, since the provers wait for their rows.
_CHEAPEST_END, _FEWEST_END, _ALL_LINES = 0.5, 0.35, 0.4
# Once the provers have their rows, they and the annealers need the time more.
_PROMISE_AFTER_THE_ENDS = 0.4
# The bound has stalled when this many rounds close no more than this fraction of the gap.
_PATIENCE = 4
_STALL = 0.015
# Where along the front, smallest size first, each line touches it.
_CHORDS = ((0, 1), (0, 0.25), (0.5, 1), (0.15, 0.5), (0, 0.08), (0.75, 1))


def bound(workspace: Workspace, allowance: Allowance) -> Steps:
    yield from workspace.await_kernels(allowance)
    while not workspace.has_first_rows:
        yield False
    from nslp.search.bounds.linear import LinearBound

    linear = LinearBound(Relaxation.of(workspace.pool), workspace.seed())
    if workspace.instance.weights is None:
        yield from _raise(workspace, allowance, linear, 0, 1, _CHEAPEST_END)
        fewest = LinearBound(Relaxation.for_fewest(workspace.pool), workspace.seed())
        fewest.add(linear.tight_rows)
        yield from _raise(workspace, allowance, fewest, 1, 0, _FEWEST_END)
    workspace.tightened = True
    allowance.promise = _PROMISE_AFTER_THE_ENDS
    for _ in range(2):
        for place, (start, end) in enumerate(_CHORDS):
            points = workspace.record.points
            left, right = points[math.floor(start * (len(points) - 1))], points[math.ceil(end * (len(points) - 1))]
            if left is not right:
                per_size, per_score = left.score - right.score, right.size - left.size
                yield from _raise(
                    workspace, allowance, linear, per_size, per_score, _ALL_LINES / (len(_CHORDS) - place)
                )
        if workspace.instance.weights is None:
            # Rows found for one slope often lift another.
            yield from _raise(workspace, allowance, linear, 0, 1, _CHEAPEST_END)


def _raise(
    workspace: Workspace, allowance: Allowance, linear: "LinearBound", per_size: int, per_score: int, part: float
) -> Steps:
    """Solve and tighten until the bound stalls, or this part of the task's remaining time is gone."""
    end = allowance.spent + part * allowance.left()
    history = [Fraction(0)]
    while True:
        gap = min(per_size * point.size + per_score * point.score for point in workspace.record.points) - history[-1]
        stalled = len(history) > _PATIENCE and history[-1] - history[-_PATIENCE - 1] <= _STALL * gap
        last = stalled or gap < 1 or allowance.spent >= end
        history.append(
            max(history[-1], linear.solve(per_size, per_score, allowance.deadline, _LAST_STEPS if last else _STEPS))
        )
        workspace.record.bound_sum(per_size, per_score, math.ceil(history[-1]))
        if not per_size and workspace.instance.weights is None and not workspace.instance.has_counter.any():
            # That much cannot be spent on fewer sensors than this.
            dearest = max(workspace.instance.scanner_cost.max(), workspace.instance.counter_cost.max(), 1)
            workspace.record.bound_sum(int(dearest) * per_score, 0, math.ceil(history[-1]))
        yield True
        if last:
            workspace.pool.add(linear.tight_rows)
            return
        linear.tighten(allowance.deadline)
        yield True
