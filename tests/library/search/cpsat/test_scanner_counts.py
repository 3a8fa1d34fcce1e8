"""Settling one number of scanners after another proves the true front, and claims no more on the way."""

import random

import numpy as np

from nslp import Options, Problem
from nslp.search.cpsat.scanner_counts import ScannerCounts
from nslp.search.cpsat.solver import Settings, Tactic
from nslp.search.instance import Encoding
from nslp.search.state.first_layouts import first_layout
from nslp.search.state.record import Record
from nslp.search.state.workspace import Workspace
from nslp.search.timing.clock import Clock
from tests import brute


def test_the_counts_give_the_front_of_brute_force():
    for seed in range(25):
        rng = random.Random(seed)
        routes = brute.random_problem(seed, routes=10, scan_order=False).routes
        problem = Problem(routes, scanner_cost=rng.choice([1.5, 3, 5.6, 10]), counter_cost=rng.choice([0, 1, 1]))
        encoding = Encoding(problem)
        expected = [(count, cost / encoding.unit) for cost, count in reversed(brute.front(problem))]
        record = Record(encoding.instance)
        record.offer(first_layout(encoding.instance))
        counts = ScannerCounts(Workspace(record, np.random.default_rng(seed)), *encoding.instance.uniform_prices)
        while record.open_sizes():
            least, most = counts.ranges()
            scanners = rng.choice(np.flatnonzero(least <= most).tolist())
            counts.settle(scanners, Clock(Options()).deadline(), Settings(Tactic.QUICK))
            assert all(record.bound(size) <= cost for size, cost in expected)
        assert ([point.key for point in record.points], record.faults) == (expected, 0)
