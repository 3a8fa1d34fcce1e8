"""Bounds kept as a staircase say just what the claims behind them do."""

import random

import numpy as np

from nslp.search.state.staircase import IMPOSSIBLE, Staircase


def test_rounding_up_gives_the_least_cost_that_the_claims_allow():
    for seed in range(200):
        rng, limit = random.Random(seed), 12
        counter, scanner = sorted(rng.choices(range(9), k=2))
        caps = {rng.randint(0, limit): rng.choice([rng.randint(0, 60), IMPOSSIBLE]) for _ in range(2)}
        per_size, per_score, least = rng.randint(1, 9), rng.randint(0, 3), rng.randint(0, 90)
        bounds = Staircase.of(list(caps), list(caps.values())).joined(
            Staircase.under_line(per_size, per_score, least, limit)
        )
        allowed = [
            (size, cost)
            for size in range(limit + 1)
            for cost in {scanner * scanners + counter * (size - scanners) for scanners in range(size + 1)}
            if per_size * size + per_score * cost >= least
            and all(cost >= floor for end, floor in caps.items() if size <= end)
        ]
        expected = [
            min([cost for size, cost in allowed if size <= cap], default=IMPOSSIBLE) for cap in range(limit + 1)
        ]
        assert bounds.rounded_up(counter, scanner, limit)(np.arange(limit + 1)).tolist() == expected


def test_a_line_over_billions_of_sizes_is_never_passed():
    rng, limit = np.random.default_rng(0), 10**15
    sizes = rng.integers(limit, size=1000)
    exact = np.array([-((3 * size - 10**15) // 7) for size in sizes.tolist()]).clip(0)
    floors = Staircase.under_line(3, 7, 10**15, limit)(sizes)
    assert np.all(floors <= exact)
    assert np.all(floors >= exact - limit // 4000)
