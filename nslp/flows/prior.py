"""What is believed before the readings, as independent normal terms over one vector of unknowns.

A route's log flow is the forecast's, plus an overall scale and a factor each for its origin, its destination, its O-D
pair and itself. The logits of the read rates scatter about a common one. Each spread is learnt from the readings.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse, special

from nslp.observability.incidence import Floats, Ints
from nslp.problem import Problem

USUAL_READ_RATE = 0.9
USUAL_MISREAD_RATE = 0.02
USUAL_COUNTER_ERROR = 0.04
# In logits. Nine surveys in ten are then taken to read between 43% and 99% of plates.
READ_RATE_DOUBT = 1.5
# A spread that holds an unknown where it is.
FIXED = 1e-5
# A starting spread weighs as much as this many well-measured terms.
_WEIGHT = 6.0
# A term further out than this many spreads gets a wider one, so that one wild forecast or camera drags no other.
_OUTLYING = 3.0
# In logs: of the route itself, its O-D pair, its origin and its destination.
_FORECAST_SPREADS = (0.35, 0.35, 0.15, 0.15)
_BLANK_SPREADS = (1.6, 0.8, 0.6, 0.6)
_PERIOD_SPREADS = (0.3, 0.2, 0.15, 0.15)
_UNFORECAST_SPREAD = 1.5
_RATE_SPREAD = 0.4
# The logit that stands for a rate of 1.
_CERTAIN = 25.0

# The places of the single unknowns. The read rates, the factors and the routes follow them.
MISREAD, UNTAGGED, POOL, SCALE, POWER, UNLISTED = range(6)
_SINGLES = 6


@dataclass
class Spread:
    """A standard deviation that some terms share. It is learnt by MacKay's fixed point, unless it is `stated`."""

    start: float
    stated: bool = False
    value: float = field(init=False)

    def __post_init__(self) -> None:
        self.value = self.start

    def learn(self, squares: Floats, freedom: Floats, weights: Floats) -> float:
        """From the terms' squared scores and how far the readings determine each. Returns the change, in logs."""
        if self.stated:
            return 0.0
        before = self.value
        total = before**2 * float(weights @ squares) + _WEIGHT * self.start**2
        self.value = float(np.sqrt(total / (weights @ freedom + _WEIGHT)))
        return abs(float(np.log(self.value / before)))


@dataclass(frozen=True)
class Forecast:
    """Log flows, the further variance of each, and each route's O-D pair, origin and destination.

    Attributes:
        power: The mean and spread of the power to which flows follow the forecast's.
        unseen: The spread of a factor on all routes that pass no sensor. Sensors go where the traffic is, so what
            they see may be no guide to the rest, and no reading can tell.
    """

    logs: Floats
    doubts: Floats
    factors: tuple[Ints, ...]
    spreads: tuple[float, ...]
    power: tuple[float, float] = (1, 0.15)
    unseen: float = 0.05

    @classmethod
    def of(cls, problem: Problem) -> "Forecast":
        flows = np.array([np.nan if route.flow is None else route.flow for route in problem.routes])
        # A route with no end named shares that factor with no other.
        origins = [route.origin or index for index, route in enumerate(problem.routes)]
        destinations = [route.destination or index for index, route in enumerate(problem.routes)]
        factors = tuple(map(_numbered, (list(zip(origins, destinations, strict=True)), origins, destinations)))
        given = flows > 0
        if not given.any():
            return cls(np.zeros(len(flows)), np.zeros(len(flows)), factors, _BLANK_SPREADS, unseen=0.6)
        stand_ins = np.where(flows == 0, np.quantile(flows[given], 0.05) / 2, np.median(flows[given]))
        logs = np.log(np.where(given, flows, stand_ins))
        return cls(logs, np.where(given, 0, _UNFORECAST_SPREAD**2), factors, _FORECAST_SPREADS)

    def for_period(self, means: Floats, doubts: Floats) -> "Forecast":
        """The whole survey's flows, as the forecast for a part of it."""
        return Forecast(np.log(means), doubts, self.factors, _PERIOD_SPREADS, (1, 0))


def _numbered(names: Any) -> Ints:
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)


@dataclass(frozen=True, kw_only=True)
class Stated:
    """What the user knows of the sensors. NaN or None is a figure to be learnt.

    Attributes:
        read_rates: By scanner. `read_rate` is the mean of the others.
        counter_errors: By counter, as a share of the count. `filling_errors` come on top, from gaps in the counts.
        pool_error: Set if the `read_rates` were learnt over a longer time, with this error in their common logit.
            They then only centre the belief.
        settled: Every count is right, however odd.
    """

    read_rates: Floats
    counter_errors: Floats
    filling_errors: Floats
    read_rate: float | None = None
    misread_rate: float | None = None
    tagged_share: float | None = None
    mended: bool = False
    pool_error: float | None = None
    settled: bool = False

    @property
    def drifting(self) -> bool:
        return self.pool_error is not None


def logit(rates: Any) -> Any:
    return np.clip(special.logit(rates), -_CERTAIN, _CERTAIN)


class Prior:
    """Term i says that unknown i is `centres[i]`, plus its parents, give or take the root of `variances[i]`."""

    def __init__(self, forecast: Forecast, stated: Stated) -> None:
        self._forecast, self._stated = forecast, stated
        sizes = [_SINGLES, len(stated.read_rates), *(int(factor.max()) + 1 for factor in forecast.factors)]
        ends = np.cumsum([*sizes, len(forecast.logs)]).tolist()
        self.rates, *self._factors, self._listed = map(slice, ends, ends[1:])
        self.routes = slice(self._listed.start, None)
        self._pooled = np.isnan(stated.read_rates) | stated.drifting
        self.rate_spread = Spread(_RATE_SPREAD / 2 if stated.drifting else _RATE_SPREAD)
        self._spreads = [
            (self.rates, self.rate_spread),
            *zip((self._listed, *self._factors), map(Spread, forecast.spreads), strict=True),
            (slice(self._listed.stop, None), Spread(1.0)),
        ]
        self.centres, self._own, self._outlying = np.zeros((3, ends[-1]))
        self.centres[self.rates] = logit(np.nan_to_num(stated.read_rates, nan=0.5))
        self._own[self._listed] = forecast.doubts
        self._state_singles()
        self._link()

    def _state_singles(self) -> None:
        stated = self._stated
        pool = (logit(USUAL_READ_RATE), READ_RATE_DOUBT) if stated.read_rate is None else (logit(stated.read_rate), 0)
        misread = (USUAL_MISREAD_RATE, 1.0) if stated.misread_rate is None else (max(stated.misread_rate, 1e-12), 0)
        for place, (centre, spread) in {
            MISREAD: (np.log(misread[0]), misread[1]),
            UNTAGGED: (0, 30) if stated.tagged_share is None else (1 / stated.tagged_share - 1, 0),
            POOL: pool if stated.pool_error is None else (0, np.hypot(_RATE_SPREAD / 2, stated.pool_error)),
            SCALE: (0, 1.5),
            POWER: self._forecast.power,
            UNLISTED: (0, 3),
        }.items():
            self.centres[place], self._own[place] = centre, max(spread, FIXED) ** 2

    def _link(self) -> None:
        size, places = len(self.centres), np.arange(len(self.centres))
        listed = places[self._listed]
        parents = [
            (places[self.rates][self._pooled], POOL, 1.0),
            (listed, SCALE, 1.0),
            (listed, POWER, self._forecast.logs - self._forecast.logs.mean()),
            *((listed, at.start + own, 1.0) for at, own in zip(self._factors, self._forecast.factors, strict=True)),
            (places[self._listed.stop :], UNLISTED, 1.0),
        ]
        rows, columns, weights = map(np.concatenate, zip(*(np.broadcast_arrays(*one) for one in parents), strict=True))
        self.terms = sparse.eye_array(size, format="csr") - sparse.csr_array((weights, (rows, columns)), (size, size))

    def add_routes(self, count: int) -> None:
        self.centres, self._own, self._outlying = (
            np.concatenate((values, np.zeros(count))) for values in (self.centres, self._own, self._outlying)
        )
        self._link()

    def fix(self, place: int, value: float) -> None:
        self.centres[place], self._own[place] = value, FIXED**2

    @property
    def variances(self) -> Floats:
        variances: Floats = self._own + self._outlying
        for places, spread in self._spreads:
            variances[places] += spread.value**2
        variances[self.rates][~self._pooled] = FIXED**2
        return variances

    def route_variances(self) -> Floats:
        """Of each route's log flow, its factors included."""
        variances = self.variances[self.routes]
        variances[: len(self._forecast.logs)] += sum(spread.value**2 for _, spread in self._spreads[2:-1])
        return variances

    def forecast_at(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """The listed routes' forecast at this scale and power, and the usual variance of each log flow about it."""
        logs = self._forecast.logs
        usual = sum(spread.value**2 for _, spread in self._spreads[1:-1])
        return np.exp(unknowns[SCALE] + unknowns[POWER] * (logs - logs.mean())), usual + self._forecast.doubts

    def broad_moves(self) -> Floats:
        """Moves of many unknowns at once that only one term resists, as columns. Iteration is slow to find them."""
        moves = np.eye(len(self.centres), _SINGLES)
        return np.asarray(2 * moves - self.terms @ moves)

    def learn(self, unknowns: Floats, freedom: Floats) -> float:
        """Update the spreads, and return the largest change."""
        variances, departures = self.variances, self.terms @ unknowns - self.centres
        change = 0.0
        for places, spread in self._spreads:
            weights = spread.value**2 / variances[places]
            if places == self.rates:
                weights *= self._pooled
            change = max(change, spread.learn(departures[places] ** 2 / variances[places], freedom[places], weights))
            usual = spread.value**2 + self._own[places]
            self._outlying[places] = np.maximum((departures[places] / _OUTLYING) ** 2 - usual, 0)
        return change
