"""Gaussian elimination in exact integers, and modulo a prime."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nslp.observability.interruption import checkpoint

PRIME = 2**31 - 1
_CHECK_SECONDS = 0.002
_SMALL_MATRIX = 100_000
Matrix = NDArray[Any]

# Products of two entries must fit int64. Past that, entries become Python integers.
_LARGEST: dict[np.dtype[Any], int] = {np.dtype(f"int{bits}"): 2 ** (bits - 1) - 1 for bits in (8, 16, 32)}


def narrowest(largest: int) -> np.dtype[Any]:
    """The smallest type for a matrix with entries up to `largest`: wide matrices of small numbers are the rule."""
    return next((dtype for dtype, most in _LARGEST.items() if largest <= most), np.dtype(object))


def widened(values: Matrix) -> Matrix:
    return values if values.dtype == object else values.astype(np.int64)


def support(vector: Matrix) -> NDArray[np.int64]:
    """Where a vector is not zero. On a long one numpy finds that twenty times faster from a mask."""
    places: NDArray[np.int64] = (vector != 0).nonzero()[0]
    return places


def reduce_rows(matrix: Matrix, width: int | None = None) -> tuple[Matrix, dict[int, int]]:
    """Reduce a matrix of a `narrowest` type, in place where it fits, and give the pivot column of each pivot row.

    Rows are taken in order, so the pivot rows are the first independent ones. A pivot is the only entry of its column.
    Columns from `width` on are carried along and hold no pivot.
    """
    width = matrix.shape[1] if width is None else width
    pivots: dict[int, int] = {}
    # A pivot in a column that few rows use leaves the matrix sparse. Small matrices do not repay the count.
    uses = _column_counts(matrix) if matrix.size > _SMALL_MATRIX else None
    work = 0.0
    for row in np.flatnonzero(matrix.any(axis=1)).tolist():
        if len(pivots) == width:
            break
        columns = support(matrix[row])
        if not len(columns) or columns[0] >= width:
            continue
        values = widened(matrix[row, columns])
        sizes = np.abs(values[columns < width])
        place = int(sizes.argmin())
        if uses is not None:
            smallest = np.flatnonzero(sizes == sizes[place])
            place = int(smallest[uses[columns[smallest]].argmin()])
        pivots[row] = column = int(columns[place])
        others = matrix[:, column].nonzero()[0]
        work += 5e-6 + 1e-8 * len(matrix)
        if work > _CHECK_SECONDS:
            checkpoint(work)
            work = 0.0
        if len(others) == 1:
            continue
        others = others[others != row, None]
        factors = widened(matrix[others, column])
        if abs(values[place]) == 1:
            block = matrix[others, columns] - factors * (values * values[place])
        else:
            columns = np.flatnonzero(matrix[[row, *others[:, 0]]].any(axis=0))
            block = widened(matrix[others, columns]) * values[place] - factors * matrix[row, columns]
            block //= np.maximum(np.gcd.reduce(block, axis=1, keepdims=True), 1)
        if matrix.dtype != object and (largest := int(np.abs(block).max())) > _LARGEST[matrix.dtype]:
            matrix = matrix.astype(narrowest(largest))
        matrix[others, columns] = block
        work += block.size * (3e-7 if matrix.dtype == object else 2e-8)
    return matrix, pivots


def _column_counts(matrix: Matrix) -> NDArray[np.int64]:
    """How many entries of each column are not zero. Adding bytes is several times faster than `count_nonzero`."""
    counts = np.zeros(matrix.shape[1], np.int64)
    for start in range(0, len(matrix), 255):
        counts += (matrix[start : start + 255] != 0).view(np.uint8).sum(axis=0, dtype=np.uint8)
    return counts


def independent_mod_2(vectors: Iterable[int]) -> bool:
    """A quick test on vectors given as their odd entries, a bit each. If it passes they are independent in integers."""
    pivots: dict[int, int] = {}
    for vector in vectors:
        while vector.bit_length() in pivots:
            vector ^= pivots[vector.bit_length()]
        if not vector:
            return False
        pivots[vector.bit_length()] = vector
    return True


def has_full_column_rank(matrix: Matrix) -> bool:
    """Full rank modulo a prime settles it without large numbers. A deficit there is checked in integers."""
    if matrix.shape[0] < matrix.shape[1]:
        return False
    core = _without_lone_entries(matrix)
    return row_basis(core) is not None or len(reduce_rows(core)[1]) == core.shape[1]


def _without_lone_entries(matrix: Matrix) -> Matrix:
    """A row with one entry settles its column. Most columns go this way, many at a time."""
    rows, columns = np.nonzero(matrix)
    unsettled = np.ones(matrix.shape[1], np.bool_)
    while len(lone := columns[np.bincount(rows)[rows] == 1]):
        unsettled[lone] = False
        rows, columns = rows[unsettled[columns]], columns[unsettled[columns]]
    return matrix[np.ix_(np.unique(rows), np.flatnonzero(unsettled))]


def row_basis(matrix: Matrix) -> list[int] | None:
    """The first rows that have full column rank modulo the prime. None proves nothing."""
    basis = []
    work = (widened(matrix.T) % PRIME).astype(np.int64, order="C")
    for index, row in enumerate(work):
        columns = support(row)
        if not len(columns):
            return None
        basis.append(int(columns[0]))
        below = work[index + 1 :, columns[0]].nonzero()[0][:, None] + index + 1
        if len(below):
            unit = row[columns] * pow(int(row[columns[0]]), -1, PRIME) % PRIME
            work[below, columns] = (work[below, columns] - work[below, columns[0]] * unit) % PRIME
    return basis
