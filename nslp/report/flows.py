"""Estimated flows as CSV and GeoJSON."""

from collections.abc import Iterator
from dataclasses import astuple, fields
from datetime import UTC, datetime

from nslp.dataset import Network
from nslp.flows.results import Flows, PeriodFlows, TravelTime, each_flow
from nslp.problem import Problem, Sensor
from nslp.report.files import csv_text
from nslp.report.geojson import Properties, check_coordinates, collection
from nslp.report.study import sites_of

_LIKELY = ("likely", "likely_low", "likely_high")
_SENSOR_FIELDS = ("sensor", "health", "reads", "read_rate", "count")
# Times in this range are since 1970. Others are since some midnight, or the survey's start.
_DATED = (365 * 86400, 1e11)


def period_name(start: float) -> str:
    if _DATED[0] < start < _DATED[1]:
        name = f"{datetime.fromtimestamp(start, UTC):%Y-%m-%d %H:%M:%S}"
    else:
        minutes, seconds = divmod(int(abs(start)), 60)
        name = f"{'-' * (start < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return name.removesuffix(":00")


def flows_to_csv(problem: Problem, flows: Flows) -> str:
    """A row for each route, O-D pair and link, and the same again for each period."""
    header = ("kind", "id", "origin", "destination", *_LIKELY, "flow", "low", "high", "tight")
    if not flows.periods:
        return csv_text(header, _rows(problem, flows))
    parts: list[tuple[Flows | PeriodFlows, str]] = [
        (flows, ""),
        *((one, period_name(one.start)) for one in flows.periods),
    ]
    return csv_text((*header, "period"), ((*row, name) for part, name in parts for row in _rows(problem, part)))


def _rows(problem: Problem, flows: Flows | PeriodFlows) -> Iterator[tuple[object, ...]]:
    route_ends = {route.id: [route.origin, route.destination] for route in problem.routes}
    for kind, name, *ends, one in each_flow(flows):
        figures = one.likely, one.likely_low, one.likely_high, one.value, one.low, one.high, one.tight
        yield kind, name, *(route_ends[name] if kind == "route" else ends), *figures


def travel_times_to_csv(flows: Flows) -> str:
    """A row for each route and pair of scanners that it passes in turn. Times are in seconds."""
    return csv_text([field.name for field in fields(TravelTime)], map(astuple, flows.travel_times))


def flows_to_geojson(problem: Problem, flows: Flows, network: Network) -> str:
    """Every link with its likely flow, in all and by period, and the health of its sensor."""
    check_coordinates(network)
    sites = sites_of(problem, network)
    sensors: dict[str, tuple[object, ...]] = {
        **{one.link: (Sensor.SCANNER, one.health, one.reads, one.read_rate, None) for one in flows.scanners},
        **{one.link: (Sensor.COUNTER, one.health, None, None, one.count) for one in flows.counters},
    }
    properties: dict[str, Properties] = {}
    for name, site in sites.items():
        flow, road = flows.links.get(name), site.road
        properties[name] = {
            "link_id": name,
            **{field: flow and getattr(flow, field) for field in _LIKELY},
            "known": flow and flow.value is not None,
            **dict(zip(_SENSOR_FIELDS, sensors.get(name, (None,) * len(_SENSOR_FIELDS)), strict=True)),
            "name": (road and road.name) or None,
            "from_node_id": road and road.from_node,
            "to_node_id": road and road.to_node,
            **{f"likely {period_name(one.start)}": flow and one.links[name].likely for one in flows.periods},
        }
    return collection(network, sites, properties)
