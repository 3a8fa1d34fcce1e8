"""The CP-SAT task: closing the gaps of a front, under one size cap or for one number of scanners at a time."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nslp.search.cpsat.model import Model
from nslp.search.cpsat.rank_callback import solve_lazily
from nslp.search.cpsat.scanner_counts import ScannerCounts
from nslp.search.cpsat.solver import Settings, Tactic
from nslp.search.rows.first_rows import add_first_rows
from nslp.search.rows.relaxation import Relaxation
from nslp.search.state.record import Record
from nslp.search.state.staircase import IMPOSSIBLE
from nslp.search.state.workspace import Workspace
from nslp.search.timing.clock import Deadline
from nslp.search.timing.schedule import Allowance, Steps

# On more rows than this CP-SAT does not get past its first LP, and the linear bound is the better use of time.
_MOST_ROWS = 30_000
# Most caps of a small problem are settled within this, and each further try is longer by a factor.
_FIRST_SLICE = 0.5
_SLICE_GROWTH = 4
# On a small problem the time goes on many short rounds, and those are quickest with the light tactic.
_QUICK_TRIES = 3
# A number of scanners shows no progress until it is settled, so a short try is only wasted.
_FIRST_COUNT_SLICE = 10.0
# A shorter try that runs out of time says less about the next one.
_TELLING_SECONDS = 8
# Cores climb from zero. If they are not soon this near the known bound they will never pass it.
_HOPEFUL_CORES = 0.9
# The first rows save many rounds of the callback, so they get a share of the time, and a moment at least.
_FIRST_ROWS_SHARE, _FIRST_ROWS_SECONDS = 0.1, 0.2
# Goals are ranked by their timeouts. One that raised the bound counts for little.
_GAIN_HANDICAP = 0.25
# The middle of a front starts this many behind its ends, which matter most.
_MIDDLE_HANDICAP, _MIDDLE_HANDICAP_IF_SMALL = 5.5, 0.5
# A number of scanners is the harder to settle the more numbers of counters are open with it, and far harder for each
# scanner fewer that the bounds would allow with as many counters.
_OPEN_COUNTER_HANDICAP, _SPARE_SCANNER_HANDICAP = 0.2, 1.5
# The cheapest end then comes after those with a few open.
_CHEAPEST_HANDICAP = 1.5
# A cap that another prover is at counts as this many timeouts, so that the provers spread out.
_TAKEN_HANDICAP = 4
# Small budgets are the easy ones, and their cuts serve the larger.
_OPEN_BUDGETS = 20


class _Goal(NamedTuple):
    """The best layout within a cap on the size, or else with a given number of scanners."""

    number: int
    is_cap: bool = True


@dataclass
class _Attempts:
    """What has been tried for one goal: the tactics at work, and the bounds of the tries that ran out of time."""

    running: list[Tactic] = field(default_factory=list)
    reached: dict[Tactic, list[int]] = field(default_factory=lambda: {tactic: [] for tactic in Tactic})
    handicap: float = 0.0
    gaining: Tactic | None = None

    def note_timeout(self, tactic: Tactic, reached: int, known: int) -> None:
        self.reached[tactic].append(reached)
        self.gaining = tactic if reached > known and tactic is not Tactic.QUICK else None
        self.handicap += _GAIN_HANDICAP if reached > known else 1

    def next_try(self, small: bool, known: int, is_cap: bool, fewest: bool) -> tuple[Tactic, float]:
        """A tactic goes on while it gains, for longer each time. Otherwise both get a try, and then the better."""
        quick, cores, bound = (self.reached[tactic] for tactic in (Tactic.QUICK, Tactic.CORES, Tactic.BOUND))
        if not is_cap:
            return Tactic.BRANCH, _FIRST_COUNT_SLICE * _SLICE_GROWTH ** min(12, len(self.reached[Tactic.BRANCH]))
        if small and len(quick) < _QUICK_TRIES:
            return Tactic.QUICK, _FIRST_SLICE * _SLICE_GROWTH ** len(quick)
        hopeful = not small and (not cores or max(cores) >= _HOPEFUL_CORES * known)
        if fewest and hopeful and Tactic.CORES not in self.running:
            # The fewest sensors are proven by cores, and the other tactic's small gains would draw the time away.
            tactic = Tactic.CORES
        elif self.gaining and self.gaining not in self.running:
            tactic = self.gaining
        elif not hopeful or Tactic.CORES in self.running or (cores and not bound and Tactic.BOUND not in self.running):
            tactic = Tactic.BOUND
        elif len(cores) < 2 or Tactic.BOUND in self.running:
            tactic = Tactic.CORES
        else:
            tactic = Tactic.CORES if max(cores) >= max(bound) else Tactic.BOUND
        return tactic, _FIRST_SLICE * _SLICE_GROWTH ** min(12, len(cores) if tactic is Tactic.CORES else 1 + len(bound))


class Prover:
    """Tasks that take the open goals between them, ends first."""

    def __init__(self, workspace: Workspace) -> None:
        self._attempts: dict[_Goal, _Attempts] = defaultdict(_Attempts)
        prices = workspace.instance.uniform_prices
        self._counts = None
        # The paper's rule has no linear bound to leave only a few numbers of scanners open.
        if prices and prices[0] < prices[1] and not workspace.small and not workspace.instance.lone_routes:
            self._counts = ScannerCounts(workspace, *prices)

    def lead(self, workspace: Workspace, allowance: Allowance) -> Steps:
        add_first_rows(
            workspace.pool,
            allowance.deadline.within(max(_FIRST_ROWS_SECONDS, _FIRST_ROWS_SHARE * allowance.deadline.left())),
        )
        workspace.has_first_rows = True
        yield True
        yield from self.assist(workspace, allowance)

    def assist(self, workspace: Workspace, allowance: Allowance) -> Steps:
        while sizes := workspace.record.open_sizes():
            goal = self._next_goal(workspace, sizes)
            attempts = self._attempts[goal]
            if (
                not workspace.has_first_rows
                or workspace.awaits_rows(allowance.deadline)
                or (attempts.running and not attempts.handicap)
            ):
                yield False
                continue
            if len(workspace.pool) > _MOST_ROWS:
                return
            started, known = allowance.deadline.clock.now(), self._known(workspace.record, goal)
            fewest = workspace.record.score(goal.number) == IMPOSSIBLE
            tactic, seconds = attempts.next_try(workspace.small, known, goal.is_cap, fewest)
            if 2 * seconds > allowance.left() and (goal.is_cap or allowance.promise < 1):
                seconds = max(allowance.left(), _FIRST_SLICE)
            deadline = allowance.deadline.within(seconds)
            attempts.running.append(tactic)
            settings = Settings(tactic, workspace.seed(), confirm=True)
            if self._counts and not goal.is_cap:
                reached = self._counts.settle(goal.number, deadline, settings)
            else:
                reached = close_gap(workspace, goal.number, deadline, settings)
            attempts.running.remove(tactic)
            workspace.proof_seconds += deadline.clock.now() - started
            if deadline.over():
                attempts.note_timeout(tactic, reached, known)
            allowance.judge(fruitful=reached > known or not deadline.over(), weight=min(1, seconds / _TELLING_SECONDS))
            yield True

    def _next_goal(self, workspace: Workspace, sizes: list[int]) -> _Goal:
        record = workspace.record
        if workspace.instance.weights is not None:
            ranks = {_Goal(size): place / 2 for place, size in enumerate(sizes[:_OPEN_BUDGETS])}
        else:
            ends = [size for size in (record.limit, record.points[0].size - 1) if size in sizes]
            middle = _MIDDLE_HANDICAP_IF_SMALL if workspace.small else _MIDDLE_HANDICAP
            ranks = {_Goal(size): middle + place / 2 for place, size in enumerate(sorted(set(sizes) - set(ends)))}
            ranks |= {_Goal(size): 0.0 for size in ends}
        if self._counts:
            least, most = self._counts.ranges()
            if _Goal(record.limit) in ranks:
                ranks[_Goal(record.limit)] += _CHEAPEST_HANDICAP
            # With no counter the question is that of the fewest sensors, which cores answer far sooner.
            for scanners in np.flatnonzero((least <= most) & (most > 0)).tolist():
                unsettled = 1 + most[scanners] - least[scanners]
                spare = np.count_nonzero(least[:scanners] <= most[scanners])
                ranks[_Goal(scanners, is_cap=False)] = (
                    _OPEN_COUNTER_HANDICAP * unsettled + _SPARE_SCANNER_HANDICAP * spare
                )

        def rank(goal: _Goal) -> float:
            return ranks[goal] + self._attempts[goal].handicap + _TAKEN_HANDICAP * len(self._attempts[goal].running)

        return min(ranks, key=rank)

    def _known(self, record: Record, goal: _Goal) -> int:
        """The bound so far on what is minimised for this goal."""
        if self._counts and not goal.is_cap:
            return int(self._counts.ranges()[0][goal.number])
        return record.least_size() if record.score(goal.number) == IMPOSSIBLE else record.bound(goal.number)


def close_gap(workspace: Workspace, size: int, deadline: Deadline, settings: Settings) -> int:
    """One round of looking for a better layout of this size or less. Records and gives the bound that it reaches."""
    record = workspace.record
    best = record.score(size)
    fewest = best == IMPOSSIBLE
    relaxation = Relaxation.for_fewest(workspace.pool) if fewest else Relaxation.of(workspace.pool)
    model = Model(relaxation)
    if fewest:
        model.minimise(relaxation.size, size)
    else:
        # Sizes at which the bounds already rule out a better layout need no search.
        least = min(record.bounds.first_size_under(best), size)
        model.between(relaxation.size, least, size)
        model.minimise(relaxation.score, best - 1)

    def pointless() -> bool:
        return record.bound(size) >= record.score(size)

    bound = solve_lazily(model, settings, deadline.unless(pointless), record.offer).bound
    record.bound_below({min(bound - 1, size): IMPOSSIBLE} if fewest and bound > 0 else {size: min(bound, best)})
    return bound
