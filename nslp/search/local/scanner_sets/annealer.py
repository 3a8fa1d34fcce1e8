"""The annealer over scanner sets, for problems in which every route is a target."""

import numpy as np

from nslp.observability.groups import first_equal
from nslp.observability.incidence import Ints, Mask
from nslp.search.instance import Instance, Placement
from nslp.search.local.scanner_sets.basis import BLIND, COST, OVERFLOW, REUSE, SIZE, TALLIES, Basis
from nslp.search.local.scanner_sets.moves import COUNTER, Moves, anneal
from nslp.search.local.signatures import paths_of

_SIZES_KEPT = 1024
_MOST_ROWS = 8192
# Some scanner always cures a blind flow, so one is priced just above a scanner.
_BLIND_ENERGY = 1.05


class ScannerAnnealer:
    """Without `counters` it looks for scanner-only layouts, which needs no rank.

    `reuse` gives, for scanners and for counters, how much each link should be avoided among equal layouts.
    """

    def __init__(self, instance: Instance, seed: int, *, counters: bool = True, reuse: Ints | None = None) -> None:
        self.instance = instance
        links, routes = instance.link_count, instance.route_count + 1
        counter_links = instance.counters_by_price if counters else np.zeros(0, np.int64)
        addable = instance.can_scan & ~instance.has_scanner
        if reuse is None:
            reuse = np.zeros((2, links), np.int64)
            counter_links = _first_twins(instance, counter_links)
            if not instance.incidence.ordered:
                by_price = np.lexsort((instance.bare, instance.scanner_cost))
                addable[np.setdiff1d(by_price, _first_twins(instance, by_price[addable[by_price]]))] = False
        keys = reuse[1], instance.counter_cost, instance.bare
        counter_links = counter_links[np.lexsort([key[counter_links] for key in keys])]
        counter_bits = np.full(links, -1, np.int32)
        counter_bits[counter_links] = np.arange(len(counter_links))
        words = -(-len(counter_links) // 64)
        rows = min(routes, len(counter_links) + 64, _MOST_ROWS) if words else 1
        slots = min(routes, 2 * rows) if words else routes
        longest = 2 * int(instance.incidence.routes.sizes.max()) + 1

        def numbers(count: int) -> np.ndarray:
            return np.arange(count, dtype=np.int32)

        self._work_a_move = 3e-7 + 1.5e-8 * len(instance.incidence.routes.values) / links
        self._paths = paths_of(instance.incidence)
        self._basis = Basis(
            scanner_prices=np.column_stack((instance.scanner_cost, instance.bare, reuse[0])),
            counter_prices=np.column_stack((instance.counter_cost, instance.bare, reuse[1]))[counter_links],
            counter_bits=counter_bits,
            counter_words=words,
            scanners=np.zeros(links, np.bool_),
            placed=numbers(links),
            placed_at=numbers(links),
            codes=np.zeros(routes, np.int64),
            buckets=numbers(4 << routes.bit_length()),
            chain=numbers(routes),
            route_slots=numbers(routes),
            slot_routes=numbers(slots),
            slots=numbers(slots),
            slots_at=numbers(slots),
            rows=np.zeros((rows, (words + slots // 64 + 1) | 1), np.int64),
            live=numbers(rows),
            row_pivots=numbers(rows),
            pivot_rows=numbers(len(counter_links)),
            holders=numbers(rows + 1),
            tally=np.zeros(TALLIES, np.int64),
        )
        self._state = Moves(
            weights=np.zeros(COUNTER + 1),
            fixed=instance.has_scanner.copy(),
            addable=addable,
            counter_links=counter_links,
            random=np.random.default_rng(seed).integers(2**62, size=1),
            pairs=np.zeros((routes, 2), np.int64),
            options=np.zeros(longest, np.uint32),
            misses=numbers(longest),
            passes=np.zeros(links, np.int32),
            on_link=np.full(routes, -1, np.int32),
            split_slots=np.zeros(slots // 64 + 1, np.int64),
            trial_pivots=numbers(rows),
            best_keys=np.full((min(_SIZES_KEPT, links + 1), BLIND + 1), -1),
            best_layouts=np.zeros((min(_SIZES_KEPT, links + 1), 2, links), np.bool_),
        )

    def start(self, scanners: Mask) -> None:
        self._basis.scanners[:] = scanners
        self._basis.tally[OVERFLOW] = 1

    def aim(self, per_cost: float, per_size: float) -> float:
        """Minimise this weighted sum. Energy is scaled so that a typical scanner is 1; gives that of a counter."""
        state, basis = self._state, self._basis
        weights = np.array([per_cost, per_size, 0.0])
        scanners = basis.scanner_prices[state.addable] @ weights
        scale = float(scanners.mean()) if scanners.any() else max(per_cost, per_size)
        counters = basis.counter_prices @ weights / scale
        state.weights[:BLIND] = weights / scale
        state.weights[BLIND] = _BLIND_ENERGY
        state.weights[COUNTER] = min(_BLIND_ENERGY, float(counters.mean())) if len(counters) else _BLIND_ENERGY
        return float(state.weights[COUNTER])

    def run(self, moves: int, heat: float, *, level: bool = False) -> float:
        """Try this many moves, and give the work done. On the `level`, only reuse may change."""
        self._state.weights[REUSE] = 1e-3 if level else 0.0
        made = anneal(self._paths, self._basis, self._state, moves, heat, level)
        return 1e-4 + self._work_a_move * (moves + 5 * made)

    def insist(self) -> None:
        """Make a blind flow dearer than any scanner, so that the run ends on a valid layout."""
        self._state.weights[BLIND] = 1e6

    @property
    def scanners(self) -> Mask:
        return self._basis.scanners.copy()

    @property
    def blind(self) -> bool:
        return bool(self._basis.tally[BLIND] or self._basis.tally[OVERFLOW])

    def collect(self) -> list[Placement]:
        """The layouts found since the last call that none of the others dominates."""
        keys, layouts = self._state.best_keys, self._state.best_layouts
        found = np.flatnonzero(keys[:, SIZE] >= 0)
        found = found[np.argsort(keys[found, SIZE])]
        costs = keys[found, COST]
        fresh = found[(costs < np.minimum.accumulate(np.append(2**62, costs))[:-1]) & (keys[found, BLIND] == 1)]
        keys[:, BLIND] = 0
        return [self.instance.place(layouts[place, 0], layouts[place, 1]) for place in fresh]


def _first_twins(instance: Instance, links: Ints) -> Ints:
    """Of links that carry the same routes, only the first."""
    return np.compress(first_equal(instance.incidence.links.take(links)) == np.arange(len(links)), links)


def prime(instance: Instance) -> None:
    """Run the kernels once, which loads or compiles them."""
    annealer = ScannerAnnealer(instance, 0)
    annealer.start(instance.can_scan)
    annealer.run(1, 0.0)
