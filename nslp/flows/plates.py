"""Plate reads reduced to group totals, on the user's side, so that no plate travels."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

from nslp import _checks as checks
from nslp.errors import InputError
from nslp.flows.results import REPEAT_GAP, TRIP_GAP, GroupTotal, PlateRead, Tally
from nslp.flows.signatures import GroupIndex
from nslp.layout import Layout
from nslp.observability.incidence import Numbering
from nslp.observability.installed import installed
from nslp.problem import Problem

Sighting = tuple[float, str]


def tally_plates(
    problem: Problem,
    layout: Layout,
    plate_reads: Iterable[PlateRead],
    *,
    trip_gap: float = TRIP_GAP,
    repeat_gap: float = REPEAT_GAP,
    failed: Sequence[str] = (),
) -> Tally:
    """Count the trips of each scan group. The reads may come in any order; those of equal time keep theirs.

    Args:
        trip_gap: A plate that goes unread for more than this many seconds starts a new trip.
        repeat_gap: A plate read again on the same link within this many seconds has passed only once.
        failed: Links whose sensor was out of service. Give `Readings` the same.
    """
    trip_gap, repeat_gap = checks.amount("trip_gap", trip_gap), checks.amount("repeat_gap", repeat_gap)
    if repeat_gap >= trip_gap:
        raise InputError("trip_gap", f"it must be longer than the repeat gap of {repeat_gap:g} s; give more seconds")
    numbering = Numbering(problem)
    scanners, _ = installed(problem, numbering, layout, checks.identifiers("failed", failed))
    groups = GroupIndex(numbering, scanners)
    by_plate, stray = _sightings(plate_reads, numbering.ids(scanners))

    totals = dict.fromkeys(groups.scanners, 0)
    unmatched_trips = unmatched_reads = passes = 0
    heard: set[str] = set()
    for sightings in by_plate:
        for trip in _trips(sightings, trip_gap, repeat_gap):
            passes += len(trip)
            heard.update(trip)
            if (leader := groups.leader(trip)) is None:
                unmatched_trips += 1
                unmatched_reads += len(trip)
            else:
                totals[leader] += 1
    on_routes = numbering.ids(scanners & (numbering.incidence.links.sizes > 0))
    return Tally(
        groups=tuple(GroupTotal(groups.scanners[leader], total) for leader, total in totals.items()),
        matched_trips=sum(totals.values()),
        unmatched_trips=unmatched_trips,
        unmatched_reads=unmatched_reads,
        repeated_reads=sum(map(len, by_plate)) - passes,
        stray_reads=stray,
        silent_scanners=tuple(link for link in on_routes if link not in heard),
    )


def _sightings(plate_reads: Iterable[PlateRead], scanners: Sequence[str]) -> tuple[list[list[Sighting]], int]:
    """Each plate's reads on scanners, without the plate; and the number of reads elsewhere."""
    if isinstance(plate_reads, str | bytes) or not isinstance(plate_reads, Iterable):
        raise InputError("plate_reads", "this is not a list; give a list of PlateRead")
    # One string for each link, however many reads name it.
    links = {link: link for link in scanners}
    by_plate: dict[str, list[Sighting]] = defaultdict(list)
    stray = 0
    for index, read in enumerate(plate_reads):
        if not isinstance(read, PlateRead):
            raise InputError(f"plate_reads[{index}]", f"a {type(read).__name__} is the wrong type; give a PlateRead")
        if read.link in links:
            by_plate[read.plate].append((read.time, links[read.link]))
        else:
            stray += 1
    return list(by_plate.values()), stray


def _trips(sightings: list[Sighting], trip_gap: float, repeat_gap: float) -> Iterator[list[str]]:
    trip: list[str] = []
    last_read: dict[str, float] = {}
    previous = math.inf
    for time, link in sorted(sightings, key=itemgetter(0)):
        if time - previous > trip_gap:
            yield trip
            trip = []
        if time - last_read.get(link, -math.inf) > repeat_gap:
            trip.append(link)
        last_read[link] = previous = time
    yield trip
