"""Which tasks work on a part, and their shares of the time."""

from collections.abc import Callable
from functools import partial

from nslp.search.bounds.tasks import bound
from nslp.search.cpsat.neighbourhoods import improve
from nslp.search.cpsat.proving import Prover
from nslp.search.local.layouts import tasks as layouts
from nslp.search.local.scanner_removal import remove_scanners
from nslp.search.local.scanner_sets import tasks as scanner_sets
from nslp.search.state.workspace import Workspace
from nslp.search.timing.schedule import Allowance, Steps, Task

Shares = list[tuple[Callable[[Workspace, Allowance], Steps], float]]


def tasks_for(workspace: Workspace, weight: float, cores: int) -> list[Task]:
    """Each core gets a prover, and each pair of cores its own local searches, which differ by their seeds."""
    instance = workspace.instance
    prover = Prover()
    shares: Shares = [(prover.lead, 2.0), *[(prover.assist, 1.5)] * (cores - 1)]
    searches: Shares = []
    if instance.totals is not None:
        shares += [(bound, 2.5), (layouts.observe_everything, 3)]
        searches = [(layouts.meet_targets if instance.weights is None else layouts.spend_budget, 8)] * 2
    elif instance.lone_routes:
        # The linear bound does not know the paper's rule, so the provers should not wait for it.
        workspace.tightened = True
        shares.append((remove_scanners, 3))
    else:
        shares += [(bound, 3.0), (remove_scanners, 3)]
        searches = [(scanner_sets.cheapest, 2.5), (scanner_sets.fewest, 1.5), (scanner_sets.sweep, 1.5), (improve, 0.3)]
    shares += searches * max(1, cores // 2)
    return [Task(partial(steps, workspace), weight * share, workspace.solved) for steps, share in shares]
