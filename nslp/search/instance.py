"""A problem in numbers: integer prices, masks for the site rules, and layouts as masks."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from nslp import _checks as checks
from nslp.errors import InputError
from nslp.observability.blind import BlindSpace
from nslp.observability.groups import UNSCANNED, followers, scan_groups
from nslp.observability.incidence import Incidence, Ints, Lists, Mask, Numbering
from nslp.observability.installed import allowed
from nslp.observability.totals import target_totals
from nslp.problem import Link, Problem, Sensor

# CP-SAT reports bounds as doubles, which are exact up to here.
LARGEST_TOTAL = 2**53

Key = tuple[int, int]


@dataclass(frozen=True)
class Placement:
    """A layout and its two objectives: the search caps `size` and minimises `score`.

    For a front they are the sensors on bare links and the cost. For a budget they are the cost and the weight missed.
    """

    scanners: Mask = field(compare=False)
    counters: Mask = field(compare=False)
    size: int
    score: int
    packed: bytes

    @property
    def key(self) -> Key:
        return self.size, self.score

    def distance(self, other: "Placement") -> int:
        """The number of links whose sensor differs."""
        return int(np.count_nonzero((self.scanners ^ other.scanners) | (self.counters ^ other.counters)))


@dataclass(frozen=True, eq=False)
class Instance:
    """Existing sensors cost nothing and are included in `can_scan` and `can_count`.

    Attributes:
        order: Each route's place in the order that picks a group's first route for the distinctness rows.
        totals: The targets; None when they are all the routes and all must be known.
        weights: The weight of each target, when targets may be missed.
        critical: The critical links, when the targets must survive a failure on any other.
        lone_routes: Whether the paper's rule holds: a scanned route is alone in its group.
    """

    incidence: Incidence
    scanner_cost: Ints
    counter_cost: Ints
    can_scan: Mask
    can_count: Mask
    has_scanner: Mask
    has_counter: Mask
    order: Ints
    totals: Lists | None = None
    weights: Ints | None = None
    critical: Mask | None = None
    lone_routes: bool = False

    @property
    def link_count(self) -> int:
        return self.incidence.link_count

    @property
    def route_count(self) -> int:
        return self.incidence.route_count

    @property
    def dearest(self) -> int:
        """The cost of both sensors on every link, which no layout passes."""
        return int(self.scanner_cost.sum() + self.counter_cost.sum())

    @property
    def total_weight(self) -> int:
        assert self.weights is not None
        return int(self.weights.sum())

    @property
    def counters_follow(self) -> bool:
        """Whether the scanners settle the cheapest counters: so they do when all routes, and no more, are asked for."""
        return self.totals is None and self.critical is None

    @cached_property
    def bare(self) -> Mask:
        """The links with no sensor yet."""
        return ~(self.has_scanner | self.has_counter)

    @cached_property
    def counters_by_price(self) -> Ints:
        """Existing first. Among equal prices quiet links come first: less to subtract, so less error growth."""
        links = np.flatnonzero(self.can_count)
        return links[np.lexsort((self.incidence.links.sizes[links], self.counter_cost[links], self.bare[links]))]

    @cached_property
    def one_counter_price(self) -> int | None:
        """The price of a counter, if only their number matters: a greedy pass then settles which ones."""
        prices = np.unique(self.counter_cost[self.can_count]).tolist()
        if not self.counters_follow or self.has_counter.any() or len(prices) > 1:
            return None
        return prices[0] if prices else 0

    @cached_property
    def uniform_prices(self) -> tuple[int, int] | None:
        """For a front on which each new sensor costs one of two prices: a counter's, and a scanner's, if no lower."""
        scanners = np.unique(self.scanner_cost[self.can_scan & ~self.has_scanner]).tolist()
        counters = np.unique(self.counter_cost[self.can_count]).tolist() or scanners
        if self.weights is not None or self.has_counter.any() or not len(scanners) == len(counters) == 1:
            return None
        # Links that take no sensor count towards the size limit, and must not make a cost overflow.
        return (
            (counters[0], scanners[0])
            if counters <= scanners and scanners[0] * self.link_count < LARGEST_TOTAL
            else None
        )

    def cost(self, scanners: Mask, counters: Mask) -> int:
        return int(self.scanner_cost[scanners].sum() + self.counter_cost[counters].sum())

    def place(self, scanners: Mask, counters: Mask, missed: int = 0) -> Placement:
        """Price a layout, with the existing sensors put in."""
        scanners = scanners | self.has_scanner
        counters = (counters | self.has_counter) & ~scanners
        cost = self.cost(scanners, counters)
        packed = np.packbits([scanners, counters]).tobytes()
        if self.weights is not None:
            return Placement(scanners, counters, cost, missed, packed)
        return Placement(scanners, counters, int(np.count_nonzero((scanners | counters) & self.bare)), cost, packed)

    def follows_rules(self, placement: Placement) -> bool:
        if np.any(placement.scanners & ~self.can_scan) or np.any(placement.counters & ~self.can_count):
            return False
        if not self.lone_routes:
            return True
        leaders = scan_groups(self.incidence, placement.scanners)
        return bool(np.all(leaders[followers(leaders)] == UNSCANNED))

    def blind_space(self, scanners: Mask, counters: Ints | None = None) -> BlindSpace:
        """What stays blind with these scanners and counters; by default a counter wherever one may go."""
        links = self.counters_by_price if counters is None else counters
        return BlindSpace(self.incidence, scan_groups(self.incidence, scanners), links[~scanners[links]])

    def unknown(self, space: BlindSpace) -> Ints:
        """The targets left open; with every route a target, the followers that stand for them."""
        return space.free if self.totals is None else np.flatnonzero(~space.known(self.totals))

    def work(self) -> float:
        """Roughly the seconds that one exact check takes."""
        return 3e-4 + 4e-8 * len(self.incidence.routes.values) + 2e-6 * self.link_count


class Encoding:
    """A problem as an instance, and the way back to ids and money."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.numbering = Numbering(problem)
        incidence = self.numbering.incidence
        self.targets = target_totals(problem, incidence)
        default = Link("default")
        given = {link.id: link for link in problem.links}
        self.links = [given.get(name, default) for name in self.numbering.link_ids]

        has_scanner = np.array([link.existing is Sensor.SCANNER for link in self.links])
        has_counter = np.array([link.existing is Sensor.COUNTER for link in self.links])
        can_scan, can_count = allowed(problem, self.numbering)
        new_scanner, new_counter = can_scan & ~has_scanner, can_count & ~has_counter
        self.unit, (scanner_cost, counter_cost) = _in_units(
            np.array([_price(link.scanner_cost, problem.scanner_cost) for link in self.links]) * new_scanner,
            np.array([_price(link.counter_cost, problem.counter_cost) for link in self.links]) * new_counter,
        )
        self.lengths = np.array([math.inf if link.length is None else link.length for link in self.links])
        """A link of unknown length is not held against a layout."""
        is_target = np.zeros(incidence.route_count, np.bool_)
        is_target[self.targets.values[self.targets.sizes[self.targets.owners] == 1]] = True
        self.instance = Instance(
            incidence,
            scanner_cost,
            counter_cost,
            can_scan=can_scan,
            can_count=can_count,
            has_scanner=has_scanner,
            has_counter=has_counter,
            order=np.argsort(np.lexsort((incidence.routes.sizes, is_target))),
            totals=None if is_target.all() else self.targets,
        )
        self.existing = int(np.count_nonzero(has_scanner | has_counter))

    def money(self, units: int) -> float:
        return float(self.unit * int(units))


def _price(own: float | None, default: float) -> float:
    return default if own is None else own


def _in_units(*prices: np.ndarray) -> tuple[Fraction, Ints]:
    """The largest amount that divides every price, and the prices as multiples of it."""
    values, inverse, counts = np.unique(np.concatenate(prices), return_inverse=True, return_counts=True)
    scale = 10**checks.MONEY_DECIMALS
    scaled = [int(checks.decimal(value) * scale) for value in values.tolist()]
    unit = math.gcd(*scaled) or scale
    if sum(value // unit * count for value, count in zip(scaled, counts.tolist(), strict=True)) >= LARGEST_TOTAL:
        raise InputError("links", "the prices span too many digits to add exactly; round them to fewer places")
    units = np.array([value // unit for value in scaled], np.int64)
    return Fraction(unit, scale), units[inverse].reshape(len(prices), -1)
