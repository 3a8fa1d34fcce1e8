"""Bounds from the linear relaxation, tightened by rows that its fractional solutions break."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, compress

import numpy as np
from scipy import sparse

from nslp.options import Options
from nslp.search.bounds.primal_dual import Program, descend
from nslp.search.bounds.separation import broken_tree_rows, cluster_rows, is_broken, sampled_rank_cuts
from nslp.search.instance import Instance
from nslp.search.rows.distinctness import (
    enough_counters_row,
)
from nslp.search.rows.pool import RowPool
from nslp.search.rows.relaxation import Relaxation
from nslp.search.rows.row import Row
from nslp.search.timing.clock import Clock, Deadline

# The method converges far faster when it is restarted from its own result.
_RESTARTS = 3
# A row goes once it has had this much slack, and no price, for this many rounds. Fewer rows mean quicker steps.
_IDLE_ROUNDS, _SLACK = 3, 0.02
# One rounded layout with a counter wherever one may go, and one with the fractions' own.
_SAMPLES = 2
# Rank rows are slow to find, and can wait while there are more broken rows than this of the other kinds.
_PLENTY = 2500


class LinearBound:
    """Bounds `per_size * size + per_score * score`. It keeps only the rows that have lately carried a price."""

    def __init__(self, relaxation: Relaxation, seed: int) -> None:
        self.relaxation = relaxation
        self._variables = variables = relaxation.pool.variables
        self._rng = np.random.default_rng(seed)
        self._rows: list[Row] = []
        self._matrix = sparse.csr_array((0, variables.count))
        self._needs, self._duals, self._idle = np.zeros((3, 0))
        self.values = self.relaxation.lower.astype(np.float64)
        self._structure, self._structure_needs = self._structure_rows()
        self._structure_duals = np.zeros(len(self._structure_needs))
        self.add(self.relaxation.rows())

    def _structure_rows(self) -> tuple[sparse.csr_array, np.ndarray]:
        """Existing counters stay, a link holds one sensor, and there are enough counters."""
        variables, instance = self._variables, self._variables.instance
        if not self.relaxation.counters:
            return sparse.csr_array((0, variables.count)), np.zeros(0)
        identity = sparse.eye_array(variables.count, format="csr")
        either = identity[variables.scanner.all] + identity[variables.counter.all]
        stay, single = np.flatnonzero(instance.has_counter), np.flatnonzero(instance.can_scan & instance.can_count)
        enough = enough_counters_row(variables)[None]
        matrix = sparse.vstack((either[stay], -either[single], sparse.csr_array(enough)), "csr")
        return matrix, np.concatenate((np.ones(len(stay)), -np.ones(len(single)), [0]))

    @property
    def tight_rows(self) -> list[Row]:
        return list(self._rows)

    def add(self, rows: list[Row]) -> int:
        held = set(self._rows)
        rows = [row for row in dict.fromkeys(rows) if row not in held]
        columns = np.fromiter(chain.from_iterable(row.variables for row in rows), np.int32)
        starts = np.cumsum([0, *(len(row.variables) for row in rows)])
        block = sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(rows), self._variables.count))
        block.sum_duplicates()
        self._rows += rows
        self._matrix = sparse.vstack((self._matrix, block), "csr")
        self._needs = np.append(self._needs, [row.need for row in rows])
        self._duals, self._idle = (np.append(old, np.zeros(len(rows))) for old in (self._duals, self._idle))
        return len(rows)

    def solve(self, per_size: int, per_score: int, deadline: Deadline, steps: int) -> Fraction:
        """Take some steps towards the optimum, and give a bound that holds exactly."""
        relaxation = self.relaxation
        objective = per_size * relaxation.size.astype(object) + per_score * relaxation.score.astype(object)
        costs = objective.astype(np.float64)
        sensors = costs[self._variables.scanner.all] if costs[self._variables.scanner.all].any() else costs
        scale = round(sensors.sum() / np.count_nonzero(sensors)) if sensors.any() else 1
        matrix = sparse.vstack((self._matrix, self._structure), "csr")
        needs = np.concatenate((self._needs, self._structure_needs))
        magnitudes = abs(matrix)
        program = Program(
            matrix.indptr.astype(np.uint32),
            matrix.indices.astype(np.uint32),
            matrix.data.astype(np.float32),
            needs,
            costs / scale,
            relaxation.lower.astype(np.float64),
            relaxation.upper.astype(np.float64),
            1 / np.maximum(magnitudes.sum(axis=1), 1),
            1 / np.maximum(magnitudes.sum(axis=0), 1),
        )
        primal, dual = np.zeros((4, self._variables.count)), np.zeros((2, len(needs)))
        primal[0], dual[0] = self.values, np.concatenate((self._duals, self._structure_duals))
        for _ in range(_RESTARTS):
            if not deadline.over():
                descend(program, primal, dual, steps)
                deadline.clock.charge(1.5e-9 * steps * (matrix.nnz + self._variables.count))
        self.values, (self._duals, self._structure_duals) = primal[0], np.split(dual[0], [len(self._rows)])

        # Weak duality in integers: any prices that are not negative give a bound, however they were found.
        grain = 2**24
        prices = np.minimum(dual[0] * grain, 2.0**36).astype(np.int64)
        reduced = objective * grain - (matrix.astype(np.int64).T @ prices).astype(object) * scale
        least = np.where(reduced < 0, relaxation.upper, relaxation.lower) @ reduced
        return Fraction(int(least) + int(needs.astype(np.int64) @ prices) * scale, grain)

    def tighten(self, deadline: Deadline) -> int:
        """Swap idle rows for broken ones, and count the latter."""
        self._idle = np.where(self._duals > 0, 0, self._idle + 1)
        keep = (self._idle < _IDLE_ROUNDS) | (self._matrix @ self.values < self._needs + _SLACK)
        self._rows = list(compress(self._rows, keep))
        self._matrix = self._matrix[np.flatnonzero(keep)]
        self._needs, self._duals, self._idle = self._needs[keep], self._duals[keep], self._idle[keep]
        values = self.values.tolist()
        rows: list[Row] = []
        for index, row in enumerate(self._candidates(deadline, rows)):
            if not index % 64 and deadline.over():
                break
            if is_broken(row, values):
                rows.append(row)
        deadline.clock.charge(1e-4 * len(rows))
        return self.add(rows)

    def _candidates(self, deadline: Deadline, broken: list[Row]) -> Iterator[Row]:
        yield from self.relaxation.rows()
        yield from broken_tree_rows(self._variables, self.values, self._rng, deadline)
        if len(broken) > _PLENTY:
            return
        yield from cluster_rows(self._variables, self.values, self._rng, deadline)
        for sample in range(_SAMPLES):
            if not deadline.over():
                counters = self.relaxation.counters and (self._variables.instance.totals is not None or sample > 0)
                yield from sampled_rank_cuts(self._variables, self.values, counters, self._rng, deadline)


def prime(instance: Instance) -> None:
    """Run the kernels once, which loads or compiles them."""
    deadline = Clock(Options()).deadline()
    bound = LinearBound(Relaxation.of(RowPool(instance)), 0)
    bound.solve(0, 1, deadline, 1)
    bound.tighten(deadline)
