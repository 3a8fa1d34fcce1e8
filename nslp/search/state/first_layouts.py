"""Valid layouts that cost almost no time, so that even the shortest limit has an answer."""

from collections.abc import Callable

import numpy as np

from nslp.observability.blind import BlindSpace, counted, counter_matrix
from nslp.observability.echelon import row_basis
from nslp.observability.groups import followers, scan_groups
from nslp.observability.incidence import Ints, Mask, mask_of
from nslp.observability.partition import Partition
from nslp.search.instance import Instance, Placement

OnBlind = Callable[[BlindSpace], object]


def completed(instance: Instance, scanners: Mask, on_blind: OnBlind = lambda _: None) -> Placement | None:
    """These scanners and the cheapest counters that do all that counters can; None if a target stays unknown.

    If finding that out took an elimination, `on_blind` gets its result.
    """
    if instance.totals is None:
        leaders = scan_groups(instance.incidence, scanners)
        routes, links = followers(leaders), instance.counters_by_price[~scanners[instance.counters_by_price]]
        if len(routes) > len(links):
            return None
        if (basis := row_basis(counter_matrix(instance.incidence, leaders, routes, links))) is not None:
            return instance.place(scanners, mask_of(links[basis], instance.link_count))
    space = instance.blind_space(scanners)
    if len(instance.unknown(space)):
        on_blind(space)
        return None
    return instance.place(scanners, mask_of(space.basis, instance.link_count))


def first_layout(instance: Instance, on_blind: OnBlind = lambda _: None) -> Placement | None:
    """Scanners wherever they split a scan group, busy and cheap links first. None only if the problem is infeasible."""
    partition = Partition(instance.incidence)
    links = np.flatnonzero(instance.can_scan)
    worth = instance.incidence.links.sizes[links] / (instance.scanner_cost[links] + 0.5)
    scanners = instance.has_scanner.copy()
    for link in links[np.lexsort((-worth, ~instance.has_scanner[links]))].tolist():
        scanners[link] |= partition.scan(link)
    counters = np.flatnonzero(instance.can_count & ~scanners)
    if instance.totals is not None and counted(instance.incidence, counters, instance.totals).all():
        return instance.place(scanners, instance.can_count & (instance.incidence.links.sizes > 0))
    if not instance.incidence.ordered:
        return completed(instance, scanners, on_blind)
    # The partition ignores scan order, so it may have passed over a scanner that matters.
    return completed(instance, scanners) or completed(instance, instance.can_scan, on_blind)


def busiest_first(instance: Instance) -> Ints:
    """The links by the weight of the targets that pass them."""
    totals, incidence = instance.totals, instance.incidence
    assert totals is not None
    weights = np.ones(len(totals)) if instance.weights is None else instance.weights
    routes = np.bincount(totals.values, (weights / totals.sizes)[totals.owners], instance.route_count)
    loads = np.bincount(incidence.routes.values, routes[incidence.routes.owners], instance.link_count)
    return np.argsort(-loads, kind="stable")


def budget_layouts(instance: Instance, limit: int) -> list[Placement]:
    """The sensors in place, then scanners on the busiest links up to a few fractions of the budget; not yet scored."""
    links = busiest_first(instance)
    links = links[instance.can_scan[links] & ~instance.has_scanner[links]]
    affordable = int(np.searchsorted(np.cumsum(instance.scanner_cost[links]), limit, "right"))
    counts = dict.fromkeys(affordable * eighths // 8 for eighths in (0, 8, 4, 2, 6, 1, 3, 5, 7))
    return [instance.place(mask_of(links[:count], instance.link_count), instance.has_counter) for count in counts]
