"""What a simulated survey assumes, and the errors that it finds."""

from dataclasses import asdict, dataclass

from nslp import _checks as checks
from nslp._notebook import Row, Tabular
from nslp.errors import InputError
from nslp.flows.readings import rate, share

MAX_LAYOUTS = 50
MAX_SURVEYS = 50


def default_surveys(route_count: int) -> int:
    """A survey of few routes is quick, and its error is chancy."""
    return min(max(2000 // max(route_count, 1), 4), 16)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The field that a layout will work in. The estimator is told none of this.

    Attributes:
        read_rate: The scanners' mean chance of reading a plate. Each scanner's own strays a little from it.
        misread_rate: The share of reads with one wrong character.
        counter_error: One standard deviation, as a share of the count.
        failed_share: The share of sensors that report nothing, unannounced.
        hashed: Plates are hashed, so misreads cannot be mended.
        forecast_error: True flows stray from the routes' own by this share for each O-D pair, and again for each route.
        scale: The survey sees this many times the routes' flows, as with ten hours of an hourly flow.
        surveys: How many to run on each layout. By default 4, and up to 16 for few routes.
    """

    read_rate: float = 0.9
    misread_rate: float = 0.02
    counter_error: float = 0.03
    failed_share: float = 0.0
    hashed: bool = False
    forecast_error: float = 0.3
    scale: float = 1.0
    surveys: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        checks.put(
            self,
            read_rate=rate("read_rate", self.read_rate),
            **{name: share(name, getattr(self, name)) for name in ("misread_rate", "counter_error", "failed_share")},
            forecast_error=checks.amount("forecast_error", self.forecast_error, 3),
            scale=checks.amount("scale", self.scale, 1e6),
            surveys=None if self.surveys is None else checks.whole("surveys", self.surveys, 1, MAX_SURVEYS),
            seed=checks.whole("seed", self.seed, 0),
        )
        if not self.scale:
            raise InputError("scale", "there would be no traffic; give a number above 0")


@dataclass(frozen=True, kw_only=True)
class SimulatedPoint:
    """A layout's mean errors. An error is the sum of |estimate - truth| over the sum of the truth.

    Attributes:
        point: The layout's place among those given, from 1. The command gives its place on the front.
        cost: New spending.
        od_error: None if no route names its origin and destination.
        worst_route_error: That of the worst survey.
    """

    point: int
    cost: float
    route_error: float
    od_error: float | None
    worst_route_error: float


@dataclass(frozen=True, kw_only=True)
class Simulation(Tabular):
    """The errors of each layout, and those of the routes' own flows, which is what no sensors would give."""

    points: tuple[SimulatedPoint, ...]
    no_sensor_route_error: float
    no_sensor_od_error: float | None
    conditions: Conditions

    def to_rows(self) -> list[Row]:
        """A row for each layout."""
        return list(map(asdict, self.points))
