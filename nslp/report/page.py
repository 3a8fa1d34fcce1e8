"""The HTML report: one file that holds its data, style and script."""

import base64
import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from html import escape
from importlib.resources import files
from string import Template

from nslp.audit.results import Audit
from nslp.dataset import Network
from nslp.flows.trials import Simulation
from nslp.front import BudgetFront, BudgetPoint, Front, Phasing, Point
from nslp.layout import Layout, Scheme
from nslp.problem import Problem
from nslp.report.drawing import draw
from nslp.report.files import csv_line
from nslp.report.remarks import barred_links, reach, short_sites, weightless_routes
from nslp.report.study import Answer, Site, Study, as_study, bill, named_links, numbered_points, study_sites
from nslp.report.table import SENSOR_COLUMNS, Whereabouts, link_cells

Data = dict[str, object]

# Each script comes after those it imports.
_SCRIPTS = (
    "terms",
    "elements",
    "data",
    "chart",
    "list",
    "painter",
    "map",
    "sensors",
    "points",
    "front",
    "phases",
    "conflicts",
    "audit",
    "flows",
    "simulation",
    "main",
)
_SUBJECTS = {
    Front: "Sensor layouts",
    BudgetFront: "Sensor layouts within a budget",
    Phasing: "Sensors in phases",
    Audit: "Audit of a layout",
}
_MOST_REASONS = 3
_IMPORT = re.compile(r"^import [^;]*;\n", re.MULTILINE)


def to_html(study: Answer, *, title: str = "") -> str:
    """A page that works offline, with the chart, the map and the sensors. `title` names the network."""
    study = as_study(study)
    subject = "Scanners replaced by counters" if study.restricted else _SUBJECTS[type(study.result)]
    return render(_page_data(study), title, subject)


def simulation_to_html(study: Study, simulation: Simulation, *, title: str = "") -> str:
    """Cost against expected error, with a map of each layout. The simulation's points are numbered as the study's."""
    sites, result = study_sites(study), study.result
    places = {name: place for place, name in enumerate(sites)}
    points = []
    for point in simulation.points:
        layout = result.layout if isinstance(result, Audit) else numbered_points(result, point.point)[0][1].schemes[0]
        points.append(asdict(point) | {"layout": pack(layout, places)})
    data = _layout_setting(study, sites) | {"simulation": asdict(simulation) | {"points": points}}
    return render(data, title, "Cost against accuracy")


def render(page_data: Data, title: str, subject: str) -> str:
    script = "\n".join(_IMPORT.sub("", _asset(f"{name}.js")) for name in _SCRIPTS)
    style, data = _asset("page.css"), json.dumps(page_data, separators=(",", ":"))
    return Template(_asset("page.html")).substitute(
        title=escape(" · ".join(filter(None, (title, subject)))),
        policy=f"default-src 'none'; img-src data:; style-src {_fingerprint(style)}; script-src {_fingerprint(script)}",
        style=style,
        script=script,
        # With no "<" in it, nothing in an id can end the element that holds the data.
        data=data.replace("<", "\\u003c"),
    )


def _asset(name: str) -> str:
    return files("nslp.report").joinpath("assets", name).read_text(encoding="utf-8")


def _fingerprint(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def setting(problem: Problem | None, network: Network, sites: dict[str, Site]) -> Data:
    """What every page has. Links are named by their place in `links`, which keeps a million sensors small."""
    drawing = draw(network)
    return {
        "problem": problem and _problem_data(problem),
        "links": [_link_data(site, drawing.lines.get(name)) for name, site in sites.items()],
        "schematic": drawing.schematic,
        "metres": drawing.metres,
    }


def _layout_setting(study: Study, sites: dict[str, Site]) -> Data:
    """Also the cells of the site list that the page offers, which are made safe for a spreadsheet here."""
    where, named = Whereabouts(sites, geographic=study.network.geographic), named_links(study.result)
    cells = {
        place: (csv_line(link_cells(site)), csv_line(("", *where.cells(site))) if where.header else "")
        for place, site in enumerate(sites.values())
        if site.id in named
    }
    return setting(study.problem, study.network, sites) | {
        "site_list": {"header": SENSOR_COLUMNS, "whereabouts": where.header, "cells": cells},
        "critical": study.result.critical_links if isinstance(study.result, Front | Audit) else (),
    }


def _remarks(study: Study) -> list[str]:
    result, problem, remarks = study.result, study.problem, []
    if isinstance(result, BudgetFront) and (stop := reach(result)):
        remarks.append(" ".join((stop, *(conflict.explanation for conflict in result.conflicts[:_MOST_REASONS]))))
    if problem and not isinstance(result, Front) and (weightless := weightless_routes(problem)):
        remarks.append(f"There is {weightless}.")
    if problem and (short := short_sites(problem, result)):
        remarks.append(f"Some {short}.")
    return remarks


def _page_data(study: Study) -> Data:
    result, sites = study.result, study_sites(study)
    places = {name: place for place, name in enumerate(sites)}
    data = _layout_setting(study, sites) | {"remarks": _remarks(study)}
    if isinstance(result, Phasing):
        phases = [
            {name: value for name, value in vars(phase).items() if not isinstance(value, Layout)}
            | {"layout": pack(phase.scheme, places), "error_growth": _growth(phase.scheme)}
            for phase in result.phases
        ]
        return data | {"plan": vars(result) | {"phases": phases}}
    if isinstance(result, Audit):
        routes = (*result.observed_routes, *result.unobserved_routes)
        audit = asdict(result) | {"cost": study.problem and bill(result.layout, sites)}
        audit["barred"] = barred_links(study.problem, result.layout) if study.problem else []
        return data | {
            "audit": audit | {"layout": pack(result.layout, places)},
            "routes": _routes(study, routes, places),
        }
    front: Data = {
        "budget": isinstance(result, BudgetFront),
        "restricted": study.restricted,
        "status": result.status,
        "stop_reason": result.stop_reason,
        "elapsed_seconds": result.elapsed_seconds,
        "points": [_point_data(point, places) for point in result.points],
    }
    if isinstance(result, BudgetFront):
        return data | {"front": front | {"share_upper_bound": result.share_upper_bound}}
    front |= {
        "cost_lower_bound": result.cost_lower_bound,
        "sensor_count_lower_bound": result.sensor_count_lower_bound,
        "greedy": result.greedy and asdict(result.greedy),
        "conflicts": [asdict(conflict) for conflict in result.conflicts],
    }
    routes = tuple(route for conflict in result.conflicts for route in conflict.routes)
    return data | {"front": front, "routes": _routes(study, routes, places)}


def _problem_data(problem: Problem) -> Data:
    return {
        "route_count": len(problem.routes),
        "scanner_cost": problem.scanner_cost,
        "counter_cost": problem.counter_cost,
        "own_prices": any(link.scanner_cost is not None or link.counter_cost is not None for link in problem.links),
        "scanners_only": problem.scanners_only,
        "targets": problem.targets,
        "target_route_count": len(problem.target_routes),
        "scan_order": problem.scan_order,
        "survive_failure": problem.survive_failure,
        "min_link_length": problem.min_link_length,
    }


def _link_data(site: Site, line: list[int] | None) -> Data:
    ends = {"from": site.road.from_node, "to": site.road.to_node, "name": site.road.name or None} if site.road else {}
    fields = vars(site) | ends | {"road": None, "line": line}
    return {name: value for name, value in fields.items() if value is not None}


def _point_data(point: Point | BudgetPoint, places: dict[str, int]) -> Data:
    schemes = [pack(scheme, places) | {"error_growth": _growth(scheme)} for scheme in point.schemes]
    return {name: value for name, value in vars(point).items() if name != "shared"} | {"schemes": schemes}


def _growth(scheme: Scheme) -> Data | None:
    return asdict(scheme.error_growth) if scheme.error_growth else None


def pack(layout: Layout, places: dict[str, int]) -> Data:
    """One bit a link for each type of sensor, in base64."""

    def bits(links: Sequence[str]) -> str:
        packed = bytearray(len(places) // 8 + 1)
        for place in map(places.__getitem__, links):
            packed[place >> 3] |= 1 << (place & 7)
        return base64.b64encode(packed).decode()

    return {"scanners": bits(layout.scanners), "counters": bits(layout.counters)}


def _routes(study: Study, names: Sequence[str], places: dict[str, int]) -> list[Data]:
    if study.problem is None:
        return [{"id": name, "links": []} for name in dict.fromkeys(names)]
    wanted = set(names)
    return [
        vars(route) | {"links": [places[link] for link in route.links]}
        for route in study.problem.routes
        if route.id in wanted
    ]
