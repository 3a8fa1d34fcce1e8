"""Which tasks work on a part, and their shares of the time."""

from collections.abc import Callable
from functools import partial

from nslp.search import annealing, wandering
from nslp.search.bounding import bound
from nslp.search.neighbourhoods import improve
from nslp.search.proving import Prover
from nslp.search.schedule import Steps, Task, Turn
from nslp.search.thinning import thin_out
from nslp.search.workspace import Workspace

Shares = list[tuple[Callable[[Workspace, Turn], Steps], float]]


def tasks_for(work: Workspace, weight: float, cores: int) -> list[Task]:
    """Each core gets a prover, and each pair of cores its own local searches, which differ by their seeds."""
    instance = work.instance
    prover = Prover()
    shares: Shares = [(prover.lead, 2.0), *[(prover.assist, 1.5)] * (cores - 1)]
    searches: Shares = []
    if instance.totals is not None:
        shares += [(bound, 2.5), (wandering.observe_everything, 3)]
        searches = [(wandering.meet_targets if instance.weights is None else wandering.spend_budget, 8)] * 2
    elif instance.lone_routes:
        # The linear bound does not know the paper's rule, so the provers should not wait for it.
        work.tightened = True
        shares.append((thin_out, 3))
    else:
        shares += [(bound, 3.0), (thin_out, 3)]
        searches = [(annealing.cheapest, 2.5), (annealing.fewest, 1.5), (annealing.sweep, 1.5), (improve, 0.3)]
    shares += searches * max(1, cores // 2)
    return [Task(partial(steps, work), weight * share, work.solved) for steps, share in shares]
