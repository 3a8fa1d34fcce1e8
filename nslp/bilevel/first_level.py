"""The paper's differentiating-first greedy."""

import heapq
from collections.abc import Callable

import numpy as np

from nslp.bilevel.results import GreedyLayout
from nslp.front import Status
from nslp.layout import Layout
from nslp.observability.groups import followers, scan_groups
from nslp.observability.incidence import Ints, mask_of
from nslp.observability.partition import Partition
from nslp.problem import Problem
from nslp.search.conflicts import conflicts
from nslp.search.instance import Encoding, Instance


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


def greedy_scanners(instance: Instance, give_up: Callable[[], bool]) -> Ints | None:
    """The links in the order chosen; None if scanners alone cannot do it, or on giving up."""
    incidence = instance.incidence
    if len(followers(scan_groups(incidence, instance.can_scan))):
        return None
    chosen = np.flatnonzero(instance.has_scanner).tolist()
    partition = Partition(incidence)
    for link in chosen:
        partition.scan(link)
    # A link's gain only falls, so one that is still on top when refreshed is the best.
    queue = [(-partition.pairs_split(link), link) for link in np.flatnonzero(instance.can_scan).tolist()]
    heapq.heapify(queue)
    while queue and queue[0][0]:
        if give_up():
            return None
        _, link = heapq.heappop(queue)
        entry = -partition.pairs_split(link), link
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        elif entry[0]:
            partition.scan(link)
            chosen.append(link)

    # What is left is one uncovered route at most, and routes that differ only in their order.
    scanners = mask_of(chosen, instance.link_count)
    while len(left := followers(leaders := scan_groups(incidence, scanners))):
        if give_up():
            return None
        for leader in np.unique(leaders[left]).tolist():
            links = incidence.routes.take(np.flatnonzero(leaders == leader)).values
            links = links[instance.can_scan[links] & ~scanners[links]]
            if len(links):
                chosen.append(int(links.min()))
                scanners[chosen[-1]] = True
    return np.array(chosen, np.int64)
