"""The model's variables, and rows over them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nslp.observability.incidence import Ints, Lists
from nslp.search.instance import Instance


class Row(NamedTuple):
    """At least `need` of the `variables` are true. They are ascending, and one that is listed twice counts twice."""

    need: int
    variables: tuple[int, ...]


def clause(*variables: int) -> Row:
    return Row(1, variables)


@dataclass(frozen=True)
class Block:
    """The variables of one kind. `block(index)` is one of them, and `values[block.all]` their values."""

    start: int
    stop: int

    def __call__(self, index: int) -> int:
        return self.start + index

    def __contains__(self, variable: int) -> bool:
        return self.start <= variable < self.stop

    @property
    def all(self) -> slice:
        return slice(self.start, self.stop)

    @property
    def numbers(self) -> Ints:
        return np.arange(self.start, self.stop)


class Variables:
    """The Booleans of an instance, numbered block by block.

    Attributes:
        scanner: x, for each link. This block is first, so a link's number is also its scanner's.
        counter: y, for each link.
        needs_counter: u, for each route: it is a known target, and unscanned or not the first of its scan group.
        missed: For each target, when targets may be missed.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        links = instance.link_count
        self.scanner = Block(0, links)
        self.counter = Block(links, 2 * links)
        self.needs_counter = Block(self.counter.stop, self.counter.stop + instance.route_count)
        targets = 0 if instance.weights is None else len(instance.weights)
        self.missed = Block(self.needs_counter.stop, self.needs_counter.stop + targets)
        self.count = self.missed.stop
        self.scannable = frozenset(np.flatnonzero(instance.can_scan).tolist())

    @cached_property
    def route_target(self) -> Ints:
        """For each route the target that is its flow alone, or -1. Only these routes can need a counter."""
        totals = self.instance.totals
        if totals is None:
            return np.arange(self.instance.route_count)
        targets = np.full(self.instance.route_count, -1)
        single = np.flatnonzero(totals.sizes == 1)
        targets[totals.values[totals.starts[single]]] = single
        return targets

    @cached_property
    def targets_of(self) -> Lists:
        """For each route, the chosen targets that its flow is part of."""
        totals = self.instance.totals
        assert totals is not None
        return Lists.grouped(totals.values, totals.owners, self.instance.route_count)

    def link_of(self, sensor: int) -> int:
        """The link of a scanner or counter."""
        return sensor % self.instance.link_count

    def excuses(self, route: int) -> tuple[int, ...]:
        """The variables that free a target route from having a scan group of its own."""
        if self.instance.weights is None:
            return (self.needs_counter(route),)
        return self.needs_counter(route), self.missed(int(self.route_target[route]))
