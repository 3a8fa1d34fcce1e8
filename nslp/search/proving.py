"""The CP-SAT task: closing the gaps of a front one size cap at a time."""

from collections import defaultdict

import numpy as np

from nslp.search.clock import Span
from nslp.search.lazy import solve_lazily
from nslp.search.model import Model
from nslp.search.record import IMPOSSIBLE
from nslp.search.relaxation import Relaxation
from nslp.search.schedule import Steps, Turn
from nslp.search.seeding import seed
from nslp.search.warm_up import is_loaded
from nslp.search.workspace import Workspace

# On more rows than this CP-SAT does not get past its first LP, and the linear bound is the better use of time.
_MOST_ROWS = 30_000
_FIRST_SLICE = 0.5


def prove(work: Workspace, turn: Turn, *, lead: bool = True) -> Steps:
    """The `lead` task seeds the pool. Any others differ from it by their random seeds and their choice of gaps."""
    if lead:
        seed(work.pool, turn.span.within(max(0.2, 0.15 * turn.span.left())))
        work.seeded = True
        yield True
    failures: dict[int, int] = defaultdict(int)
    while sizes := work.record.open_sizes():
        awaits_rows = not work.small and not work.tightened and (turn.span.clock.repeatable or is_loaded("linear"))
        if not work.seeded or awaits_rows or not (lead or work.hard):
            yield False
            continue
        if len(work.pool) > _MOST_ROWS:
            return
        size = _next_size(work, sizes if lead else work.rng.permutation(sizes).tolist(), failures)
        seconds = _FIRST_SLICE * 4 ** failures[size]
        span = turn.span.within(max(turn.left(), _FIRST_SLICE) if 3 * seconds > turn.left() else seconds)
        started = span.clock.now()
        close_gap(work, size, span)
        work.proof_seconds += span.clock.now() - started
        failures[size] += span.over()
        yield True


def _next_size(work: Workspace, sizes: list[int], failures: dict[int, int]) -> int:
    record = work.record
    if work.instance.weights is not None:
        # Small budgets are the easy ones, and their cuts serve the larger.
        return min(sizes, key=lambda size: failures[size] + sizes.index(size) / 2)
    ends = (record.limit, record.points[0].size - 1)
    inner = [size for size in sizes if size not in ends]
    ranks = {size: 1.5 + place / 2 for place, size in enumerate(inner)}
    return min(reversed(sizes), key=lambda size: failures[size] + ranks.get(size, 0))


def close_gap(work: Workspace, size: int, span: Span) -> None:
    """One round of looking for a better layout of this size or less, which also bounds any such layout."""
    record = work.record
    best = record.score(size)
    fewest = best == IMPOSSIBLE
    relaxation = Relaxation.for_fewest(work.pool) if fewest else Relaxation.of(work.pool)
    model = Model(relaxation)
    model.between(relaxation.size, 0, size)
    if not fewest:
        model.between(relaxation.score, 0, best - 1)
    model.minimise(relaxation.size if fewest else relaxation.score)

    def pointless() -> bool:
        return record.bounds(np.array([size]))[0] >= record.score(size)

    bound = solve_lazily(model, span.unless(pointless), work.seed(), record.offer).bound
    record.bound_below({min(bound - 1, size): IMPOSSIBLE} if fewest and bound > 0 else {size: min(bound, best)})
