import random

import numpy as np
import pytest

from nslp.observability.blind import BlindSpace, is_observable
from nslp.observability.echelon import PRIME, has_full_column_rank, reduce_rows, row_basis
from nslp.observability.incidence import Numbering
from nslp.observability.interruption import interruptible
from nslp.observability.totals import target_totals
from tests import brute


@pytest.mark.parametrize("targets", ["routes", "od", "links"])
def test_known_totals_and_blind_flows_agree_with_fractions(targets):
    for seed in range(150):
        problem = brute.random_problem(seed, links=9, routes=12, targets=targets)
        numbering = Numbering(problem)
        kinds = np.random.default_rng(seed).choice(3, len(numbering.link_ids), p=[0.2, 0.25, 0.55])
        scanners, counters = numbering.ids(kinds == 1), numbering.ids(kinds == 2)
        space = BlindSpace.of(numbering.incidence, kinds == 1, kinds == 2)
        rows = brute.readings(problem, scanners, counters)

        assert space.dimension == len(problem.routes) - len(brute.span(rows))
        assert is_observable(numbering.incidence, space.leaders, kinds == 2) == (space.dimension == 0)
        known = space.known(target_totals(problem, numbering.incidence))
        assert sorted(known) == sorted(brute.known(problem, scanners, counters))
        for free in space.free.tolist():
            flow = space.flow(free)
            assert flow
            assert not any(sum(n * flow.get(route, 0) for route, n in row.items()) for row in rows)


def test_rank_survives_entries_that_outgrow_int64():
    rng = random.Random(1)
    rows = [[rng.randint(-9, 9) for _ in range(30)] for _ in range(29)]
    rows.append([a - b for a, b in zip(rows[3], rows[17], strict=True)])
    matrix, pivots = reduce_rows(np.array(rows, np.int8))
    assert matrix.dtype == object
    assert list(pivots) == list(range(29))
    assert not has_full_column_rank(np.array(rows, np.int8))


def test_a_deficit_modulo_the_prime_is_not_believed():
    assert has_full_column_rank(np.array([[2**16, 1], [1, 2**15]], np.int32))
    assert PRIME == 2**16 * 2**15 - 1


def test_a_long_elimination_can_be_left():
    matrix, finished = np.random.default_rng(0).integers(2, size=(80, 80)).astype(np.int8), []
    with interruptible(lambda work: work > 0):
        finished.append(reduce_rows(matrix.copy()))
    assert not finished
    assert list(reduce_rows(matrix.copy())[1]) == sorted(row_basis(matrix))
