"""Moving sensors between twins: links that carry the same routes, so that a sensor reads the same on either."""

from collections.abc import Iterator

import numpy as np

from nslp.observability.groups import first_equal
from nslp.observability.incidence import Floats, Ints, Mask
from nslp.search.instance import Instance, Placement


def twin_moves(
    instance: Instance, layout: Placement, ranks: Floats | Ints, movable: Mask | None = None
) -> Iterator[tuple[int, int, int]]:
    """The kind, link and twin of each new sensor that has a free twin of lower rank at the same price.

    Kind 0 is a scanner and 1 a counter, and `ranks` has a row for each.
    """
    twins = first_equal(instance.incidence.links)
    masks = np.array((layout.scanners, layout.counters))
    movable = instance.bare & (np.bincount(twins)[twins] > 1) & (True if movable is None else movable)
    kinds = (instance.can_scan, instance.scanner_cost), (instance.can_count, instance.counter_cost)
    for kind, (allowed, prices) in enumerate(kinds):
        # With scan order, twins may come in another order among the other scanners.
        for link in np.flatnonzero(masks[kind] & movable) if kind or not instance.incidence.ordered else ():
            free = (twins == twins[link]) & allowed & instance.bare & (prices == prices[link]) & ~masks.any(axis=0)
            if free.any() and ranks[kind, free].min() < ranks[kind, link]:
                twin = int(np.flatnonzero(free)[ranks[kind, free].argmin()])
                masks[kind, link], masks[kind, twin] = False, True
                yield kind, int(link), twin


def move_to_twins(
    instance: Instance, layout: Placement, ranks: Floats | Ints, movable: Mask | None = None
) -> Placement:
    masks = np.array((layout.scanners, layout.counters))
    for kind, link, twin in twin_moves(instance, layout, ranks, movable):
        masks[kind, link], masks[kind, twin] = False, True
    return instance.place(masks[0], masks[1], layout.score)
