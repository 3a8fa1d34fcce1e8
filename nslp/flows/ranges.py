"""How far open flows can rise and fall from one fit, while no reading changes and no route flow turns negative.

Confusions are independent, so a total's range is the sum of the ranges of its parts, one in each confusion. Cheap
safe bounds come first. They are exact where a confusion is one scan group that no counter splits, or a lone route.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from nslp.flows.tighten import Reach, Tangle, tighten
from nslp.observability.groups import first_equal
from nslp.observability.growth import pass_matrix
from nslp.observability.incidence import Floats, Ints, Lists, Mask

_PROPAGATION_ROUNDS = 4


def reach(
    matrix: Any, group_count: int, flows: Floats, confusions: Lists, dimensions: Ints, totals: Lists, *, tight: bool
) -> Reach:
    """The reach of each total. With `tight`, linear programs narrow it, the later totals first."""
    homes = np.full(len(flows), -1)
    homes[confusions.values] = confusions.owners
    rows = _Rows.split(matrix, group_count, homes)
    fall, rise = _route_reach(rows, flows)

    # Number the distinct parts; many totals share one.
    totals = totals.where(homes[totals.values] >= 0)
    keys, places = np.unique(totals.owners * len(confusions) + homes[totals.values], return_inverse=True)
    parts = Lists.grouped(places, totals.values, len(keys))
    firsts, copies = np.unique(first_equal(parts), return_inverse=True)
    passes = pass_matrix(parts.take(firsts), len(flows))
    passes.sum_duplicates()
    part_homes = keys[firsts] % len(confusions)

    bounds = _part_reach(rows, passes, fall, rise)
    tangled = _tangled(rows, confusions, dimensions)
    bounds.tight[:] = ~tangled[part_homes]
    own_rows = Lists.grouped(rows.homes, np.arange(len(rows.homes)), len(confusions))
    own_parts = Lists.grouped(part_homes, np.arange(len(part_homes)), len(confusions))
    tangles = [Tangle(confusions[home], own_rows[home], own_parts[home][::-1]) for home in np.flatnonzero(tangled)]
    tighten(bounds, tangles if tight else [], rows.matrix, passes, fall, rise)

    def added(values: Any) -> Floats:
        return np.bincount(keys // len(confusions), values[copies], len(totals)).astype(np.float64)

    return Reach(added(bounds.fall), added(bounds.rise), added(~bounds.tight) == 0)


@dataclass(frozen=True)
class _Rows:
    """The readings, each cut into one row for each confusion. No blind flow changes the sum of such a row."""

    matrix: Any
    homes: Ints
    is_group: Mask

    @classmethod
    def split(cls, matrix: Any, group_count: int, homes: Ints) -> "_Rows":
        entries = matrix.tocoo()
        kept = homes[entries.col] >= 0
        routes = entries.col[kept]
        keys, rows = np.unique(entries.row[kept].astype(np.int64) * len(homes) + homes[routes], return_inverse=True)
        cut = sparse.csr_array((entries.data[kept], (rows, routes)), (len(keys), len(homes)))
        return cls(cut, keys % len(homes), keys // len(homes) < group_count)


def _tangled(rows: _Rows, confusions: Lists, dimensions: Ints) -> Mask:
    """The confusions for which the cheap bounds may be too wide."""
    whole = rows.is_group & (np.diff(rows.matrix.indptr) == confusions.sizes[rows.homes])
    one_group = np.bincount(rows.homes[whole], minlength=len(confusions)) > 0
    tangled: Mask = (confusions.sizes > 1) & ~(one_group & (dimensions == confusions.sizes - 1))
    return tangled


def _route_reach(rows: _Rows, flows: Floats) -> tuple[Floats, Floats]:
    """A route rises no further than the others in any of its rows can fall, and the reverse."""
    entries = rows.matrix.tocoo()
    fall, rise = flows.copy(), np.full(len(flows), np.inf)
    for _ in range(_PROPAGATION_ROUNDS):
        for own, opposite in ((rise, fall), (fall, rise)):
            terms = entries.data * opposite[entries.col]
            others = np.bincount(entries.row, terms)[entries.row] - terms
            np.minimum.at(own, entries.col, np.maximum(others, 0) / entries.data)
    return fall, rise


def _part_reach(rows: _Rows, passes: Any, fall: Floats, rise: Floats) -> Reach:
    """Each route is put in one of its rows, and the routes of a part that share a row share its room."""
    # A row's room is what its routes hold above their least flows.
    room = rows.matrix @ fall
    entries = rows.matrix.tocoo()
    order = np.lexsort((room[entries.row] / entries.data, ~rows.is_group[entries.row], entries.col))
    chosen = order[np.unique(entries.col[order], return_index=True)[1]]
    row_of, weight_of = np.full(len(fall), -1), np.ones(len(fall))
    row_of[entries.col[chosen]], weight_of[entries.col[chosen]] = entries.row[chosen], entries.data[chosen]
    span = np.where(row_of >= 0, fall + rise, 0)

    terms = passes.tocoo()
    covered = row_of[terms.col] >= 0
    routes, times = terms.col[covered], terms.data[covered]
    keys, cells = np.unique(terms.row[covered].astype(np.int64) * len(room) + row_of[routes], return_inverse=True)
    cell_parts, cell_rows = np.divmod(keys, max(len(room), 1))
    most, least = np.zeros(len(keys)), np.full(len(keys), np.inf)
    np.maximum.at(most, cells, times / weight_of[routes])
    np.minimum.at(least, cells, times / weight_of[routes])
    elsewhere = (rows.matrix @ span)[cell_rows] - np.bincount(cells, weight_of[routes] * span[routes])
    held = np.bincount(cells, times * fall[routes])
    highest = np.minimum(np.bincount(cells, times * span[routes]), most * room[cell_rows])
    lowest = least * np.maximum(room[cell_rows] - elsewhere, 0)

    count = passes.shape[0]
    bounds = Reach(np.zeros(count), np.zeros(count), np.zeros(count, np.bool_))
    np.add.at(bounds.fall, cell_parts, np.maximum(held - lowest, 0))
    np.add.at(bounds.rise, cell_parts, np.maximum(highest - held, 0))
    # The fit gives no flow to a route that no reading covers, and nothing limits it.
    bounds.rise[terms.row[~covered]] = np.inf
    return bounds
