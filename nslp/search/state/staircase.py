"""Lower bounds on the score, as a falling step function of the size."""

from dataclasses import dataclass

import numpy as np

from nslp.observability.incidence import Ints

IMPOSSIBLE = 2**60
# A budget may run to billions of units, so a line is kept at this many sizes.
_STEPS_A_LINE = 4096


@dataclass(frozen=True, eq=False)
class Staircase:
    """No layout of size `ends[i]` or less scores under `floors[i]`. The ends rise and the floors fall."""

    ends: Ints
    floors: Ints

    @classmethod
    def of(cls, ends: Ints | list[int], floors: Ints | list[int]) -> "Staircase":
        """From any such claims, of which it keeps those that no other implies."""
        ends = np.concatenate(([-1, IMPOSSIBLE], np.asarray(ends, np.int64)))
        floors = np.concatenate(([IMPOSSIBLE, 0], np.asarray(floors, np.int64)))
        ranked = np.lexsort((-floors, -ends))
        kept = ranked[floors[ranked] > np.maximum.accumulate(np.append(-1, floors[ranked]))[:-1]][::-1]
        return cls(ends[kept], floors[kept])

    @classmethod
    def under_line(cls, per_size: int, per_score: int, least: int, limit: int) -> "Staircase":
        """What follows up to size `limit` if this weighted sum is at least `least` for every layout."""
        if not per_score:
            return cls.of([min(-(-least // per_size) - 1, limit)], [IMPOSSIBLE])
        sizes = np.arange(limit, -1, -(limit // _STEPS_A_LINE + 1))
        floors = -((sizes.astype(object) * per_size - least) // per_score)
        return cls.of(sizes, np.clip(floors, 0, IMPOSSIBLE).astype(np.int64))

    def __call__(self, sizes: Ints) -> Ints:
        return self.floors[np.searchsorted(self.ends, sizes)]

    def first_size_under(self, score: int) -> int:
        """No smaller layout scores less than this."""
        return int(self.ends[np.count_nonzero(self.floors >= max(score, 1)) - 1]) + 1

    def covers(self, other: "Staircase") -> bool:
        return bool(np.all(self(other.ends) >= other.floors))

    def joined(self, other: "Staircase") -> "Staircase":
        return Staircase.of(np.append(self.ends, other.ends), np.append(self.floors, other.floors))

    def rounded_up(self, counter_price: int, scanner_price: int, limit: int) -> "Staircase":
        """At uniform prices n sensors cost n counters' price and a whole number of upgrades, and nothing between."""
        sizes, upgrade = np.arange(limit + 1), max(scanner_price - counter_price, 1)
        floors = self(sizes)
        costs = sizes * counter_price + upgrade * np.maximum(-((sizes * counter_price - floors) // upgrade), 0)
        costs[floors > sizes * scanner_price] = IMPOSSIBLE
        return Staircase.of(sizes, np.minimum.accumulate(costs))
