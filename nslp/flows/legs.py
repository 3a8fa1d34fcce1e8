"""Travel times between scanners: measured on the user's side, and handed to the routes with the flows."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from nslp.flows.readings import Leg
from nslp.flows.results import TravelTime
from nslp.flows.signatures import GroupIndex
from nslp.flows.trips import Trips, stable_order
from nslp.observability.incidence import Floats, Ints
from nslp.problem import Problem

# With fewer trips of its own, a scan group takes the times of all that passed the two scanners.
_LEAST_TRIPS = 3


def measure_legs(trips: Trips, leaders: Ints, groups: GroupIndex, link_ids: Sequence[str]) -> tuple[Leg, ...]:
    """`leaders` has the scan group of each trip, or -1."""
    steps, links, base = trips.steps, trips.links.values, len(link_ids)
    seconds = trips.times[steps + 1] - trips.times[steps]
    quickest = np.argsort(seconds)
    steps, seconds = steps[quickest], seconds[quickest]
    pairs, owners = links[steps] * base + links[steps + 1], leaders[trips.links.owners[steps]]
    own = owners >= 0
    figures = (
        *_percentiles(pairs, seconds, 1),
        *_percentiles(((owners + 1) * base**2 + pairs)[own], seconds[own], _LEAST_TRIPS),
    )
    return tuple(
        Leg(
            link_ids[key // base % base],
            link_ids[key % base],
            count,
            median,
            p85,
            groups.scanners.get(key // base**2 - 1, ()),
        )
        for key, count, median, p85 in figures
    )


def _percentiles(keys: Ints, seconds: Floats, least: int) -> Iterator[tuple[int, int, float, float]]:
    """`seconds` are in rising order."""
    order = stable_order(keys)
    keys, seconds = keys[order], seconds[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    counts = np.diff(firsts, append=len(keys))
    firsts, counts = firsts[counts >= least], counts[counts >= least]

    def at(share: float) -> list[float]:
        below, part = np.divmod(share * (counts - 1), 1)
        low = firsts + below.astype(np.int64)
        return list((seconds[low] * (1 - part) + seconds[low + (part > 0)] * part).round(2).tolist())

    return zip(keys[firsts].tolist(), counts.tolist(), at(0.5), at(0.85), strict=True)


def travel_times(problem: Problem, scanners: Sequence[str], legs: Sequence[Leg]) -> tuple[TravelTime, ...]:
    def key(links: Sequence[str]) -> tuple[str, ...]:
        return tuple(links if problem.scan_order else sorted(links))

    working = set(scanners)
    measured = {(key(leg.scanners), leg.from_link, leg.to_link): leg for leg in legs}
    found = []
    for route in problem.routes if legs else ():
        signature = [link for link in route.links if link in working]
        group = key(signature)
        for start, end in pairwise(signature):
            if leg := measured.get((group, start, end)) or measured.get(((), start, end)):
                figures = {"trips": leg.trips, "median": leg.median, "p85": leg.p85, "pooled": not leg.scanners}
                found.append(TravelTime(route=route.id, from_link=start, to_link=end, **figures))  # type: ignore[arg-type]
    return tuple(found)
