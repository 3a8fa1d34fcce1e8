"""How accurate a layout will be: seeded surveys, run through the estimator as real ones are."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from nslp import _checks as checks
from nslp.errors import InputError
from nslp.flows.likely import find_likely
from nslp.flows.log import PlateLog
from nslp.flows.plates import tally_plates
from nslp.flows.prior import Forecast
from nslp.flows.readings import CounterTotal, Readings
from nslp.flows.survey import Survey
from nslp.flows.trials import MAX_LAYOUTS, Conditions, SimulatedPoint, Simulation, default_surveys
from nslp.layout import Layout
from nslp.observability.catalogue import Catalogue
from nslp.observability.growth import pass_matrix
from nslp.observability.incidence import Floats, Ints, Lists, Mask, Numbering
from nslp.observability.installed import installed
from nslp.problem import Link, Problem, Sensor

# Each scanner's rate is a beta variate of this weight, so that at 90% they stray by 4 points.
_RATE_WEIGHT = 60
_PLATE_LENGTH, _LETTERS = 7, np.frombuffer(b"ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789", np.uint8)
_SURVEY_SECONDS, _LINK_SECONDS = 36_000, 25
# A survey of more passes of a scanner than this would need gigabytes.
_MOST_PASSES = 10_000_000
_USUAL = Conditions()


def simulate(problem: Problem, layouts: Sequence[Layout], conditions: Conditions = _USUAL) -> Simulation:
    """The expected error of each layout's route and O-D flows. Every layout meets the same traffic.

    The routes' own flows are the forecast. The layouts are taken with the problem's existing sensors.
    """
    checks.typed("conditions", conditions, Conditions)
    layouts = checks.items("layouts", layouts, Layout)
    if not 1 <= len(layouts) <= MAX_LAYOUTS:
        raise InputError("layouts", f"there are {len(layouts):,}; give from 1 to {MAX_LAYOUTS}")
    field = _Field(problem, conditions)
    sensors = [field.sensors(layout, f"layouts[{index}]") for index, layout in enumerate(layouts)]
    blind, found = [], []
    surveys = conditions.surveys or default_surveys(len(problem.routes))
    for survey in range(surveys):
        truth = field.traffic(survey)
        blind.append(field.errors(field.flows, truth))
        found.append([field.errors(field.estimate(*placed, truth, survey), truth) for placed in sensors])

    def mean(errors: Any, kind: int) -> float:
        return round(float(np.mean(errors, axis=0)[kind]), 5)

    has_pairs = bool(field.catalogue.pair_ids)
    points = tuple(
        SimulatedPoint(
            point=index + 1,
            cost=_cost(problem, layouts[index]),
            route_error=mean(errors, 0),
            od_error=mean(errors, 1) if has_pairs else None,
            worst_route_error=round(float(errors[:, 0].max()), 5),
        )
        for index, errors in enumerate(np.swapaxes(found, 0, 1))
    )
    return Simulation(
        points=points,
        no_sensor_route_error=mean(blind, 0),
        no_sensor_od_error=mean(blind, 1) if has_pairs else None,
        conditions=replace(conditions, surveys=surveys),
    )


def _cost(problem: Problem, layout: Layout) -> float:
    links, total = {link.id: link for link in problem.links}, Decimal()
    for sensor, names in ((Sensor.SCANNER, layout.scanners), (Sensor.COUNTER, layout.counters)):
        for link in (links.get(name) or Link(name) for name in names):
            own = getattr(link, f"{sensor}_cost")
            if link.existing is not sensor:
                total += checks.decimal(getattr(problem, f"{sensor}_cost") if own is None else own)
    return float(total)


class _Field:
    def __init__(self, problem: Problem, conditions: Conditions) -> None:
        self._numbering, self._conditions = Numbering(problem), conditions
        self.flows = conditions.scale * np.array([route.flow or 0.0 for route in problem.routes])
        if not self.flows.any():
            raise InputError("problem.routes", "no route has a flow, and errors depend on the traffic; give rough ones")
        self._problem, self.catalogue = problem, Catalogue(problem, self._numbering)
        forecast = Forecast.of(problem)
        self._forecast = replace(forecast, logs=forecast.logs + np.log(conditions.scale))
        self._totals = pass_matrix(self.catalogue.totals, len(self.flows))
        self._paths = Lists.of([self._numbering.numbers(route.links) for route in problem.routes])

    def sensors(self, layout: Layout, field: str) -> tuple[Layout, Mask, Mask]:
        self._numbering.masks(layout, field)
        scanners, counters = installed(self._problem, self._numbering, layout)
        passes = self.flows @ np.maximum(self._paths.sums(scanners[self._paths.values]), 1)
        if passes > _MOST_PASSES:
            raise InputError(
                "conditions.scale", f"a survey would have {passes:,.0f} reads, over {_MOST_PASSES:,}; scale it down"
            )
        return layout, scanners, counters

    def traffic(self, survey: int) -> Ints:
        rng, pairs = np.random.default_rng([self._conditions.seed, survey]), self._forecast.factors[0]
        spread = np.sqrt(np.log1p(self._conditions.forecast_error**2))
        by_pair, by_route = rng.lognormal(-(spread**2) / 2, spread, (2, len(pairs)))
        return np.asarray(rng.poisson(self.flows * by_pair[pairs] * by_route))

    def errors(self, flows: Floats, truth: Ints) -> tuple[float, float]:
        """Of the routes and of the O-D pairs."""
        misses, totals = np.abs(self._totals @ (flows - truth)), self._totals @ truth
        routes, pairs = (
            misses[at].sum() / max(totals[at].sum(), 1) for at in (self.catalogue.routes, self.catalogue.pairs)
        )
        return routes, pairs

    def estimate(self, layout: Layout, scanners: Mask, counters: Mask, truth: Ints, survey: int) -> Floats:
        conditions, numbering = self._conditions, self._numbering
        rng, size = np.random.default_rng([conditions.seed, survey, 1]), len(scanners)
        # Drawn for every link, so that a sensor meets the same luck in each layout that has it.
        luck, noise = rng.random(size), rng.normal(1, conditions.counter_error, size)
        mean = conditions.read_rate
        rates = np.ones(size) if mean == 1 else rng.beta(_RATE_WEIGHT * mean, _RATE_WEIGHT * (1 - mean), size)
        working = np.ones(size, np.bool_)
        for kind in map(np.flatnonzero, (scanners, counters)):
            working[kind[np.argsort(luck[kind])[: int(conditions.failed_share * len(kind) + rng.random())]]] = False

        passes = np.bincount(self._paths.values, truth[self._paths.owners], size)
        counts = np.maximum(passes * noise, 0).round()
        counted = [CounterTotal(numbering.link_ids[link], counts[link]) for link in np.flatnonzero(counters & working)]
        log = self._reads(rng, truth, scanners & working, rates)
        if not len(log) and not counted:
            return np.asarray(self.flows)
        tally = tally_plates(self._problem, layout, log) if len(log) else None
        readings = tally.readings(counted, legs=()) if tally else Readings(counters=counted)
        taken = Survey.of(self._problem, numbering, layout, readings)
        return find_likely(taken, self.catalogue, self._forecast, intervals=False).trips

    def _reads(self, rng: np.random.Generator, truth: Ints, scanners: Mask, rates: Floats) -> PlateLog:
        paths, conditions = self._paths, self._conditions
        places = Lists(paths.starts, np.arange(len(paths.values))).where(scanners[paths.values])
        passes = places.take(np.repeat(np.arange(len(truth)), truth))
        passes = passes.where(rng.random(len(passes.values)) < rates[paths.values[passes.values]])
        along = passes.values - paths.starts[paths.owners[passes.values]]
        # However long a route, its trips stay well within the gap that would cut them.
        pace = min(_LINK_SECONDS, 1000 / paths.sizes.max())
        times = rng.uniform(0, _SURVEY_SECONDS, len(passes))[passes.owners] + pace * along

        letters, plates = rng.integers(len(_LETTERS), size=(len(passes), _PLATE_LENGTH)), passes.owners.copy()
        wrong = np.flatnonzero(rng.random(len(plates)) < conditions.misread_rate)
        misread, at = letters[plates[wrong]], (np.arange(len(wrong)), rng.integers(_PLATE_LENGTH, size=len(wrong)))
        misread[at] = (misread[at] + rng.integers(1, len(_LETTERS), len(wrong))) % len(_LETTERS)
        plates[wrong] = len(letters) + np.arange(len(wrong))
        names = _LETTERS[np.vstack((letters, misread))].view(f"S{_PLATE_LENGTH}").ravel().astype(str).tolist()
        if conditions.hashed:
            # Like a hash, this keeps equal plates equal and is too long to be mended.
            names = [name * 2 for name in names]
        return PlateLog(names, self._numbering.link_ids, plates, paths.values[passes.values], times)
