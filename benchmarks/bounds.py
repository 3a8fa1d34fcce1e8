"""The linear bound on the cheapest cost at 10:1, as each family of rows is added.

Usage: python benchmarks/bounds.py SECONDS ROUTES...
"""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nslp import Options, Problem
from nslp.formats import read_dataset
from nslp.search.bounds.linear import LinearBound
from nslp.search.bounds.separation import broken_tree_rows, cluster_rows, sampled_rank_cuts
from nslp.search.instance import Encoding
from nslp.search.jit.cache import prime
from nslp.search.rows.first_rows import add_first_rows
from nslp.search.rows.pool import RowPool
from nslp.search.rows.relaxation import Relaxation
from nslp.search.rows.row import Row
from nslp.search.timing.clock import Clock, Deadline

FAMILIES = ("Pairs and seeded cuts", "+ fractional rank cuts", "+ tree rows", "+ tree rank rows")


def bound(problem: Problem, families: int, seconds: float) -> int:
    pool, rng = RowPool(Encoding(problem).instance), np.random.default_rng(0)

    class Limited(LinearBound):
        def _candidates(self, deadline: Deadline, broken: list[Row]) -> Iterator[Row]:
            yield from pool.rows
            yield from (
                row
                for row in broken_tree_rows(pool.variables, self.values, rng, deadline)
                if families > 2 or row.need == 1
            )
            if families > 1:
                yield from sampled_rank_cuts(pool.variables, self.values, False, rng, deadline)
                yield from (
                    row
                    for row in cluster_rows(pool.variables, self.values, rng, deadline)
                    if families > 3 or row.need == 1
                )

    deadline = Clock(Options(time_limit=seconds)).deadline()
    add_first_rows(pool, deadline)
    linear, best = Limited(Relaxation.of(pool), 0), 0
    while not deadline.over():
        best = max(best, math.ceil(linear.solve(0, 1, deadline, 200)))
        linear.tighten(deadline)
    return best


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    prime(LinearBound.__module__)
    print("| Set |", " | ".join(FAMILIES), "|\n|---|" + "--:|" * len(FAMILIES))
    for path in map(Path, sys.argv[2:]):
        priced = Problem(read_dataset(path).routes, scanner_cost=10, counter_cost=1)
        bounds = (bound(priced, families, float(sys.argv[1])) for families in range(1, len(FAMILIES) + 1))
        print(f"| {path.stem} |", " | ".join(map(str, bounds)), "|", flush=True)
