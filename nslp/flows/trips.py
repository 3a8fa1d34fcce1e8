"""Plate reads cut into trips."""

from dataclasses import dataclass

import numpy as np

from nslp.observability.incidence import Floats, Ints, Lists, Mask

# Two scanners' clocks may disagree by this many seconds, so reads as close as that are in no sure order.
_CLOCK_SLACK = 5.0
# No vehicle comes round to the same scanner in fewer seconds.
_QUICKEST_ROUND = 60.0
# Routes are taken not to list their links in travel order if so many pairs of scanners, and such a share of those
# that vehicles passed in turn, were only ever read against that order.
_MANY_PAIRS, _MANY_SHARE = 4, 0.15
# A queue outlasts the trip gap if so many vehicles took within this factor of it, on each side of it.
_QUEUED, _NEAR_GAP = 10, 1.5


def stable_order(keys: Ints) -> Ints:
    """Of keys from 0. Sorting each with its place as one number is several times quicker than a stable argsort."""
    if (int(keys.max(initial=0)) + 1) * len(keys) >= 2**63:
        return np.argsort(keys, kind="stable")
    return np.sort(keys.astype(np.int64, copy=False) * len(keys) + np.arange(len(keys))) % max(len(keys), 1)


@dataclass(frozen=True, eq=False)
class Trips:
    """The links and `times` of each trip's reads, in order, and each trip's plate as a number."""

    links: Lists
    times: Floats
    plates: Ints

    @classmethod
    def cut(cls, plates: Ints, links: Ints, times: Floats, trip_gap: float, repeat_gap: float) -> "Trips":
        """Reads of equal time keep their order. Repeats are dropped."""
        order = np.argsort(times, kind="stable")
        order = order[stable_order(plates[order])]
        plates, links, times = plates[order], links[order], times[order]
        opens = np.ones(len(times), np.bool_)
        opens[1:] = (np.diff(plates) != 0) | (np.diff(times) > trip_gap)
        passes = plates * (links.max(initial=0) + 1) + links
        order = stable_order(passes)
        kept = np.ones(len(times), np.bool_)
        kept[order[1:]] = (np.diff(passes[order]) != 0) | (np.diff(times[order]) > repeat_gap)
        return cls._opening(opens[kept], plates[kept], links[kept], times[kept])

    @classmethod
    def _opening(cls, opens: Mask, plates: Ints, links: Ints, times: Floats) -> "Trips":
        return cls(Lists(np.append(np.flatnonzero(opens), len(opens)), links), times, plates[opens])

    @property
    def steps(self) -> Ints:
        """The reads that another of the same trip follows."""
        return np.flatnonzero(np.diff(self.links.owners) == 0)

    def split(self, steps: Ints) -> "Trips":
        opens = np.zeros(len(self.times), np.bool_)
        opens[self.links.starts[:-1]] = opens[steps + 1] = True
        return self._opening(opens, self.plates[self.links.owners], self.links.values, self.times)


class Order:
    """Which scanner comes after which on some route."""

    def __init__(self, signatures: Lists, link_count: int) -> None:
        self._base = link_count
        found, firsts = [np.zeros(0, np.int64)], np.arange(len(signatures.values))
        ends = signatures.starts[signatures.owners + 1]
        for apart in range(1, int(signatures.sizes.max(initial=0))):
            firsts = firsts[firsts + apart < ends[firsts]]
            found.append(np.unique(self.keys(signatures.values[firsts], signatures.values[firsts + apart])))
        self._pairs = np.unique(np.concatenate(found))

    def keys(self, first: Ints, second: Ints) -> Ints:
        return first * self._base + second

    def allows(self, first: Ints, second: Ints) -> Mask:
        return np.isin(self.keys(first, second), self._pairs)

    def against(self, trips: Trips) -> Ints:
        """The steps between two scanners that routes pass only the other way round."""
        steps, links = trips.steps, trips.links.values
        steps = steps[~self.allows(links[steps], links[steps + 1])]
        return steps[self.allows(links[steps + 1], links[steps])]

    def without_lingering(self, trips: Trips) -> Trips:
        """Drop a second read in a row at a scanner that no route passes twice: the vehicle stood in a queue there.

        That is taken to hold if it is soon, or if the trip has reads elsewhere too.
        """
        steps, links, owners = trips.steps, trips.links.values, trips.links.owners
        moving = np.bincount(owners[steps[links[steps] != links[steps + 1]]], minlength=len(trips.links)) > 0
        steps = steps[links[steps] == links[steps + 1]]
        steps = steps[moving[owners[steps]] | (trips.times[steps + 1] - trips.times[steps] < _QUICKEST_ROUND)]
        kept = np.ones(len(links), np.bool_)
        kept[steps[~self.allows(links[steps], links[steps])] + 1] = False
        return trips if kept.all() else Trips(trips.links.where(kept), trips.times[kept], trips.plates)

    def is_travel_order(self, trips: Trips) -> bool:
        steps, against, links = trips.steps, self.against(trips), trips.links.values
        seen = np.unique(self.keys(links[steps], links[steps + 1]))
        never = np.setdiff1d(self.keys(links[against + 1], links[against]), seen)
        return len(never) < max(_MANY_PAIRS, _MANY_SHARE * len(seen))

    def cut_in_queue(self, trips: Trips, trip_gap: float) -> Ints:
        """The last reads of the trips that the gap cut between two scanners, where many others took nearly as long."""
        links, pauses = trips.links.values, np.diff(trips.times)
        near = np.flatnonzero((pauses > trip_gap / _NEAR_GAP) & (pauses < trip_gap * _NEAR_GAP))
        plates = trips.plates[trips.links.owners]
        near = near[(plates[near] == plates[near + 1]) & self.allows(links[near], links[near + 1])]
        pairs, cut = np.unique(self.keys(links[near], links[near + 1]), return_inverse=True)[1], pauses[near] > trip_gap
        queued = np.minimum(np.bincount(pairs, cut), np.bincount(pairs, ~cut)) >= _QUEUED
        return np.asarray(near[cut & queued[pairs]])

    def enforce(self, trips: Trips) -> tuple[Trips, Ints]:
        """Cut the trips where they go against the routes. Also gives the steps that were cut."""
        against, links = self.against(trips), trips.links.values.copy()
        close = against[trips.times[against + 1] - trips.times[against] <= _CLOCK_SLACK]
        # Rare, and in turn, since three reads may share a moment.
        for step in close.tolist():
            first = trips.links.starts[trips.links.owners[step]]
            at = step
            while at >= first and trips.times[step + 1] - trips.times[at] <= _CLOCK_SLACK and self._reversed(links, at):
                links[at], links[at + 1] = links[at + 1], links[at]
                at -= 1
        trips = Trips(Lists(trips.links.starts, links), trips.times, trips.plates)
        against = self.against(trips)
        against = against[trips.times[against + 1] - trips.times[against] > _CLOCK_SLACK]
        return trips.split(against), against

    def _reversed(self, links: Ints, at: int) -> bool:
        keys = self.keys(links[[at, at + 1]], links[[at + 1, at]])
        forward, backward = self._pairs[np.minimum(np.searchsorted(self._pairs, keys), len(self._pairs) - 1)] == keys
        return bool(backward and not forward)
