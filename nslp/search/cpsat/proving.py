"""The CP-SAT task: closing the gaps of a front one size cap at a time."""

from collections import defaultdict
from dataclasses import dataclass, field

from nslp.search.cpsat.model import Model
from nslp.search.cpsat.rank_callback import solve_lazily
from nslp.search.cpsat.solver import Settings, Tactic
from nslp.search.rows.first_rows import add_first_rows
from nslp.search.rows.relaxation import Relaxation
from nslp.search.state.record import IMPOSSIBLE
from nslp.search.state.workspace import Workspace
from nslp.search.timing.clock import Deadline
from nslp.search.timing.schedule import Allowance, Steps

# On more rows than this CP-SAT does not get past its first LP, and the linear bound is the better use of time.
_MOST_ROWS = 30_000
# Most caps of a small problem are settled within this, and each further try is longer by a factor.
_FIRST_SLICE = 0.5
_SLICE_GROWTH = 4
# Cores climb from zero. If they are not soon this near the known bound they will never pass it.
_HOPEFUL_CORES = 0.9
# The first rows save many rounds of the callback, so they get a share of the time, and a moment at least.
_FIRST_ROWS_SHARE, _FIRST_ROWS_SECONDS = 0.1, 0.2
# Caps are ranked by their timeouts. The middle of a front starts this many behind its ends, which matter most.
_MIDDLE_HANDICAP, _MIDDLE_HANDICAP_IF_SMALL = 5.5, 0.5
# A cap that another prover is at counts as this many timeouts, so that the provers spread out.
_TAKEN_HANDICAP = 4
# Small budgets are the easy ones, and their cuts serve the larger.
_OPEN_BUDGETS = 20


@dataclass
class _Attempts:
    """What has been tried under one size cap: the tactics at work, and the bounds of the tries that ran out of time."""

    running: list[Tactic] = field(default_factory=list)
    reached: dict[Tactic, list[int]] = field(default_factory=lambda: {tactic: [] for tactic in Tactic})

    @property
    def timeouts(self) -> int:
        return sum(map(len, self.reached.values()))

    def next_try(self, small: bool, known: int) -> tuple[Tactic, float]:
        """Both strong tactics get a short try. Then the better one goes on, four times as long each time."""
        cores, bound = self.reached[Tactic.CORES], self.reached[Tactic.BOUND]
        if small and not self.timeouts:
            return Tactic.QUICK, _FIRST_SLICE
        hopeful = not small and (not cores or max(cores) >= _HOPEFUL_CORES * known)
        if not hopeful or Tactic.CORES in self.running or (cores and not bound and Tactic.BOUND not in self.running):
            tactic = Tactic.BOUND
        elif len(cores) < 2 or Tactic.BOUND in self.running:
            tactic = Tactic.CORES
        else:
            tactic = Tactic.CORES if max(cores) >= max(bound) else Tactic.BOUND
        return tactic, _FIRST_SLICE * _SLICE_GROWTH ** min(12, len(cores) if tactic is Tactic.CORES else 1 + len(bound))


class Prover:
    """Tasks that take the open size caps between them, ends first."""

    def __init__(self) -> None:
        self._attempts: dict[int, _Attempts] = defaultdict(_Attempts)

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
            size = self._next_size(workspace, sizes)
            attempts = self._attempts[size]
            if (
                not workspace.has_first_rows
                or workspace.awaits_rows(allowance.deadline)
                or (attempts.running and not attempts.timeouts)
            ):
                yield False
                continue
            if len(workspace.pool) > _MOST_ROWS:
                return
            started, known = allowance.deadline.clock.now(), _bound(workspace, size)
            tactic, seconds = attempts.next_try(workspace.small, known)
            deadline = allowance.deadline.within(
                max(allowance.left(), _FIRST_SLICE) if 2 * seconds > allowance.left() else seconds
            )
            attempts.running.append(tactic)
            reached = close_gap(workspace, size, deadline, Settings(tactic, workspace.seed(), confirm=True))
            attempts.running.remove(tactic)
            workspace.proof_seconds += deadline.clock.now() - started
            if deadline.over():
                attempts.reached[tactic].append(reached)
            allowance.judge(fruitful=reached > known or not deadline.over())
            yield True

    def _next_size(self, workspace: Workspace, sizes: list[int]) -> int:
        record = workspace.record
        if workspace.instance.weights is None:
            ends = [size for size in (record.limit, record.points[0].size - 1) if size in sizes]
            ranks = dict.fromkeys(ends, 0.0)
            ranks |= {
                size: (_MIDDLE_HANDICAP_IF_SMALL if workspace.small else _MIDDLE_HANDICAP) + place / 2
                for place, size in enumerate(size for size in sizes if size not in ends)
            }
        else:
            ranks = {size: place / 2 for place, size in enumerate(sizes[:_OPEN_BUDGETS])}
        return min(
            ranks,
            key=lambda size: (
                ranks[size] + self._attempts[size].timeouts + _TAKEN_HANDICAP * len(self._attempts[size].running)
            ),
        )


def _bound(workspace: Workspace, size: int) -> int:
    """The known bound on what `close_gap` minimises."""
    record = workspace.record
    return record.least_size() if record.score(size) == IMPOSSIBLE else record.bound(size)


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
        model.between(relaxation.size, 0, size)
        model.minimise(relaxation.score, best - 1)

    def pointless() -> bool:
        return record.bound(size) >= record.score(size)

    bound = solve_lazily(model, settings, deadline.unless(pointless), record.offer).bound
    record.bound_below({min(bound - 1, size): IMPOSSIBLE} if fewest and bound > 0 else {size: min(bound, best)})
    return bound
