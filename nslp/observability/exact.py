"""Sparse matrices of exact integers, whose products never overflow."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from nslp.observability.echelon import Matrix, widened
from nslp.observability.groups import UNSCANNED
from nslp.observability.incidence import Ints, Lists

_LARGEST = 2**62


def integers(values: Matrix | Sequence[int]) -> Matrix:
    """The values as int64 where they fit, else as Python integers."""
    array = values if isinstance(values, np.ndarray) else np.array(values, object)
    return array if array.dtype == object and _largest(array) > _LARGEST else array.astype(np.int64, copy=False)


@dataclass(frozen=True, eq=False)
class Exact:
    """`columns` lists where each row is not zero, and `values` holds what is there."""

    columns: Lists
    values: Matrix
    width: int

    @classmethod
    def of(cls, rows: Ints, columns: Ints, values: Matrix, shape: tuple[int, int]) -> "Exact":
        """Values at the same place add up. If they are large enough to overflow, pass Python integers."""
        keys = rows.astype(np.int64) * shape[1] + columns
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        sums = integers(np.add.reduceat(widened(values)[order], firsts))
        kept = order[firsts[sums != 0]]
        sizes = np.bincount(rows[kept], minlength=shape[0])
        return cls(Lists.sized(sizes, columns[kept].astype(np.int64)), sums[sums != 0], shape[1])

    @classmethod
    def counting(cls, lists: Lists, width: int) -> "Exact":
        """A row for each list, with how often it holds each number."""
        return cls.of(lists.owners, lists.values, np.ones(len(lists.values), np.int64), (len(lists), width))

    @classmethod
    def moves(cls, gaining: Ints, losing: Ints, amounts: Matrix, width: int) -> "Exact":
        """A row for each move of an amount between two routes. It comes from nowhere if `losing` is UNSCANNED."""
        led = np.flatnonzero(losing != UNSCANNED)
        return cls.of(
            np.concatenate((np.arange(len(gaining)), led)),
            np.concatenate((gaining, losing[led])),
            np.concatenate((amounts, -amounts[led])),
            (len(gaining), width),
        )

    @classmethod
    def identity(cls, size: int) -> "Exact":
        return cls(Lists(np.arange(size + 1), np.arange(size)), np.ones(size, np.int64), size)

    @classmethod
    def zeros(cls, height: int, width: int) -> "Exact":
        return cls.counting(Lists.of([()] * height), width)

    @classmethod
    def from_dense(cls, matrix: Matrix) -> "Exact":
        rows, columns = matrix.nonzero()
        return cls.of(rows, columns, matrix[rows, columns], (matrix.shape[0], matrix.shape[1]))

    def __len__(self) -> int:
        return len(self.columns)

    def row(self, index: int) -> dict[int, int]:
        """The values of a row, by column."""
        start, stop = self.columns.starts[index : index + 2]
        return dict(zip(self.columns.values[start:stop].tolist(), self.values[start:stop].tolist(), strict=True))

    def transposed(self) -> "Exact":
        return Exact.of(self.columns.values, self.columns.owners, self.values, (self.width, len(self)))

    def times(self, factor: int) -> "Exact":
        """The factor is not zero."""
        fits = max(self.largest, 1) * abs(factor) <= _LARGEST
        return Exact(self.columns, (self.values if fits else self.values.astype(object)) * factor, self.width)

    def take(self, rows: Ints) -> "Exact":
        places = self._places.take(rows)
        return Exact(Lists(places.starts, self.columns.values[places.values]), self.values[places.values], self.width)

    def above(self, other: "Exact") -> "Exact":
        sizes = np.concatenate((self.columns.sizes, other.columns.sizes))
        columns = Lists.sized(sizes, np.concatenate((self.columns.values, other.columns.values)))
        return Exact(columns, np.concatenate((self.values, other.values)), self.width)

    def beside(self, other: "Exact") -> "Exact":
        return Exact.of(
            np.concatenate((self.columns.owners, other.columns.owners)),
            np.concatenate((self.columns.values, other.columns.values + self.width)),
            np.concatenate((self.values, other.values)),
            (len(self), self.width + other.width),
        )

    def dot(self, vector: Matrix) -> Matrix:
        """The product with a vector, in Python integers."""
        return self.columns.sums(self.values.astype(object) * vector[self.columns.values])

    def __matmul__(self, other: "Exact") -> "Exact":
        terms = int(self.columns.sizes.max(initial=0))
        if max(self.largest, 1) * max(other.largest, 1) * max(terms, 1) <= _LARGEST:
            product = self._machine @ other._machine
            columns = Lists(product.indptr.astype(np.int64), product.indices.astype(np.int64))
            return Exact(columns, product.data, other.width)
        met = other.take(self.columns.values)
        products = self.values.astype(object)[met.columns.owners] * met.values
        return Exact.of(self.columns.owners[met.columns.owners], met.columns.values, products, (len(self), other.width))

    @cached_property
    def _places(self) -> Lists:
        return Lists(self.columns.starts, np.arange(len(self.values)))

    @cached_property
    def largest(self) -> int:
        return _largest(self.values)

    @cached_property
    def _machine(self) -> Any:
        parts = self.values.astype(np.int64), self.columns.values, self.columns.starts
        return sparse.csr_array(parts, (len(self), self.width), copy=True)


def _largest(values: Matrix) -> int:
    return int(np.abs(values).max(initial=0))
