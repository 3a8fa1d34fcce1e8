"""Adding up the fronts and bounds of independent parts."""

import numpy as np

from nslp.observability.incidence import Ints, Mask
from nslp.search.state.parts import Part
from nslp.search.state.record import Record
from nslp.search.state.staircase import IMPOSSIBLE


def assemble(whole: Record, fixed: Mask, parts: list[tuple[Part, Record]]) -> None:
    """Offer the whole every best combination of the parts' layouts, and the sum of their bounds."""
    instance = whole.instance
    base = instance.place(fixed, np.zeros_like(fixed))
    # Large parts come first in the list, and joining them last keeps the running sums short.
    parts = parts[::-1]

    bounds = np.array([base.key])
    for _, record in parts:
        sizes = np.arange(record.limit + 1)
        bounds = _sums(bounds, _staircase(np.column_stack((sizes, record.bounds(sizes))))[0])[0]
    ends = np.append(bounds[:, 0] - 1, whole.limit)
    whole.bound_below(dict(zip(ends.tolist(), [IMPOSSIBLE, *bounds[:, 1].tolist()], strict=True)))

    keys = np.array([base.key])
    steps = []
    for part, record in parts:
        points = record.points
        keys, earlier, own = _sums(keys, np.array([point.key for point in points]))
        steps.append((part, points, earlier, own))
    chosen = np.flatnonzero([score < whole.score(size) for size, score in keys.tolist()])
    layouts = np.zeros((len(chosen), 2, instance.link_count), np.bool_)
    for part, points, earlier, own in reversed(steps):
        masks = np.array([(point.scanners, point.counters) for point in points])
        layouts[:, :, part.links] = masks[own[chosen], :, : len(part.links)]
        chosen = earlier[chosen]
    for scanners, counters in layouts:
        whole.offer(instance.place(scanners | fixed, counters))


def _staircase(keys: Ints) -> tuple[Ints, Ints]:
    """The non-dominated (size, score) rows, and where they were."""
    ranked = np.lexsort((keys[:, 1], keys[:, 0]))
    scores = keys[ranked, 1]
    kept = ranked[scores < np.minimum.accumulate(np.append(IMPOSSIBLE, scores))[:-1]]
    return keys[kept], kept


def _sums(one: Ints, other: Ints) -> tuple[Ints, Ints, Ints]:
    """The non-dominated sums of two staircases, and the row of each that makes them."""
    keys, places = _staircase((one[:, None] + other[None]).reshape(-1, 2))
    return keys, places // len(other), places % len(other)
