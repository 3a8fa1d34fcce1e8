"""The compiled searches, on their own, against brute force."""

from dataclasses import replace

import numpy as np
import pytest

from nslp.search.instance import Encoding
from nslp.search.local.layouts.annealer import LayoutAnnealer
from nslp.search.local.scanner_sets.annealer import ScannerAnnealer
from tests import brute


def ids(encoding, placement):
    return encoding.numbering.ids(placement.scanners), encoding.numbering.ids(placement.counters)


def test_the_annealer_finds_only_valid_layouts_and_the_cheapest_among_them():
    tried = 0
    for seed in range(40):
        problem = brute.random_problem(seed)
        if not (expected := list(brute.front(problem))):
            continue
        encoding = Encoding(problem)
        annealer = ScannerAnnealer(encoding.instance, seed)
        annealer.start(encoding.instance.can_scan)
        annealer.aim(1, 0)
        for heat in (1.0, 0.3, 0.05):
            annealer.run(500, heat)
        found = annealer.collect()
        for placement in found:
            assert encoding.instance.follows_rules(placement)
            assert all(brute.known(problem, *ids(encoding, placement)))
        # It counts modulo 2, so it can miss a layout that needs a counter to see a route twice.
        if not encoding.instance.incidence.repeats:
            tried += 1
            assert found[-1].score * encoding.unit == expected[0][0]
    assert tried > 15


@pytest.mark.parametrize("targets", ["routes", "od", "links"])
def test_the_layout_annealer_reports_the_weight_that_is_truly_missed(targets):
    points = 0
    for seed in range(15):
        problem = brute.random_problem(seed, links=9, routes=14, targets=targets)
        encoding = Encoding(problem)
        instance = replace(encoding.instance, totals=encoding.targets, weights=np.ones(len(encoding.targets), np.int64))
        limit = int(instance.scanner_cost.sum()) // 2
        annealer = LayoutAnnealer(instance, limit, seed)
        annealer.anneal(0.002, 1.0)
        for placement in annealer.collect():
            points += 1
            assert instance.follows_rules(placement)
            assert placement.size <= limit
            assert placement.score == brute.known(problem, *ids(encoding, placement)).count(False)
    assert points > 30
