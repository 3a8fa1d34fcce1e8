"""The row-weighting search, over the cuts of a pool."""

from itertools import chain

import numpy as np
from scipy import sparse

from nslp.observability.incidence import Mask
from nslp.search.instance import Instance, Placement
from nslp.search.local.covering.moves import COST, SIZE, TALLIES, WORK, Cover, cover_rows
from nslp.search.rows.pool import RowPool
from nslp.search.rows.row import clause

_SECONDS_A_STEP = 2e-9


class CoverSearch:
    """Looks for layouts that meet the pool's cuts within a cost and a size."""

    def __init__(self, pool: RowPool, seed: int) -> None:
        self._pool = pool
        instance = self._instance = pool.instance
        sensors = pool.variables.counter.stop
        self._matrix = sparse.csr_array((0, sensors), dtype=np.int8)
        self._rows_read = 0
        self._restart = True
        rows = np.zeros(0, np.int64)
        self._cover = Cover(
            row_starts=rows,
            row_sensors=rows,
            row_factors=rows,
            sensor_starts=rows,
            sensor_rows=rows,
            sensor_factors=rows,
            needs=rows,
            prices=np.column_stack(
                (np.append(instance.scanner_cost, instance.counter_cost), np.tile(instance.bare, 2))
            ),
            energies=np.ones(sensors),
            existing=np.append(instance.has_scanner, instance.has_counter),
            allowed=np.append(instance.can_scan, instance.can_count),
            chosen=np.zeros(sensors, np.bool_),
            weights=rows,
            counts=rows,
            worth=np.zeros(sensors, np.int64),
            moved=np.zeros(sensors, np.int64),
            broken=rows,
            broken_at=rows,
            random=np.random.default_rng(seed).integers(2**62, size=1),
            tally=np.zeros(TALLIES, np.int64),
        )

    def start(self, layout: Placement, per_size: float, counters: Mask) -> None:
        """Go to a layout, weigh sensors by their cost plus `per_size`, and add counters only on these links."""
        cover = self._cover
        cover.chosen[:] = np.append(layout.scanners, layout.counters)
        cover.allowed[self._pool.variables.counter.all] = counters
        energies = cover.prices @ np.array([1.0, per_size])
        cover.energies[:] = energies + 1e-6 * max(energies.max(), 1e-6)
        cover.tally[COST], cover.tally[SIZE] = layout.score, layout.size
        cover.weights[:] = 1
        self._restart = True

    def run(self, most_cost: int, most_size: int, seconds: float) -> tuple[Placement | None, float]:
        """A layout that meets the rows, if one turns up in this time; and the work done."""
        work = self._read_rows()
        cover = self._cover
        if self._restart:
            cover.counts[:] = self._matrix @ cover.chosen.astype(np.int64)
        found = cover_rows(cover, self._restart, most_cost, most_size, int(seconds / _SECONDS_A_STEP))
        self._restart = False
        layout = self.layout if found else None
        return layout, work + 1e-4 + _SECONDS_A_STEP * int(cover.tally[WORK])

    @property
    def layout(self) -> Placement:
        variables, chosen = self._pool.variables, self._cover.chosen
        return self._instance.place(chosen[variables.scanner.all], chosen[variables.counter.all])

    def _read_rows(self) -> float:
        if self._rows_read == len(self._pool) and self._matrix.shape[0]:
            return 0.0
        fresh, sensors = self._pool.rows[self._rows_read :], self._matrix.shape[1]
        self._rows_read += len(fresh)
        cuts = [row for row in fresh if row.variables and row.variables[-1] < sensors]
        columns = np.fromiter(chain.from_iterable(row.variables for row in cuts), np.int32)
        starts = np.cumsum([0, *(len(row.variables) for row in cuts)])
        block = sparse.csr_array((np.ones(len(columns), np.int8), columns, starts), (len(cuts), sensors))
        block.sum_duplicates()
        by_row = self._matrix = sparse.vstack((self._matrix, block), "csr")
        by_sensor, cover = by_row.tocsc(), self._cover
        counts, broken, broken_at = np.zeros((3, by_row.shape[0]), np.int64)
        # A new row must weigh about as much as those that the search has been fighting, or it would be ignored.
        weight = int(cover.weights.mean()) if len(cover.weights) else 1
        self._cover = cover._replace(
            row_starts=by_row.indptr.astype(np.int64),
            row_sensors=by_row.indices.astype(np.uint32),
            row_factors=by_row.data,
            sensor_starts=by_sensor.indptr.astype(np.int64),
            sensor_rows=by_sensor.indices.astype(np.uint32),
            sensor_factors=by_sensor.data,
            needs=np.append(cover.needs, np.array([row.need for row in cuts], np.int64)),
            weights=np.append(cover.weights, np.full(len(cuts), weight)),
            counts=counts,
            broken=broken,
            broken_at=broken_at,
        )
        self._restart = True
        return 3e-4 + 1e-8 * int(by_row.nnz)


def prime(instance: Instance) -> None:
    """Run the kernel once, which loads or compiles it."""
    pool = RowPool(instance)
    pool.add([clause(0)])
    CoverSearch(pool, 0).run(0, 0, 1e-6)
