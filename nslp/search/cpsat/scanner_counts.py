"""At uniform prices a front is the fewest counters for each number of scanners.

CP-SAT settles one such number many times sooner than a cap on the size or a weighted sum, since both of its counts are
then whole numbers that it can round.
"""

from threading import Lock

import numpy as np

from nslp.observability.incidence import Ints
from nslp.search.cpsat.model import Model
from nslp.search.cpsat.rank_callback import solve_lazily
from nslp.search.cpsat.solver import Settings
from nslp.search.rows.relaxation import Relaxation
from nslp.search.state.staircase import IMPOSSIBLE
from nslp.search.state.workspace import Workspace
from nslp.search.timing.clock import Deadline


class ScannerCounts:
    """Lower bounds on the counters, for each number of new scanners. They are kept in step with the record's."""

    def __init__(self, workspace: Workspace, counter_price: int, scanner_price: int) -> None:
        self._workspace, self._record = workspace, workspace.record
        self._counter_price, self._upgrade = counter_price, scanner_price - counter_price
        self._proven = np.zeros(self._record.limit + 1, np.int64)
        self._faults = self._record.faults
        self._lock = Lock()

    def ranges(self) -> tuple[Ints, Ints]:
        """For each number of scanners: the fewest counters not ruled out, and the most that would better the front."""
        record = self._record
        if record.faults != self._faults:
            self._faults, self._proven[:] = record.faults, 0
        sizes = np.arange(record.limit + 1)
        points = record.points
        scores = np.array([IMPOSSIBLE, *(point.score for point in points)])
        best = scores[np.searchsorted([point.size for point in points], sizes, "right")]
        least, unbeaten = self._first_size_reaching(record.bounds(sizes)), self._first_size_reaching(best)
        return np.maximum(least - sizes, self._proven), unbeaten - sizes - 1

    def _first_size_reaching(self, costs: Ints) -> Ints:
        """For each number of scanners, the least size at which they and counters cost as much as `costs` says."""
        sizes = np.arange(len(costs))
        surplus = sizes * self._counter_price - costs
        return np.maximum(np.searchsorted(surplus, -sizes * self._upgrade), sizes)

    def settle(self, scanners: int, deadline: Deadline, settings: Settings) -> int:
        """One round of looking for a better layout with this many scanners. Gives the bound reached on its counters."""
        record, pool = self._record, self._workspace.pool
        relaxation, most = Relaxation.of(pool), int(self.ranges()[1][scanners])
        model, new_scanners = Model(relaxation), np.zeros(pool.variables.count, np.int64)
        new_scanners[pool.variables.scanner.all] = pool.instance.bare
        model.between(new_scanners, scanners, scanners)
        model.minimise(relaxation.size - new_scanners, max(most, 0))
        bound = min(solve_lazily(model, settings, deadline, record.offer).bound, max(most, 0) + 1)
        with self._lock:
            self._proven[scanners] = max(self._proven[scanners], bound)
            self._pass_on()
        return bound

    def _pass_on(self) -> None:
        """No layout beats the front that the fewest counters would give."""
        record, counters = self._record, self.ranges()[0]
        scanners = np.arange(len(counters))
        sizes = np.minimum(scanners + counters, record.limit + 1)
        costs = np.full(record.limit + 2, IMPOSSIBLE)
        np.minimum.at(costs, sizes, sizes * self._counter_price + scanners * self._upgrade)
        record.bound_below(dict(enumerate(np.minimum.accumulate(costs[:-1]).tolist())))
