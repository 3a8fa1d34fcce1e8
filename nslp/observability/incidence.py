"""Routes and links as numbered arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from nslp import _checks as checks
from nslp.errors import InputError
from nslp.layout import Layout
from nslp.problem import Problem, both_ways

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Lists:
    """Many lists of numbers in one array: list i is `values[starts[i]:starts[i + 1]]`."""

    starts: Ints
    values: Ints

    @classmethod
    def of(cls, lists: Sequence[Sequence[int] | Ints]) -> Self:
        return cls.sized([len(one) for one in lists], np.fromiter(chain.from_iterable(lists), np.int64))

    @classmethod
    def sized(cls, sizes: Sequence[int] | Ints, values: Ints) -> Self:
        return cls(np.concatenate(([0], np.cumsum(sizes, dtype=np.int64))), values)

    @classmethod
    def grouped(cls, owners: Ints, values: Ints, count: int) -> Self:
        """Put each value in its owner's list, keeping their order."""
        return cls.sized(np.bincount(owners, minlength=count), values[np.argsort(owners, kind="stable")])

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int | np.integer[Any]) -> Ints:
        return self.values[self.starts[index] : self.starts[index + 1]]

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def owners(self) -> Ints:
        """The list that each value is in."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def take(self, indices: Ints) -> "Lists":
        sizes = self.sizes[indices]
        shift = np.repeat(self.starts[indices] - (np.cumsum(sizes) - sizes), sizes)
        return Lists.sized(sizes, self.values[shift + np.arange(len(shift))])

    def where(self, keep: Mask) -> "Lists":
        """The same lists, with only the values at the kept places."""
        places = np.flatnonzero(keep)
        return Lists(np.searchsorted(places, self.starts), self.values[places])

    def sums(self, terms: NDArray[Any]) -> NDArray[Any]:
        """Add up one term for each value, list by list."""
        running = np.zeros(len(terms) + 1, np.int64 if terms.dtype == np.bool_ else terms.dtype)
        np.cumsum(terms, out=running[1:])
        return np.diff(running[self.starts])


@dataclass(frozen=True, eq=False)
class Incidence:
    """The links of each route, once for each pass: in travel order if `ordered`, else sorted."""

    routes: Lists
    link_count: int
    ordered: bool = False

    @property
    def route_count(self) -> int:
        return len(self.routes)

    @cached_property
    def links(self) -> Lists:
        """The routes on each link, ascending, once for each pass."""
        return Lists.grouped(self.routes.values, self.routes.owners, self.link_count)

    @cached_property
    def repeats(self) -> bool:
        """Whether some route passes a link more than once."""
        return bool(np.any((np.diff(self.links.values) == 0) & (np.diff(self.links.owners) == 0)))

    def unordered(self) -> "Incidence":
        keys = np.sort(self.routes.owners * self.link_count + self.routes.values)
        return Incidence(Lists(self.routes.starts, keys % max(self.link_count, 1)), self.link_count)


class Numbering:
    """A problem's links in id order, numbers by value first, and its routes as given."""

    def __init__(self, problem: Problem) -> None:
        checks.typed("problem", problem, Problem)
        passes = list(chain.from_iterable(route.links for route in problem.routes))
        self.link_ids = sorted({*passes, *(link.id for link in problem.links)}, key=id_order)
        self.link_index = {name: index for index, name in enumerate(self.link_ids)}
        routes = Lists.sized([len(route.links) for route in problem.routes], self.numbers(passes))
        travelled = Incidence(routes, len(self.link_ids), ordered=True)
        self.incidence = travelled if problem.scan_order else travelled.unordered()

    def numbers(self, ids: Iterable[str]) -> Ints:
        return np.fromiter(map(self.link_index.__getitem__, ids), np.int64)

    def ids(self, links: Mask) -> tuple[str, ...]:
        return tuple(map(self.link_ids.__getitem__, np.flatnonzero(links).tolist()))

    def masks(self, layout: Layout, field: str = "layout") -> tuple[Mask, Mask]:
        """The layout's scanners and counters."""
        checks.typed(field, layout, Layout)
        masks = np.zeros((2, len(self.link_ids)), np.bool_)
        for mask, kind, ids in zip(masks, ("scanners", "counters"), (layout.scanners, layout.counters), strict=True):
            for index, name in enumerate(ids):
                if name not in self.link_index:
                    ways = [way for way in both_ways(name) if way in self.link_index]
                    remedy = f"it runs both ways, so write {' or '.join(ways)}" if ways else "check its spelling"
                    raise InputError(
                        f"{field}.{kind}[{index}]", f"no route or listed link has the id {name!r}; {remedy}"
                    )
            mask[self.numbers(ids)] = True
        return masks[0], masks[1]


def mask_of(chosen: Sequence[int] | Ints, count: int) -> Mask:
    mask = np.zeros(count, np.bool_)
    mask[chosen] = True
    return mask


def id_order(name: str) -> tuple[bool, int, str, str]:
    if name.isascii() and name.isdigit():
        digits = name.lstrip("0")
        return False, len(digits), digits, name
    return True, 0, "", name
