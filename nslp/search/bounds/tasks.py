"""The linear-bound task: both ends of the front, then a line under whichever point is furthest from its bound."""

import math
from collections import Counter
from collections.abc import Generator
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from nslp.observability.incidence import Floats
from nslp.search.bounds.lifting import lifted_rows
from nslp.search.instance import Placement
from nslp.search.rows.first_rows import add_first_rows
from nslp.search.rows.pool import RowPool
from nslp.search.rows.relaxation import Relaxation
from nslp.search.state.parts import shortest_routes
from nslp.search.state.record import Record
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Allowance, Steps

if TYPE_CHECKING:
    from nslp.search.bounds.linear import LinearBound

# Rows change often, so each solve is rough. Only the last, whose bound stays, is solved well.
_STEPS, _LAST_STEPS = 100, 400
# Shares of the task's remaining time. The ends come first, since the provers wait for their rows.
_CHEAPEST_END, _FEWEST_END, _ONE_LINE = 0.3, 0.2, 0.15
# The bound has stalled when this many rounds close no more than this fraction of the gap.
_PATIENCE = 4
_STALL = 0.015
# A line starts from the rows of the one before. Lifted solves are slow, and find few rows that plain ones did not.
_LINE_PATIENCE, _LIFTED_PATIENCE = 2, 1
# A quick line comes before the lifted rows, and gives CP-SAT its rows for the middle of the front.
_PLAIN_LINES = 1
# After so many lines in a row that close less than this share of the gaps, the relaxation is spent.
_FRUITLESS_LINES, _FRUITFUL = 4, 0.03
# Each line tried on a stretch of the front discounts its gaps, so that a stubborn one does not take them all.
_STRETCHES = 8
_RETRY = 0.85
# Until lines have touched the bound on both sides of a size, the slope moves by this factor.
_SLOPE_STEP = 1.5
# The share of the time for the first rows, where no prover makes them.
_FIRST_ROWS = 0.2
# A slope is a fraction with about this many units above and below.
_SLOPE_GRAIN = 1000


def bound_by_shortest(routes: int, workspace: Workspace, allowance: Allowance) -> Steps:
    """Short routes are the hardest to tell apart, and long ones mostly differ in ways that short ones do too."""
    yield from workspace.await_kernels(allowance)
    workspace = replace(workspace)
    workspace.pool = RowPool(shortest_routes(workspace.instance, routes))
    add_first_rows(workspace.pool, allowance.deadline.within(_FIRST_ROWS * allowance.deadline.left()))
    workspace.has_first_rows = True
    yield from bound(workspace, allowance)


def bound(workspace: Workspace, allowance: Allowance) -> Steps:
    yield from workspace.await_kernels(allowance)
    while not workspace.has_first_rows:
        yield False
    from nslp.search.bounds.linear import LinearBound

    record, patience = workspace.record, _LINE_PATIENCE
    linear = LinearBound(Relaxation.of(workspace.pool), workspace.seed())
    if workspace.instance.weights is None:
        yield from _raise(workspace, allowance, linear, (0, 1), _CHEAPEST_END, _PATIENCE)
        fewest = LinearBound(Relaxation.for_fewest(workspace.pool), workspace.seed())
        fewest.add(linear.tight_rows)
        yield from _raise(workspace, allowance, fewest, (1, 0), _FEWEST_END, _PATIENCE)
    workspace.tightened = True

    slopes, fruitless = _Slopes(), 0
    for lines in count():
        if lines == _PLAIN_LINES and (lifted := lifted_rows(workspace.pool.variables)):
            linear.extend(lifted)
            slopes, patience = _Slopes(), _LIFTED_PATIENCE
        slope = slopes.next(record)
        gain = yield from _raise(workspace, allowance, linear, _weights(slope), _ONE_LINE, patience)
        slopes.note(slope, float(linear.relaxation.size @ linear.values))
        fruitful = lines <= _PLAIN_LINES or gain > _FRUITFUL
        allowance.judge(fruitful=fruitful)
        if (fruitless := 0 if fruitful else fruitless + 1) == _FRUITLESS_LINES:
            return


def _gaps(record: Record, points: list[Placement]) -> Floats:
    """How far each point is from its bound: as a share of its cost, or of all the weight.

    A front's cheapest point is measured against layouts of any size.
    """
    sizes, scores = np.array([point.key for point in points]).T
    if record.instance.weights is None:
        sizes[-1] = record.limit
    whole = np.maximum(scores, 1) if record.instance.weights is None else record.instance.total_weight
    gaps: Floats = (scores - record.bounds(sizes)) / whole
    return gaps


class _Slopes:
    """Finds, by bisection, the slope of the line that touches the bound at a given size."""

    def __init__(self) -> None:
        self._touches: list[tuple[float, float]] = []
        self._tries: Counter[int] = Counter()
        self._has_tried_level = False

    def note(self, slope: float, size: float) -> None:
        if slope:
            self._touches = [*(one for one in self._touches if (one[0] - slope) * (one[1] - size) < 0), (slope, size)]

    def next(self, record: Record) -> float:
        points, is_front = record.points, record.instance.weights is None
        sizes, gaps = [point.size for point in points], _gaps(record, points).tolist()
        stretches = [_STRETCHES * (size - sizes[0]) // (sizes[-1] - sizes[0] + 1) for size in sizes]
        place = max(range(len(gaps)), key=lambda one: (gaps[one] + 1e-9) * _RETRY ** self._tries[stretches[one]])
        self._tries[stretches[place]] += 1
        if len(points) == 1 or (is_front and place == len(points) - 1 and not self._has_tried_level):
            self._has_tried_level = True
            return 0.0 if is_front else record.instance.total_weight / max(record.limit, 1)
        steeper = [slope for slope, size in self._touches if size <= sizes[place]]
        flatter = [slope for slope, size in self._touches if size > sizes[place]]
        if steeper and flatter:
            return math.sqrt(min(steeper) * max(flatter))
        # The front itself runs nearly parallel to its bound.
        reach = max(1, len(points) // _STRETCHES)
        left, right = points[max(place - reach, 0)], points[min(place + reach, len(points) - 1)]
        slope = (left.score - right.score) / (right.size - left.size)
        return min(slope, min(steeper) / _SLOPE_STEP) if steeper else max(slope, max(flatter, default=0) * _SLOPE_STEP)


def _weights(slope: float) -> tuple[int, int]:
    """The weights of size and score for a line of about this slope."""
    per_score = math.ceil(_SLOPE_GRAIN / slope) if slope else 1
    return round(slope * per_score), per_score


def _raise(
    workspace: Workspace,
    allowance: Allowance,
    linear: "LinearBound",
    weights: tuple[int, int],
    part: float,
    patience: int,
) -> Generator[bool, None, float]:
    """Solve and tighten until the bound stalls, or this part of the time is gone. Gives the gaps' share closed."""
    (per_size, per_score), instance = weights, workspace.instance
    end = allowance.spent + part * allowance.left()
    history, gain = [Fraction(0)], 0.0
    while True:
        gap = min(per_size * point.size + per_score * point.score for point in workspace.record.points) - history[-1]
        stalled = len(history) > patience and history[-1] - history[-patience - 1] <= _STALL * gap
        last = stalled or gap < 1 or allowance.spent >= end
        reached = linear.solve(per_size, per_score, allowance.deadline, _LAST_STEPS if last else _STEPS)
        history.append(max(history[-1], reached))
        points = workspace.record.points
        before = _gaps(workspace.record, points).sum()
        if workspace.record.bound_sum(per_size, per_score, math.ceil(history[-1])) and before:
            gain += 1 - _gaps(workspace.record, points).sum() / before
        if not per_size and instance.weights is None and not instance.has_counter.any():
            # That much cannot be spent on fewer sensors than this.
            dearest = max(instance.scanner_cost.max(), instance.counter_cost.max(), 1)
            workspace.record.bound_sum(int(dearest) * per_score, 0, math.ceil(history[-1]))
        yield True
        if last:
            workspace.pool.add(linear.tight_rows)
            return gain
        linear.tighten(allowance.deadline)
        yield True
