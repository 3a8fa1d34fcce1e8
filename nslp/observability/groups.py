"""Scan groups: the routes that the scanners cannot tell apart."""

from itertools import count

import numpy as np

from nslp.observability.incidence import Incidence, Ints, Lists, Mask

UNSCANNED = -1


def signatures(incidence: Incidence, scanners: Mask) -> Lists:
    """The scanners that each route passes."""
    return incidence.routes.where(scanners[incidence.routes.values])


def scan_groups(incidence: Incidence, scanners: Mask) -> Ints:
    """For each route its leader, the first route with the same signature; UNSCANNED if it passes no scanner."""
    seen = signatures(incidence, scanners)
    leaders = first_equal(seen)
    leaders[seen.sizes == 0] = UNSCANNED
    return leaders


def followers(leaders: Ints) -> Ints:
    """The routes that lead no group. Each needs one independent counter."""
    return np.flatnonzero(leaders != np.arange(len(leaders)))


def first_equal(lists: Lists) -> Ints:
    """For each list, the first one equal to it. A hash proposes the matches and a comparison settles them."""
    places = np.arange(len(lists.values)) - lists.starts[lists.owners]
    items = ((places << 32) + lists.values + 1).view(np.uint64)
    for salt in count(1):
        mixed = (items + np.uint64(salt << 56)) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
        _, first, inverse = np.unique(lists.sums(mixed ^ (mixed >> np.uint64(29))), True, True)
        matches = first[inverse]
        later = followers(matches)
        own, other = lists.take(later), lists.take(matches[later])
        if np.array_equal(own.starts, other.starts) and np.array_equal(own.values, other.values):
            break
    return matches
