"""The paper's first level: scanners alone, chosen greedily."""

from nslp.bilevel.results import GreedyLayout
from nslp.front import Status
from nslp.layout import Layout
from nslp.problem import Problem
from nslp.search.instance import Encoding
from nslp.search.run.conflicts import conflicts
from nslp.search.run.greedy import greedy_scanners


def greedy(problem: Problem) -> GreedyLayout:
    """Scanners that give every route its own signature, chosen as in section 4.1 of the paper.

    Ties go to the lowest link id. Site rules and existing scanners are honoured; prices and targets are not used.
    """
    encoding = Encoding(problem)
    instance = encoding.instance
    chosen = greedy_scanners(instance, lambda: False)
    if chosen is None:
        found = conflicts(encoding, scanners_alone=True)
        return GreedyLayout(status=Status.INFEASIBLE, layout=Layout(), conflicts=found)
    counters = instance.has_counter.copy()
    counters[chosen] = False
    layout = Layout([encoding.numbering.link_ids[link] for link in chosen], encoding.numbering.ids(counters))
    return GreedyLayout(status=Status.FEASIBLE, layout=layout, cost=encoding.money(instance.scanner_cost[chosen].sum()))
