"""Giving a misread back to its trip: a lone read whose plate is one character from that of a trip that it fits."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nslp.flows.trips import Order, Trips
from nslp.observability.incidence import Floats, Ints, Lists, Mask

# Shorter ids are too often alike by chance, and longer ones are hashes.
_SHORTEST, _LONGEST = 5, 11
# With more twins than this for each plate, the ids are serial numbers.
_MOST_TWINS = 5
# Twins that are on the road together and cannot be one vehicle show how often others fit by chance.
_MOST_CLASHES = 0.2
# With fewer fitting twins than this, those at other times count against them too, as do runs of lone reads.
_FEW = 20
# A step may take this many times the mean of those between the same scanners, and this many seconds more.
_SLOWEST, _WAIT = 3.0, 120.0
_BASE = np.uint64(0x9E3779B97F4A7C15)


def mend(trips: Trips, names: list[str], order: Order, trip_gap: float) -> Ints | None:
    """The plate of each trip once misreads are mended. None if these plates do not allow it."""
    twins = _twins(names)
    if twins is None:
        return None
    lone, other = _trip_pairs(trips, twins, len(names))
    sizes, starts, times = trips.links.sizes, trips.links.starts, trips.times
    apart = np.maximum(
        times[starts[lone]] - times[starts[other + 1] - 1], times[starts[other]] - times[starts[lone + 1] - 1]
    )
    far = int((apart > trip_gap).sum())
    lone, other = lone[apart <= trip_gap], other[apart <= trip_gap]
    fitting = sizes[lone] == 1
    fitting[fitting] = _fits(trips, starts[lone[fitting]], other[fitting], order, trip_gap)
    # Two misreads of one trip are twins too, and need not fit each other.
    hosted = lone[fitting & (sizes[other] > 1)]
    clashes, fits = (~fitting & ~(np.isin(lone, hosted) & np.isin(other, hosted))).sum(), fitting.sum()
    pairs = np.concatenate([side[fitting & (sizes[other] == 1)] for side in (lone, other)])
    doubtful = far >= fits or len(np.unique(pairs)) < len(pairs)
    if clashes > _MOST_CLASHES * fits or (0 < fits < _FEW and doubtful):
        return None
    # A read joins one trip only, the longest.
    lone, other = lone[fitting], other[fitting]
    by_size = np.argsort(-sizes[other], kind="stable")
    chosen = by_size[np.unique(lone[by_size], return_index=True)[1]]
    joins = sparse.coo_array((np.ones(len(chosen)), (lone[chosen], other[chosen])), (len(sizes), len(sizes)))
    _, vehicles = connected_components(joins, directed=False)
    by_size = np.argsort(-sizes, kind="stable")
    longest = by_size[np.unique(vehicles[by_size], return_index=True)[1]]
    return np.asarray(trips.plates[longest[vehicles]])


def _twins(names: list[str]) -> tuple[Ints, Ints] | None:
    """The pairs of plates that differ by one character, changed or dropped."""
    lengths = np.fromiter(map(len, names), np.int64, len(names))
    plain = np.flatnonzero((lengths >= _SHORTEST) & (lengths <= _LONGEST))
    if 2 * len(plain) <= len(names):
        return None
    lengths = lengths[plain]
    width = int(lengths.max())
    letters = np.array([names[at] for at in plain.tolist()], f"U{width}").view(np.uint32).reshape(-1, width)
    powers = np.cumprod(np.full(width, _BASE))
    whole = np.zeros(len(plain), np.uint64)
    for place in range(width):
        whole += letters[:, place] * powers[place]
    by_hash = np.argsort(whole)
    whole = whole[by_hash]
    # The hash of a plate without its first character, and from that, without each later one.
    cut = np.zeros(len(plain), np.uint64)
    for place in range(1, width):
        cut += letters[:, place] * powers[place - 1]
    firsts, seconds, count = [], [], 0
    for place in range(width):
        if place:
            cut += letters[:, place - 1] * powers[place - 1] - letters[:, place] * powers[place - 1]
        rows = np.flatnonzero(lengths > place)
        rows = rows[np.argsort(cut[rows])]
        keys = cut[rows]
        shorter = np.minimum(np.searchsorted(whole, keys), len(plain) - 1)
        dropped = whole[shorter] == keys
        firsts.append(rows[dropped])
        seconds.append(by_hash[shorter[dropped]])
        for apart in range(1, len(rows)):
            same = np.flatnonzero(keys[apart:] == keys[:-apart])
            if (count := count + len(same)) > _MOST_TWINS * len(plain):
                return None
            if not len(same):
                break
            firsts.append(rows[same])
            seconds.append(rows[same + apart])
    pairs = np.unique(plain[np.concatenate(firsts)] * len(names) + plain[np.concatenate(seconds)])
    return pairs // len(names), pairs % len(names)


def _trip_pairs(trips: Trips, twins: tuple[Ints, Ints], plate_count: int) -> tuple[Ints, Ints]:
    """Each trip of a plate with each of its twin's, the shorter trip first."""
    by_plate = Lists.grouped(trips.plates, np.arange(len(trips.plates)), plate_count)
    firsts = by_plate.take(twins[0])
    seconds = by_plate.take(twins[1][firsts.owners])
    first, second = firsts.values[seconds.owners], seconds.values
    shorter = trips.links.sizes[first] <= trips.links.sizes[second]
    return np.where(shorter, first, second), np.where(shorter, second, first)


def _fits(trips: Trips, reads: Ints, hosts: Ints, order: Order, trip_gap: float) -> Mask:
    """Whether each read, put among its host trip's by time, makes steps that vehicles do make, and as quickly."""
    links, times, steps = trips.links.values, trips.times, trips.steps
    made, copies, often = np.unique(order.keys(links[steps], links[steps + 1]), False, True, True)
    usual = np.bincount(copies, times[steps + 1] - times[steps], len(made)) / often
    made, limits = np.append(made, np.iinfo(np.int64).max), np.append(_SLOWEST * usual + _WAIT, 0)

    def possible(first: Ints, second: Ints) -> Mask:
        keys = order.keys(links[first], links[second])
        places = np.searchsorted(made, keys)
        listed = order.allows(links[first], links[second])
        most: Floats = np.where(made[places] == keys, limits[places], np.where(listed, trip_gap, -1))
        return times[second] - times[first] <= most

    own = Lists(trips.links.starts, np.arange(len(times))).take(hosts)
    earlier = own.sums(times[own.values] <= times[reads][own.owners])
    after = trips.links.starts[hosts] + earlier
    fits = (earlier == 0) | possible(np.maximum(after - 1, 0), reads)
    return np.asarray(fits & ((earlier == own.sizes) | possible(reads, np.minimum(after, len(times) - 1))))
