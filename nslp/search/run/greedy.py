"""The paper's differentiating-first greedy, which is the baseline of every front."""

import heapq
from collections.abc import Callable

import numpy as np

from nslp.observability.groups import followers, scan_groups
from nslp.observability.incidence import Ints, mask_of
from nslp.observability.partition import Partition
from nslp.search.instance import Instance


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
