"""What a planner asks about: routes, prices, site rules and the flows wanted."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum

from nslp import _checks as checks
from nslp._notebook import Brief
from nslp.errors import InputError


class Sensor(StrEnum):
    SCANNER = "scanner"
    COUNTER = "counter"


class Allowed(StrEnum):
    """The new sensors that a link may take."""

    BOTH = "both"
    SCANNER = "scanner"
    COUNTER = "counter"
    NONE = "none"


class Targets(StrEnum):
    """The flows that must be known."""

    ROUTES = "routes"
    OD = "od"
    LINKS = "links"


def both_ways(link: str) -> tuple[str, str]:
    """The ids that the two directions of a two-way link get."""
    return f"{link}:ab", f"{link}:ba"


@dataclass(frozen=True)
class Route:
    """Link ids in travel order. A link may appear more than once. Here and elsewhere, an integer id becomes text."""

    id: str
    links: Sequence[str]
    _: KW_ONLY
    origin: str = ""
    destination: str = ""
    flow: float | None = None

    def __post_init__(self) -> None:
        checks.put(
            self,
            id=checks.identifier("id", self.id),
            links=checks.identifiers("links", self.links),
            origin="" if self.origin == "" else checks.identifier("origin", self.origin),
            destination="" if self.destination == "" else checks.identifier("destination", self.destination),
            flow=None if self.flow is None else checks.amount("flow", self.flow),
        )
        if not self.links:
            raise InputError("links", f"route {self.id!r} has no links; list them in travel order")


@dataclass(frozen=True)
class Link:
    """A link's own prices and site rules.

    An existing sensor is free and stays. An existing counter may be upgraded at the scanner's price, where `allowed`
    admits a scanner. `length` is in metres: among equal layouts, those on longer links come first.
    """

    id: str
    _: KW_ONLY
    scanner_cost: float | None = None
    counter_cost: float | None = None
    existing: Sensor | None = None
    allowed: Allowed = Allowed.BOTH
    length: float | None = None

    def __post_init__(self) -> None:
        checks.put(self, id=checks.identifier("id", self.id))
        for field in ("scanner_cost", "counter_cost"):
            if getattr(self, field) is not None:
                checks.put(self, **{field: checks.money(field, getattr(self, field))})
        if self.length is not None:
            checks.put(self, length=checks.amount("length", self.length))
        if self.existing is not None:
            checks.put(self, existing=checks.choice("existing", self.existing, Sensor))
        checks.put(self, allowed=checks.choice("allowed", self.allowed, Allowed))


@dataclass(frozen=True)
class Problem(Brief):
    """Routes, and the rules for placing sensors on their links.

    `links` needs an entry only where a link departs from the defaults. Prices are read as decimals of up to six
    places and added exactly. `target_routes` narrows route targets to those ids; the other routes still pass the
    sensors. With `scan_order`, routes that pass the same scanners in another order are told apart.

    With `survive_failure`, the targets must stay known when any one sensor fails, unless it is on a critical link:
    one without which they cannot be known at all. No new sensor goes on a link whose `length` is under
    `min_link_length`.
    """

    routes: Sequence[Route]
    links: Sequence[Link] = ()
    _: KW_ONLY
    scanner_cost: float = 4200
    counter_cost: float = 750
    scanners_only: bool = False
    targets: Targets = Targets.ROUTES
    target_routes: Sequence[str] = ()
    scan_order: bool = False
    survive_failure: bool = False
    min_link_length: float = 0.0

    def __post_init__(self) -> None:
        if hasattr(self.routes, "columns") or hasattr(self.links, "columns"):
            raise InputError(
                "routes" if hasattr(self.routes, "columns") else "links",
                "a data frame must be read first; use nslp.formats.read_dataset(routes, links=links).problem()",
            )
        checks.put(
            self,
            routes=checks.items("routes", self.routes, Route),
            links=checks.items("links", self.links, Link),
            scanner_cost=checks.money("scanner_cost", self.scanner_cost),
            counter_cost=checks.money("counter_cost", self.counter_cost),
            min_link_length=checks.amount("min_link_length", self.min_link_length),
            targets=checks.choice("targets", self.targets, Targets),
            target_routes=checks.identifiers("target_routes", self.target_routes),
        )
        if not self.routes:
            raise InputError("routes", "there are no routes; give at least one")
        checks.distinct("routes", (route.id for route in self.routes), ".id")
        checks.distinct("links", (link.id for link in self.links), ".id")
        checks.distinct("target_routes", self.target_routes)
        self._check_targets()
        if self.min_link_length and all(link.length is None for link in self.links):
            raise InputError(
                "min_link_length", "no link has a length in metres; take them from a network, or leave it out"
            )

    def allowed_on(self, link: Link) -> Allowed:
        """The new sensors that a link may take, given its own rule and its length."""
        return Allowed.NONE if link.length is not None and link.length < self.min_link_length else link.allowed

    def _check_targets(self) -> None:
        if self.target_routes:
            if self.targets is not Targets.ROUTES:
                raise InputError("target_routes", f"they do not go with {self.targets} targets; drop one of the two")
            known = {route.id for route in self.routes}
            for index, name in enumerate(self.target_routes):
                if name not in known:
                    raise InputError(f"target_routes[{index}]", f"there is no route {name!r}; use a route's id")
        if self.targets is Targets.OD:
            for index, route in enumerate(self.routes):
                if not (route.origin and route.destination):
                    raise InputError(
                        f"routes[{index}].{'destination' if route.origin else 'origin'}",
                        f"O-D targets need both ends of route {route.id!r}; give its origin and destination",
                    )
