"""A path for each unlisted route. Only its scanners are known, so the rest is the likeliest way between and beyond."""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import count, pairwise
from statistics import median

from nslp.dataset import Network, Road
from nslp.flows.results import Flows, Health
from nslp.problem import Problem, Route
from nslp.report.files import csv_text

# A road that no listed route uses counts as this much longer.
_UNUSED = 1.2
_READING = (Health.WORKING, Health.FAILING)


def unlisted_paths(problem: Problem, flows: Flows, network: Network) -> list[Route | None]:
    """For each of `flows.unlisted_routes`, a route that passes just its scanners, or None if the network has none.

    Its flow is on the scale of the problem's own flows, if it has any.
    """
    if not flows.unlisted_routes:
        return []
    finder = _Finder(problem, flows, network)
    given = [route for route in problem.routes if route.flow]
    likely = sum(flows.routes[route.id].likely for route in given)
    scale = sum(route.flow or 0 for route in given) / likely if likely else 1.0
    taken = {route.id for route in problem.routes}
    names = (name for number in count(1) if (name := f"unlisted-{number}") not in taken)
    return [finder.route(next(names), one.scanners, round(one.trips * scale, 2)) for one in flows.unlisted_routes]


def unlisted_to_csv(problem: Problem, flows: Flows, network: Network, *, list_separator: str | None = None) -> str:
    """The unlisted routes that have a path, as rows to add to the route file. Give its `list_separator`, if named."""
    routes = list(filter(None, unlisted_paths(problem, flows, network)))
    spaced = any(len(link.split()) > 1 for route in (*problem.routes, *routes) for link in route.links)
    joint = list_separator or (";" if spaced else " ")
    rows = ((one.id, one.origin, one.destination, one.flow, joint.join(one.links)) for one in routes)
    return csv_text(("route_id", "origin", "destination", "flow", "links"), rows)


class _Finder:
    def __init__(self, problem: Problem, flows: Flows, network: Network) -> None:
        self._roads, self._flows = network.roads, flows
        self._scanners = {one.link for one in flows.scanners if one.health in _READING}
        used = {link for route in problem.routes for link in route.links}
        self._starting: dict[str, list[tuple[Route, list[int]]]] = defaultdict(list)
        self._ending: dict[str, list[tuple[Route, list[int]]]] = defaultdict(list)
        for route in problem.routes:
            if places := [place for place, link in enumerate(route.links) if link in self._scanners]:
                self._starting[route.links[places[0]]].append((route, places))
                self._ending[route.links[places[-1]]].append((route, places))
        # Where routes only ever start or end is a zone, which no path passes through.
        crossed = {
            self._roads[link].to_node for route in problem.routes for link in route.links[:-1] if link in self._roads
        }
        self._zones = {self._roads[link].to_node for link in used if link in self._roads} - crossed
        lengths = {link: _length(road) for link, road in self._roads.items()}
        usual = median([length for length in lengths.values() if length] or [1.0])
        self._leaving: dict[str, list[tuple[str, float]]] = defaultdict(list)
        for link, road in self._roads.items():
            if link not in self._scanners:
                self._leaving[road.from_node].append(
                    (link, (lengths[link] or usual) * (1 if link in used else _UNUSED))
                )

    def route(self, name: str, scanners: Sequence[str], flow: float) -> Route | None:
        if not all(link in self._roads for link in scanners):
            return None
        links = [scanners[0]]
        for first, second in pairwise(scanners):
            if (between := self._shortest(self._roads[first].to_node, self._roads[second].from_node)) is None:
                return None
            links += [*between, second]
        origin = destination = ""
        if start := self._likest(self._starting[scanners[0]], scanners):
            origin, links = start[0].origin, [*start[0].links[: start[1][0]], *links]
        if end := self._likest(self._ending[scanners[-1]], scanners):
            destination, links = end[0].destination, [*links, *end[0].links[end[1][-1] + 1 :]]
        return Route(name, links, origin=origin, destination=destination, flow=flow)

    def _likest(self, routes: list[tuple[Route, list[int]]], scanners: Sequence[str]) -> tuple[Route, list[int]] | None:
        """A route with the same first and last scanner, if there is one. Then the nearest, then the busiest."""

        def likeness(found: tuple[Route, list[int]]) -> tuple[bool, int, float]:
            own = [found[0].links[place] for place in found[1]]
            same_ends = (own[0], own[-1]) == (scanners[0], scanners[-1])
            return same_ends, -len(set(own).symmetric_difference(scanners)), self._flows.routes[found[0].id].likely

        return max(routes, key=likeness, default=None)

    def _shortest(self, start: str, end: str) -> list[str] | None:
        reached: dict[str, str] = {}
        queue = [(0.0, start, "")]
        while queue and end not in reached:
            distance, node, link = heapq.heappop(queue)
            if node not in reached:
                reached[node] = link
                for onward, length in self._leaving[node] if node == start or node not in self._zones else ():
                    heapq.heappush(queue, (distance + length, self._roads[onward].to_node, onward))
        if end not in reached:
            return None
        path = []
        while end != start:
            path.append(reached[end])
            end = self._roads[reached[end]].from_node
        return path[::-1]


def _length(road: Road) -> float:
    return road.length or sum(math.dist(*step) for step in pairwise(road.shape))
