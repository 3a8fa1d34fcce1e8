"""Which tasks work on a part, and their shares of the time."""

from collections.abc import Callable
from functools import partial

from nslp.search.bounds.tasks import bound, bound_by_shortest
from nslp.search.cpsat.neighbourhoods import improve
from nslp.search.cpsat.proving import Prover
from nslp.search.local.covering import tasks as covering
from nslp.search.local.layouts import tasks as layouts
from nslp.search.local.scanner_removal import remove_scanners
from nslp.search.local.scanner_sets import tasks as scanner_sets
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Allowance, Steps, Task

Shares = list[tuple[Callable[[Workspace, Allowance], Steps], float]]

# Shares are relative, and shrink while a task finds nothing. The first prover also makes the first rows.
_FIRST_PROVER = 2.0
_FURTHER_PROVER = 1.5
# The provers wait for the linear bound's rows, so it gets more than either.
_LINEAR_BOUND = 3.0
# With chosen targets or a budget the relaxation is weaker, and repays less time.
_LINEAR_BOUND_FOR_TARGETS = 2.5
# It runs only where the annealer cannot, and is then the only local search.
_SCANNER_REMOVAL = 3.0
# The cheapest end is what most planners read first, and the slowest to settle.
_CHEAPEST_END = 2.5
_FEWEST_END = 1.5
_BETWEEN_THE_ENDS = 1.5
# CP-SAT on one area seldom beats the annealer, but finds what counting modulo 2 misses.
_NEIGHBOURHOODS = 0.3
# Proofs are rare for targets and budgets, so most of the time goes to layouts.
_LAYOUT_ANNEALING = 8.0
# Each of its layouts needs a check for every failure, which is slow.
_COVERING = 3.0
# It gives the far end of a budget curve, and ends early.
_OBSERVE_EVERYTHING = 3.0
# The linear bound settles this many routes in each second of a core, and the least in any case. With more routes than
# it can take, CP-SAT has no chance either.
_ROUTES_A_SECOND, _LEAST_ROUTES = 400, 5000
# Past the first figure memory runs short, and the bound takes the second.
_HUGE, _ROUTES_IF_HUGE = 50_000, 30_000


def tasks_for(workspace: Workspace, weight: float, cores: int, seconds: float) -> list[Task]:
    """Each core gets a prover, and each pair of cores its own local searches, which differ by their seeds.

    The part has this `weight` of the `seconds`.
    """
    instance = workspace.instance
    shares: Shares = []
    searches: Shares = []
    if instance.critical is not None:
        # Survival cuts make a tight relaxation by themselves, so the provers need not wait for further rows.
        workspace.tightened = True
        shares = [*_provers(workspace, cores), (bound, _LINEAR_BOUND_FOR_TARGETS), (covering.add_slack, _COVERING)]
        searches = [(steps, _COVERING) for steps in (covering.fewest, covering.cheapest, covering.sweep)]
    elif instance.totals is not None:
        if not workspace.local_only:
            shares = [*_provers(workspace, cores), (bound, _LINEAR_BOUND_FOR_TARGETS)]
        shares.append((layouts.observe_everything, _OBSERVE_EVERYTHING))
        anneal = layouts.meet_targets if instance.weights is None else layouts.spend_budget
        searches = [(anneal, _LAYOUT_ANNEALING)] * 2
    elif instance.lone_routes:
        # The linear bound does not know the paper's rule, so the provers should not wait for it.
        workspace.tightened = True
        shares = [*_provers(workspace, cores), (remove_scanners, _SCANNER_REMOVAL)]
    else:
        searches = [
            (scanner_sets.cheapest, _CHEAPEST_END),
            (scanner_sets.fewest, _FEWEST_END),
            (scanner_sets.sweep, _BETWEEN_THE_ENDS),
        ]
        # The bound is one task, and leaves another core to the layouts.
        routes = max(_LEAST_ROUTES, _ROUTES_A_SECOND * seconds * min(weight * cores, 2))
        routes = min(routes, _ROUTES_IF_HUGE if instance.route_count > _HUGE else _HUGE)
        if instance.route_count > routes:
            shares = [(partial(bound_by_shortest, int(routes)), _LINEAR_BOUND)]
        else:
            shares = [*_provers(workspace, cores), (bound, _LINEAR_BOUND)]
            searches.append((improve, _NEIGHBOURHOODS))
        shares.append((remove_scanners, _SCANNER_REMOVAL))
    shares += searches * max(1, cores // 2)
    return [Task(partial(steps, workspace), weight * share, workspace.solved) for steps, share in shares]


def _provers(workspace: Workspace, cores: int) -> Shares:
    prover = Prover(workspace)
    return [(prover.lead, _FIRST_PROVER), *[(prover.assist, _FURTHER_PROVER)] * (cores - 1)]
