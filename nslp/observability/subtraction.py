"""How counter readings turn into route flows, in exact integers."""

import math

import numpy as np

from nslp.observability.blind import BlindSpace, counter_matrix
from nslp.observability.echelon import reduce_rows
from nslp.observability.exact import Exact, integers
from nslp.observability.incidence import Incidence, Ints


class Subtraction:
    """Changes of the counters' readings, while every group total stays.

    Attributes:
        passes: For each counter, how often each route passes it.
        balances: A row of counter weights for each spare counter. Route flows can bring about a change of readings
            exactly when every such weighted sum of it is zero.
        response: For each counter, a change of route flows. Weighted by a balanced change of readings and divided by
            `denominator`, they add up to route flows that bring it about.
    """

    def __init__(self, incidence: Incidence, space: BlindSpace, counters: Ints) -> None:
        rank, routes = len(space.pinned), incidence.route_count
        seen = counter_matrix(incidence, space.leaders, space.pinned, counters)
        reduced, pivots = reduce_rows(np.hstack((seen, np.eye(len(counters), dtype=seen.dtype))), rank)
        rows = np.array(list(pivots), np.int64)
        divisors = [int(reduced[row, column]) for row, column in pivots.items()]
        self.denominator = math.lcm(*divisors)

        pinned = space.pinned[list(pivots.values())]
        scales = integers([self.denominator // divisor for divisor in divisors])
        moves = Exact.moves(pinned, space.leaders[pinned], scales, routes)
        weights = Exact.from_dense(reduced[:, rank:])
        self.passes = Exact.counting(incidence.links.take(counters), routes)
        self.balances = weights.take(np.setdiff1d(np.arange(len(counters)), rows))
        self.response = weights.take(rows).transposed() @ moves
