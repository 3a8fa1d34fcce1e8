"""The report page for estimated flows."""

from dataclasses import asdict

from nslp.dataset import Network
from nslp.flows.results import Flows, PeriodFlows
from nslp.problem import Problem
from nslp.report.flows import period_name
from nslp.report.page import Data, render, setting
from nslp.report.study import sites_of
from nslp.report.unlisted import unlisted_paths


def flows_to_html(problem: Problem, flows: Flows, network: Network | None = None, *, title: str = "") -> str:
    """A page that works offline, with the flows, their map and the health of each sensor."""
    network = network or Network()
    sites = sites_of(problem, network)
    places = {name: place for place, name in enumerate(sites)}
    routes = {route.id: place for place, route in enumerate(problem.routes)}
    paths = unlisted_paths(problem, flows, network)
    data: Data = {
        "modelled": flows.modelled,
        "consistent": flows.consistent,
        "pairs": list(flows.od_pairs),
        "links": [places[link] for link in flows.links],
        "parts": [_part("Whole survey", flows), *(_part(period_name(one.start), one) for one in flows.periods)],
        "scanners": list(map(asdict, flows.scanners)),
        "counters": list(map(asdict, flows.counters)),
        "unlisted_share": flows.unlisted_share,
        "unlisted": [
            asdict(one) | {"links": [places[link] for link in (path.links if path else one.scanners)]}
            for one, path in zip(flows.unlisted_routes, paths, strict=True)
        ],
        "assumptions": flows.assumptions,
        "tagged_share": flows.tagged_share,
        "times": [
            (routes[one.route], places[one.from_link], places[one.to_link], one.trips, one.median, one.p85)
            for one in flows.travel_times
        ],
    }
    listed = [vars(route) | {"links": [places[link] for link in route.links]} for route in problem.routes]
    return render(setting(problem, network, sites) | {"flows": data, "routes": listed}, title, "Flows from a survey")


def _part(name: str, flows: Flows | PeriodFlows) -> Data:
    """Each flow is its likely value, the ends of its interval, and 1 if it is known."""
    return {"name": name} | {
        kind: [
            (round(one.likely, 1), round(one.likely_low, 1), round(one.likely_high, 1), int(one.value is not None))
            for one in getattr(flows, kind).values()
        ]
        for kind in ("routes", "od_pairs", "links")
    }
