"""A result with the question it answers, and what every writer needs to know about each link."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from nslp import _checks as checks
from nslp.audit.results import Audit
from nslp.dataset import Network, Road
from nslp.errors import InputError
from nslp.front import BudgetFront, BudgetPoint, Front, Point
from nslp.layout import Layout
from nslp.problem import Link, Problem, Sensor

Result = Front | BudgetFront | Audit


@dataclass(frozen=True)
class Study:
    """A result and its setting. Without the problem there are no prices, and without the network no map.

    `restricted` marks the front of a replacement, whose proofs and bounds hold only among the layouts that keep a
    subset of the given scanners.
    """

    result: Result
    problem: Problem | None = None
    network: Network = field(default_factory=Network)
    restricted: bool = field(default=False, kw_only=True)


class State(StrEnum):
    NEW = "new"
    EXISTING = "existing"
    UPGRADE = "upgrade"
    """A scanner in place of an existing counter."""


@dataclass
class Site:
    """One link. Prices are what a sensor there adds to the bill, and None where that is not known."""

    id: str
    road: Road | None = None
    existing: Sensor | None = None
    scanner_price: float | None = None
    counter_price: float | None = None
    route_count: int | None = None
    flow: float | None = None

    def price(self, sensor: Sensor) -> float | None:
        return self.scanner_price if sensor is Sensor.SCANNER else self.counter_price

    def state(self, sensor: Sensor) -> State | None:
        if self.price(sensor) is None:
            return None
        if self.existing is None:
            return State.NEW
        return State.EXISTING if self.existing is sensor else State.UPGRADE


def sensors(layout: Layout) -> Iterator[tuple[str, Sensor]]:
    yield from ((link, Sensor.SCANNER) for link in layout.scanners)
    yield from ((link, Sensor.COUNTER) for link in layout.counters)


def numbered_points(result: Result, only: int | None = None) -> Sequence[tuple[int, Point | BudgetPoint]]:
    """The points, counted from 1 as on the terminal and the page: all of them, or `only` one."""
    points: Sequence[Point | BudgetPoint] = () if isinstance(result, Audit) else result.points
    if only is None:
        return list(enumerate(points, 1))
    if not points:
        raise InputError("point", "this result has no points; leave the point out")
    return [(only, points[checks.whole("point", only, 1, len(points)) - 1])]


def named_links(result: Result) -> set[str]:
    if isinstance(result, Audit):
        return {*result.layout.scanners, *result.layout.counters, *result.observed_links, *result.unobserved_links}
    named: set[str] = set()
    for point in result.points:
        for scheme in point.schemes:
            named.update(scheme.scanners, scheme.counters)
    if isinstance(result, Front):
        named.update(*(conflict.links for conflict in result.conflicts))
    return named


def survey(study: Study) -> dict[str, Site]:
    """Every link that the problem, the network or the result names, in id order."""
    return sites_of(study.problem, study.network, named_links(study.result))


def sites_of(problem: Problem | None, network: Network, others: Iterable[str] = ()) -> dict[str, Site]:
    from nslp.observability.incidence import id_order  # numpy is slow to import

    names = {*others, *network.roads}
    if problem is not None:
        names.update((link.id for link in problem.links), *(route.links for route in problem.routes))
    sites = {name: Site(name, network.roads.get(name)) for name in sorted(names, key=id_order)}
    if problem is not None:
        _add_traffic(sites, problem)
        _add_prices(sites, problem)
    return sites


def _add_traffic(sites: dict[str, Site], problem: Problem) -> None:
    counts, flows = dict.fromkeys(sites, 0), dict.fromkeys(sites, 0.0)
    for route in problem.routes:
        for name in set(route.links):
            counts[name] += 1
        for name in route.links:
            flows[name] += route.flow or 0.0
    has_flows = any(route.flow for route in problem.routes)
    for name, site in sites.items():
        site.route_count = counts[name]
        site.flow = round(flows[name], 6) if has_flows else None


def _add_prices(sites: dict[str, Site], problem: Problem) -> None:
    links = {link.id: link for link in problem.links}
    for name, site in sites.items():
        link = links.get(name) or Link(name)
        site.existing = link.existing
        site.scanner_price = problem.scanner_cost if link.scanner_cost is None else link.scanner_cost
        site.counter_price = problem.counter_cost if link.counter_cost is None else link.counter_cost
        if link.existing is Sensor.SCANNER:
            site.scanner_price = 0.0
        elif link.existing is Sensor.COUNTER:
            site.counter_price = 0.0


def bill(layout: Layout, sites: dict[str, Site]) -> float:
    """A layout's new spending, added exactly."""
    prices = Counter(sites[link].price(sensor) or 0.0 for link, sensor in sensors(layout))
    return float(sum(checks.decimal(price) * times for price, times in prices.items()))
