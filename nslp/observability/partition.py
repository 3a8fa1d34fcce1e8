"""Scan groups refined one scanner at a time, without regard to order."""

import numpy as np

from nslp.observability.incidence import Incidence, Ints


class Partition:
    """Group 0 holds the unscanned routes."""

    def __init__(self, incidence: Incidence) -> None:
        self._incidence = incidence
        self._groups = np.zeros(incidence.route_count, np.int64)
        self._sizes = np.zeros(len(incidence.routes.values) + 1, np.int64)
        self._sizes[0] = incidence.route_count
        self._fresh = 1

    def pairs_split(self, link: int) -> int:
        """How many more pairs of routes a scanner here tells apart."""
        _, groups, sizes, _ = self._parts(link)
        if not self._incidence.repeats:
            return int(sizes @ (self._sizes[groups] - sizes))
        groups, inverse = np.unique(groups, return_inverse=True)
        rest = self._sizes[groups] - np.bincount(inverse, sizes).astype(np.int64)
        return int(self._sizes[groups] @ self._sizes[groups] - rest @ rest - sizes @ sizes) // 2

    def scan(self, link: int) -> bool:
        """Add a scanner, and tell whether it made a new group."""
        routes, groups, sizes, keys = self._parts(link)
        splits = bool(np.any((sizes < self._sizes[groups]) | (groups == 0)))
        np.subtract.at(self._sizes, groups, sizes)
        self._groups[routes] = self._fresh + np.unique(keys, return_inverse=True)[1]
        self._sizes[self._fresh : self._fresh + len(sizes)] = sizes
        self._fresh += len(sizes)
        return splits

    def _parts(self, link: int) -> tuple[Ints, Ints, Ints, Ints]:
        """The link's routes; the old group and size of each new group; a key of each route's new group."""
        routes = self._incidence.links[link]
        keys = self._groups[routes] << 24
        if self._incidence.repeats:
            routes, passes = np.unique(routes, return_counts=True)
            keys = (self._groups[routes] << 24) + passes
        parts, sizes = np.unique(keys, return_counts=True)
        return routes, parts >> 24, sizes, keys
