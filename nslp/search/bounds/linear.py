"""Bounds from the linear relaxation, tightened by rows that its fractional solutions break."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, compress
from typing import Any

import numpy as np
from scipy import sparse

from nslp.observability.incidence import Floats
from nslp.options import Options
from nslp.search.bounds.lifting import Extension
from nslp.search.bounds.primal_dual import Program, descend
from nslp.search.bounds.separation import broken_tree_rows, cluster_rows, is_broken, sampled_rank_cuts
from nslp.search.instance import Instance
from nslp.search.rows.distinctness import enough_counters_row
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
# Prices are rounded to this fraction of a scanner's, and capped so that their sums fit 64 bits.
_GRAIN, _LARGEST_PRICE = 2**24, 2.0**36
# Prices move in shorter steps than values. Measured: the lifted rows then converge about twice as fast.
_DUAL_STEP = 0.4


class LinearBound:
    """Bounds `per_size * size + per_score * score`. It keeps only the rows that have lately carried a price."""

    def __init__(self, relaxation: Relaxation, seed: int) -> None:
        self.relaxation = relaxation
        self._variables = variables = relaxation.pool.variables
        self._rng = np.random.default_rng(seed)
        self._rows: list[Row] = []
        self._matrix = sparse.csr_array((0, variables.count))
        self._needs, self._duals, self._idle = np.zeros((3, 0))
        self._values = relaxation.lower.astype(np.float64)
        self._fixed = _structure_rows(relaxation)
        self._fixed_duals = np.zeros(len(self._fixed.needs))
        self.add(relaxation.rows())

    @property
    def values(self) -> Floats:
        """The fractional solution."""
        return self._values[: self._variables.count]

    def extend(self, extension: Extension) -> None:
        """Add rows that stay, and their columns. Only one extension may have columns."""
        fixed, width = self._fixed, extension.matrix.shape[1]
        self._fixed = Extension(
            sparse.vstack((_widened(fixed.matrix, width), extension.matrix), "csr"),
            np.append(fixed.needs, extension.needs),
            np.append(fixed.equal, extension.equal),
            extension.starts,
        )
        self._fixed_duals = np.append(self._fixed_duals, np.zeros(len(extension.needs)))
        self._values = np.pad(self._values, (0, width - len(self._values)))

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
        fixed, further = self._fixed, (0, len(self._values) - len(costs))
        matrix = sparse.vstack((_widened(self._matrix, len(self._values)), fixed.matrix), "csr")
        needs = np.concatenate((self._needs, fixed.needs))
        magnitudes = abs(matrix)
        program = Program(
            matrix.indptr.astype(np.uint32),
            matrix.indices.astype(np.uint32),
            matrix.data.astype(np.float32),
            needs,
            np.append(np.zeros(len(self._rows)), np.where(fixed.equal, -np.inf, 0.0)),
            np.pad(costs / scale, further),
            np.pad(relaxation.lower.astype(np.float64), further),
            np.pad(relaxation.upper.astype(np.float64), further, constant_values=1),
            _DUAL_STEP / np.maximum(magnitudes.sum(axis=1), 1),
            1 / _DUAL_STEP / np.maximum(magnitudes.sum(axis=0), 1),
        )
        primal, dual = np.zeros((4, len(self._values))), np.zeros((2, len(needs)))
        primal[0], dual[0] = self._values, np.concatenate((self._duals, self._fixed_duals))
        for _ in range(_RESTARTS):
            if not deadline.over():
                descend(program, primal, dual, steps)
                deadline.clock.charge(1.5e-9 * steps * (matrix.nnz + len(self._values)))
        self._values, (self._duals, self._fixed_duals) = primal[0], np.split(dual[0], [len(self._rows)])

        # Weak duality in integers: any prices of the right sign give a bound, however they were found.
        prices = np.clip(dual[0] * _GRAIN, -_LARGEST_PRICE, _LARGEST_PRICE).astype(np.int64)
        pulls = matrix.astype(np.int64).T @ prices
        reduced = objective * _GRAIN - pulls[: len(costs)].astype(object) * scale
        least = int(np.where(reduced < 0, relaxation.upper, relaxation.lower) @ reduced)
        blocks = sum(np.maximum.reduceat(pulls, fixed.starts).tolist()) if len(fixed.starts) else 0
        return Fraction(least + (int(needs.astype(np.int64) @ prices) - blocks) * scale, _GRAIN)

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


def _structure_rows(relaxation: Relaxation) -> Extension:
    """Existing counters stay, a link holds one sensor, and there are enough counters."""
    variables, instance = relaxation.pool.variables, relaxation.pool.instance
    matrix, needs = sparse.csr_array((0, variables.count)), np.zeros(0, np.int64)
    if relaxation.counters:
        identity = sparse.eye_array(variables.count, format="csr")
        either = identity[variables.scanner.all] + identity[variables.counter.all]
        stay, single = np.flatnonzero(instance.has_counter), np.flatnonzero(instance.can_scan & instance.can_count)
        enough = sparse.csr_array(enough_counters_row(variables)[None])
        matrix = sparse.vstack((either[stay], -either[single], enough), "csr")
        needs = np.repeat([1, -1, 0], [len(stay), len(single), 1])
    return Extension(matrix, needs, np.zeros(len(needs), np.bool_), np.zeros(0, np.int64))


def _widened(matrix: Any, width: int) -> Any:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


def prime(instance: Instance) -> None:
    """Run the kernels once, which loads or compiles them."""
    deadline = Clock(Options()).deadline()
    bound = LinearBound(Relaxation.of(RowPool(instance)), 0)
    bound.solve(0, 1, deadline, 1)
    bound.tighten(deadline)
