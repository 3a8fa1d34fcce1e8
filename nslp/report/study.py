"""A result with the question it answers, and what every writer needs to know about each link."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import pairwise

from nslp import _checks as checks
from nslp.audit.results import Audit
from nslp.bilevel.results import Replacement
from nslp.dataset import Network, Road
from nslp.errors import InputError
from nslp.front import BudgetFront, BudgetPoint, Front, Phase, Phasing, Point, Status
from nslp.layout import Layout
from nslp.problem import Link, Problem, Sensor

Result = Front | BudgetFront | Phasing | Audit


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


Answer = Study | Result | Replacement


def as_study(answer: Answer) -> Study:
    """A bare result is a study with no problem and no network."""
    if isinstance(answer, Replacement):
        return Study(answer.front, restricted=True)
    study = answer if isinstance(answer, Study) else Study(answer)
    if isinstance(study.result, Result):
        return study
    raise InputError(
        "study",
        f"it holds no layouts, being of type {type(study.result).__name__}; give a Study of a front, plan or audit, "
        "and write flows with the flows_to_ functions",
    )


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
    length: float | None = None

    @property
    def name(self) -> str:
        return self.road.name if self.road else ""

    def middle(self, *, geographic: bool) -> tuple[float, float] | None:
        """Half way along the road: to a tenth of a metre in degrees, and to three decimals on a plane."""
        if not (self.road and self.road.shape):
            return None
        shape = self.road.shape
        narrowing = math.cos(math.radians(shape[0][1])) if geographic else 1.0
        steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(shape)]
        steps = [(math.remainder(dx, 360), dy) for dx, dy in steps] if geographic else steps
        lengths = [math.hypot(dx * narrowing, dy) for dx, dy in steps]
        (x, y), left = shape[0], sum(lengths) / 2
        for (dx, dy), length in zip(steps, lengths, strict=True):
            share = min(left / length, 1) if length else 0
            x, y, left = x + dx * share, y + dy * share, left - length * share
        return (round(math.remainder(x, 360), 6), round(y, 6)) if geographic else (round(x, 3), round(y, 3))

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
    """The points, counted from 1 as on the terminal and the page: all of them, or `only` one. A phase is a point."""
    points: Sequence[Point | BudgetPoint] = ()
    if isinstance(result, Phasing):
        points = [_as_point(phase, proven=result.status is Status.OPTIMAL) for phase in result.phases]
    elif not isinstance(result, Audit):
        points = result.points
    if only is None:
        return list(enumerate(points, 1))
    if not points:
        raise InputError("point", "this result has no points; leave the point out")
    return [(only, points[checks.whole("point", only, 1, len(points)) - 1])]


def _as_point(phase: Phase, *, proven: bool) -> BudgetPoint:
    return BudgetPoint(
        cost=phase.cost,
        observed_share=phase.observed_share,
        sensor_count=len(phase.scheme.scanners) + len(phase.scheme.counters),
        proven=proven,
        share_upper_bound=phase.alone_share_upper_bound,
        schemes=(phase.scheme,),
        schemes_exhausted=False,
        shared=phase.scheme,
    )


def schemes_of(result: Result) -> tuple[tuple[Layout, ...], ...]:
    """The schemes of each point. An audit is one point with one scheme."""
    if isinstance(result, Audit):
        return ((result.layout,),)
    return tuple(point.schemes for _, point in numbered_points(result))


def named_links(result: Result) -> set[str]:
    if isinstance(result, Audit):
        named = {*result.observed_links, *result.unobserved_links, *result.critical_links}
    elif isinstance(result, Phasing):
        named = {link for phase in result.phases for link, _ in sensors(phase.alone_scheme)}
    else:
        named = {link for conflict in result.conflicts for link in conflict.links}
        named.update(result.critical_links if isinstance(result, Front) else ())
    for schemes in schemes_of(result):
        for scheme in schemes:
            named.update(scheme.scanners, scheme.counters)
    return named


def study_sites(study: Study) -> dict[str, Site]:
    """Every link that the problem, the network or the result names, in id order."""
    return sites_of(study.problem, study.network, named_links(study.result))


def sites_of(problem: Problem | None, network: Network, others: Iterable[str] = ()) -> dict[str, Site]:
    from nslp.observability.incidence import id_order  # numpy is slow to import

    names = {*others, *network.roads}
    if problem is not None:
        names.update((link.id for link in problem.links), *(route.links for route in problem.routes))
    sites = {name: Site(name, network.roads.get(name)) for name in sorted(names, key=id_order)}
    for site in sites.values():
        site.length = site.road.length if site.road else None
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
        site.length = link.length if site.length is None else site.length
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


def buying_phases(plan: Phasing, sites: dict[str, Site]) -> dict[str, int]:
    """The phase, counted from 1, that puts a new sensor on each link."""
    bought: dict[str, int] = {}
    for number, phase in enumerate(plan.phases, 1):
        for link, sensor in sensors(phase.scheme):
            if sites[link].existing is not sensor:
                bought.setdefault(link, number)
    return bought
