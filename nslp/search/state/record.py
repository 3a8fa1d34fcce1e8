"""What the search knows so far: the best layouts, and bounds on any better ones."""

import logging
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from threading import Lock

import numpy as np

from nslp.search.instance import Instance, Placement
from nslp.search.state.staircase import IMPOSSIBLE, Staircase

_NO_BOUNDS = Staircase.of([], [])


class Record:
    """Safe to share between threads. `limit` is the largest size of interest, and `focus` the only caps, if given.

    A bound above a layout that is held shows a fault in a solver. There is no telling which bound is wrong, so all are
    dropped, and must be found again. `faults` counts how often that happened.
    """

    def __init__(self, instance: Instance, limit: int | None = None, focus: Sequence[int] = ()) -> None:
        self.focus = sorted(set(focus))
        self.instance = instance
        self.limit = int(np.count_nonzero(instance.bare)) if limit is None else limit
        self.version = self.faults = 0
        self._lock = Lock()
        self.points: list[Placement] = []
        """The non-dominated layouts, smallest size first. The list is replaced, never changed."""
        self.bounds = _NO_BOUNDS
        """Gives for each size a score that no layout of that size or less gets under."""
        self._open: tuple[int, list[int]] = (-1, [])

    def best(self, size: int) -> Placement | None:
        """The best layout of this size or less."""
        points = self.points
        place = bisect_right(points, size, key=lambda point: point.size)
        return points[place - 1] if place else None

    def score(self, size: int) -> int:
        return best.score if (best := self.best(size)) else IMPOSSIBLE

    def offer(self, placement: Placement) -> bool:
        """Keep a layout that reaches its score, if it betters the front, and tell whether it did."""
        with self._lock:
            if placement.size > self.limit or placement.score >= self.score(placement.size):
                return False
            if not self.instance.follows_rules(placement):
                return False
            smaller = self.points[: bisect_left(self.points, placement.size, key=lambda point: point.size)]
            better = self.points[bisect_right(self.points, -placement.score, key=lambda point: -point.score) :]
            self.points = [*smaller, placement, *better]
            self._changed([placement])
            return True

    def bound_below(self, caps: dict[int, int]) -> None:
        """Note for each size that no layout of that size or less scores under the given score."""
        self._raise(Staircase.of(list(caps), list(caps.values())))

    def bound_sum(self, per_size: int, per_score: int, least: int) -> bool:
        """Note that this weighted sum is at least `least` for every layout, and tell whether that is news."""
        return self._raise(Staircase.under_line(per_size, per_score, least, self.limit))

    def adopt_bounds(self, other: "Record") -> None:
        """Take another record's bounds in place of these."""
        with self._lock:
            if self.bounds is not other.bounds:
                self.bounds = other.bounds
                self._changed(self.points)

    def drop_bounds(self) -> None:
        """Forget every bound, after a fault."""
        self.bounds = _NO_BOUNDS
        self.faults += 1
        self.version += 1

    def _raise(self, bounds: Staircase) -> bool:
        with self._lock:
            if self.bounds.covers(bounds):
                return False
            bounds = self.bounds.joined(bounds)
            prices = self.instance.uniform_prices
            self.bounds = bounds.rounded_up(*prices, self.limit) if prices else bounds
            self._changed(self.points)
            return True

    def _changed(self, points: list[Placement]) -> None:
        sizes, scores = np.array([point.key for point in points], np.int64).reshape(-1, 2).T
        if np.any(self.bounds(sizes) > scores):
            logging.getLogger("nslp").warning("A lower bound was above a layout, so all bounds are set aside.")
            self.drop_bounds()
        self.version += 1

    def bound(self, size: int) -> int:
        return int(self.bounds(np.array([size]))[0])

    def point_bounds(self) -> list[int]:
        """The bound at each point's size, and last the one at `limit`."""
        bounds: list[int] = self.bounds(np.array([*(point.size for point in self.points), self.limit])).tolist()
        return bounds

    def open_sizes(self) -> list[int]:
        """The size caps, ascending, under which a better layout may still exist. The front is proven if none is."""
        version, found = self._open
        if version != self.version:
            version, points = self.version, self.points
            sizes = np.array(self.focus or [*(point.size - 1 for point in points), self.limit])
            scores = np.array([*map(self.score, self.focus)] or [IMPOSSIBLE, *(point.score for point in points)])
            found = sizes[self.bounds(sizes) < scores].tolist()
            self._open = version, found
        return found

    def proven(self) -> list[bool]:
        """For each point, whether the bounds rule out every layout that would dominate it."""
        sizes, scores = np.array([point.key for point in self.points]).T
        proven: list[bool] = ((self.bounds(sizes) >= scores) & (self.bounds(sizes - 1) > scores)).tolist()
        return proven

    def least_size(self) -> int:
        """No layout is smaller."""
        return 1 + int(self.bounds.ends[0])
