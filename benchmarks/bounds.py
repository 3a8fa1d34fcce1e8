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
from nslp.search.bounds.separation import cluster_rows, counting_rows, rank_rows
from nslp.search.compiled.priming import prime
from nslp.search.instance import Encoding
from nslp.search.rows.first_rows import seed
from nslp.search.rows.pool import Pool, Row
from nslp.search.rows.relaxation import Relaxation
from nslp.search.timing.clock import Clock, Span

FAMILIES = ("Pairs and seeded cuts", "+ fractional rank cuts", "+ tree rows", "+ tree rank rows")


def bound(problem: Problem, families: int, seconds: float) -> int:
    pool, rng = Pool(Encoding(problem).instance), np.random.default_rng(0)

    class Limited(LinearBound):
        def _candidates(self, span: Span, broken: list[Row]) -> Iterator[Row]:
            yield from pool.rows
            yield from (row for row in counting_rows(pool, self.values, rng, span) if families > 2 or row[0] == 1)
            if families > 1:
                yield from rank_rows(pool, self.values, False, rng, span)
                yield from (row for row in cluster_rows(pool, self.values, rng, span) if families > 3 or row[0] == 1)

    span = Clock(Options(time_limit=seconds)).span()
    seed(pool, span)
    linear, best = Limited(Relaxation.of(pool), 0), 0
    while not span.over():
        best = max(best, math.ceil(linear.solve(0, 1, span, 200)))
        linear.tighten(span)
    return best


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    prime("linear")
    print("| Set |", " | ".join(FAMILIES), "|\n|---|" + "--:|" * len(FAMILIES))
    for path in map(Path, sys.argv[2:]):
        priced = Problem(read_dataset(path).routes, scanner_cost=10, counter_cost=1)
        bounds = (bound(priced, families, float(sys.argv[1])) for families in range(1, len(FAMILIES) + 1))
        print(f"| {path.stem} |", " | ".join(map(str, bounds)), "|", flush=True)
