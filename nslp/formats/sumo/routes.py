"""SUMO route files. Vehicles are counted as they stream by, so memory follows the distinct routes."""

import os
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.routes.merge import too_long
from nslp.formats.sumo.configuration import RUN_SUMO, Scenario
from nslp.formats.sumo.departures import number
from nslp.formats.sumo.schedule import Schedule
from nslp.formats.tables.source import Source
from nslp.formats.tables.xml_stream import Attributes, stream

_SENDERS = ("vehicle", "flow", "trip")
_NOT_VEHICLES = ("person", "personFlow", "container", "containerFlow")
_CHANGE_TRAFFIC = ("calibrator", "rerouter", "vaporizer")
_DEVICE = re.compile(r"has\.(rerouting|taxi|stationfinder)\.device|device\.rerouting\.probability")
_ZONE_TO_ZONE = re.compile(r"\S+-source \S+-sink")
_TRUE = ("true", "True", "1", "yes", "on")


@dataclass(frozen=True)
class _Place:
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


# The edges of a route, or the id of a route or distribution that may be defined later.
_Choice = tuple[str, ...] | str
_Zones = tuple[str, str]


@dataclass
class _Holder:
    """A vehicle, flow or distribution, and the weighted routes found in it."""

    place: _Place
    attributes: Attributes
    choices: list[tuple[_Choice, float]] = field(default_factory=list)
    jumps: bool = False


class _Use(NamedTuple):
    """What some vehicles drive. `cut` is their departEdge and arrivalEdge."""

    choice: _Choice
    zones: _Zones
    cut: tuple[int | None, int | None]
    jumps: bool


def read_sumo_routes(sources: Sequence[Source], scenario: Scenario, name: str, context: Context) -> Drafts:
    schedule = Schedule(scenario)
    reader = _Reader(schedule)
    for path in scenario.additional:
        _read_additional(reader, path, name, context)
    for source in sources:
        schedule.start_route_file()
        reader.read(source)
    drafts = Drafts(name, "SUMO routes", reader.drafts(name, context), unit="line", loose_ids=True)
    unrouted = " and ".join(count(size, kind) for kind, size in reader.unrouted.items())
    if not drafts.routes:
        if schedule.outside and not unrouted:
            raise InputError(name, "no vehicle leaves between its begin and end; change them, or give the route file")
        found = f"it has {unrouted} but no route" if unrouted else "it has no SUMO routes"
        raise InputError(name, f"{found}; compute routes with SUMO's duarouter and give its output")
    if unrouted:
        text = f"left out {unrouted} with no route; to include them, run SUMO's duarouter first"
        routed = sum(route.flow or 0 for route in drafts.routes)
        context.note_loss(name, text, reader.unrouted_vehicles, reader.unrouted_vehicles + routed)
    if reader.others:
        context.note(name, f"left out {count(reader.others, 'person or container element')}")
    if reader.replaced:
        context.note(name, f"left out {count(reader.replaced, 'route')} replaced on the way")
    if reader.at_run_time:
        context.note(name, f"did not apply {some(reader.at_run_time, 10)}; {RUN_SUMO}")
    schedule.report(name, context)
    return drafts


def _read_additional(reader: "_Reader", path: Path, name: str, context: Context) -> None:
    """Most additional files hold only detectors, signals or shapes, and a fault in one of those stops nothing."""
    before = reader.route_elements
    try:
        reader.read(Source(path))
    except InputError as error:
        if reader.route_elements > before:
            raise
        reader.skipping = 0
        context.warn(name, f"went on without an additional file, and any vehicles in it: {error}")
    if reader.route_elements > before:
        context.note(name, f"read routes or vehicles from the additional file {some([path.name])}")


class _Reader:
    def __init__(self, schedule: Schedule) -> None:
        self.unrouted: Counter[str] = Counter()
        self.unrouted_vehicles = 0.0
        self.at_run_time: dict[str, None] = {}
        self.others = self.replaced = self.route_elements = self.skipping = 0
        self._schedule = schedule
        self._files: list[Source] = []
        self._included: set[str] = set()
        self._vehicle: _Holder | None = None
        self._distribution: _Holder | None = None
        self._open_route: _Choice | None = None
        self._interval: Attributes = {}
        self._senders = self._passes = 0
        self._edges: dict[tuple[str, str], tuple[str, ...]] = {}
        self._named: dict[str, _Holder] = {}
        self._flows: dict[_Use, float] = {}
        self._first: dict[_Choice, tuple[str, _Place]] = {}
        self._jumping: set[_Choice | None] = set()

    def read(self, source: Source) -> None:
        self._files.append(source)
        try:
            stream(source, self.start, self.end)
        finally:
            self._files.pop()

    def start(self, name: str, attributes: Attributes, line: int) -> None:
        if self.skipping:
            self.skipping += 1
            return
        place = _Place(self._files[-1].name, line)
        self.route_elements += name in ("route", *_SENDERS)
        if name == "route":
            self._route(place, attributes)
        elif name in _SENDERS:
            self._vehicle = _Holder(place, self._interval | attributes)
            if "route" in attributes:
                self._vehicle.choices.append((attributes["route"], 1))
            if attributes.get("reroute") in _TRUE:
                self.at_run_time["reroute"] = None
        elif name == "routeDistribution":
            self._distribution = _Holder(place, attributes)
            routes, weights = attributes.get("routes", "").split(), attributes.get("probabilities", "").split()
            if weights and len(weights) != len(routes):
                raise InputError(str(place), "routes and probabilities differ in number; give one for each route")
            for route, weight in zip(routes, weights or ["1"] * len(routes), strict=True):
                self._distribution.choices.append((route, number(str(place), "probabilities", weight)))
        elif name == "interval":
            self._interval = {key: attributes[key] for key in ("begin", "end") if key in attributes}
        elif name in ("vType", "vTypeDistribution"):
            self._schedule.start_type(name, str(place), attributes)
        elif name == "stop" and (attributes.get("jump", "-1")[:1] != "-" or "jumpUntil" in attributes):
            if self._vehicle:
                self._vehicle.jumps = True
            self._jumping.add(self._open_route)
        elif name == "param" and _DEVICE.fullmatch(key := attributes.get("key", "")):
            if attributes.get("value") not in ("false", "0"):
                self.at_run_time[key] = None
        elif name in _NOT_VEHICLES:
            self.others += 1
            self.skipping = 1
        elif name in _CHANGE_TRAFFIC:
            self.at_run_time[name] = None
            self.skipping = 1
        elif name == "include":
            self._include(place, attributes.get("href", ""))

    def _include(self, place: _Place, name: str) -> None:
        path = self._files[-1].path.parent / name
        if not os.path.isfile(path):
            raise InputError(
                str(place), f"the include of {quoted(name)} is not followed, as there is no such file; correct it"
            )
        if os.path.realpath(path) in self._included or len(self._files) >= limits.XML_DEPTH:
            raise InputError(str(place), f"{quoted(name)} is included twice, or too deep; include each file once")
        self._included.add(os.path.realpath(path))
        self.read(Source(path))

    def end(self, name: str) -> None:
        if self.skipping:
            self.skipping -= 1
        elif name == "route":
            self._open_route = None
        elif name == "vTypeDistribution":
            self._schedule.end_types()
        elif name == "interval":
            self._interval = {}
        elif name == "routeDistribution" and self._distribution:
            if self._vehicle:
                self._vehicle.choices += self._distribution.choices
            else:
                self._define(self._distribution)
            self._distribution = None
        elif name in _SENDERS and self._vehicle:
            self._send(name, self._vehicle)
            self._vehicle = None

    def _route(self, place: _Place, attributes: Attributes) -> None:
        # A vehicle between zones starts on a stand-in route from the one zone to the other.
        if (
            "replacedOnEdge" in attributes
            or "replacedAtTime" in attributes
            or _ZONE_TO_ZONE.fullmatch(attributes.get("edges", ""))
        ):
            self.replaced += 1
            return
        choice: _Choice = attributes.get("refId") or self._split(place, attributes)
        self._open_route = choice
        holder = self._distribution or self._vehicle
        if holder:
            holder.choices.append((choice, number(str(place), "probability", attributes.get("probability", "1"))))
        if not self._vehicle and (not holder or ("id" in attributes and "refId" not in attributes)):
            self._define(_Holder(place, attributes, [(choice, 1)]))
        elif not self._vehicle and self._distribution:
            self._first.setdefault(choice, (self._distribution.attributes.get("id", ""), place))

    def _split(self, place: _Place, attributes: Attributes) -> tuple[str, ...]:
        key = attributes.get("edges", ""), attributes.get("repeat", "0")
        if key not in self._edges:
            edges = tuple(sys.intern(edge) for edge in key[0].split() if not edge.startswith(":"))
            if not edges:
                raise InputError(str(place), "the route has no edges; list them in its `edges` attribute")
            passes = int(number(str(place), "repeat", key[1])) + 1
            self._count_passes(str(place), passes * len(edges))
            self._edges[key] = edges * passes
        return self._edges[key]

    def _count_passes(self, place: str, passes: int) -> None:
        self._passes += passes
        if passes > limits.ROUTE_LINKS or self._passes > limits.TOTAL_ROUTE_LINKS:
            raise too_long(place)

    def _define(self, holder: _Holder) -> None:
        name = holder.attributes.get("id", "")
        if not name.strip():
            raise InputError(str(holder.place), "a route or distribution outside a vehicle has no id; give it one")
        if self._named.setdefault(name, holder).choices != holder.choices:
            first = self._named[name].place
            raise InputError(str(holder.place), f"{quoted(name)} is already defined in {first}; give each its own id")
        if len(holder.choices) == 1:
            self._first.setdefault(holder.choices[0][0], (name, holder.place))

    def _send(self, kind: str, vehicle: _Holder) -> None:
        attributes, place = vehicle.attributes, str(vehicle.place)
        size = self._schedule.size(kind, place, attributes, routed=bool(vehicle.choices))
        if size is None:
            return
        if not vehicle.choices:
            self.unrouted[kind] += 1
            self.unrouted_vehicles += size
            return
        self._senders += 1
        zones = attributes.get("fromTaz", ""), attributes.get("toTaz", "")
        cut = self._index(place, attributes, "departEdge"), self._index(place, attributes, "arrivalEdge")
        for choice, share in _shares(vehicle):
            use = _Use(choice, zones, cut, vehicle.jumps)
            self._flows[use] = self._flows.get(use, 0) + size * share
            if choice not in self._first:
                self._first[choice] = attributes.get("id", "").strip() or kind, vehicle.place

    def _index(self, place: str, attributes: Attributes, name: str) -> int | None:
        if attributes.get(name) in ("random", "free"):
            self.at_run_time[f"{name}={attributes[name]}"] = None
            return None
        return int(number(place, name, attributes[name])) if name in attributes else None

    def _resolve(self, choice: _Choice, place: _Place, depth: int = 0) -> list[tuple[tuple[str, ...], float]]:
        if not isinstance(choice, str):
            return [(choice, 1)]
        if choice not in self._named:
            raise InputError(
                str(place),
                f"route {quoted(choice)} is not defined; if another file holds it, give their folder or .sumocfg file",
            )
        holder = self._named[choice]
        if depth > 1 or (depth and len(holder.choices) > 1):
            raise InputError(str(holder.place), "a distribution refers to a distribution; refer to routes only")
        return [
            (edges, share * part)
            for inner, share in _shares(holder)
            for edges, part in self._resolve(inner, holder.place, depth + 1)
        ]

    def drafts(self, name: str, context: Context) -> list[Draft]:
        found: dict[tuple[tuple[str, ...], _Zones], Draft] = {}

        def draft(whole: tuple[str, ...], edges: tuple[str, ...], zones: _Zones) -> Draft:
            if (edges, zones) not in found:
                self._count_passes(name, len(edges) if edges != whole else 0)
                label, place = self._first[whole]
                origin, destination = zones[0] or edges[0], zones[1] or edges[-1]
                found[edges, zones] = Draft(label, place.file, place.line, edges, (), origin, destination)
            found[edges, zones].jumps |= whole in self._jumping
            return found[edges, zones]

        driven = set()
        for use, flow in self._flows.items():
            for edges, share in self._resolve(use.choice, self._first[use.choice][1]):
                driven.add(edges)
                route = draft(edges, _driven_part(self._first[edges][1], edges, *use.cut), use.zones)
                route.flow = (route.flow or 0) + flow * share
                route.jumps |= use.jumps
                route.placeholder = not route.flow
        driven.update(edges for edges, _ in found)
        unused = [edges for edges in self._first if not isinstance(edges, str) and edges not in driven]
        idle = [draft(edges, edges, ("", "")) for edges in unused]
        if jumping := sum(route.jumps for route in found.values()):
            context.note(name, f"allowed gaps in {count(jumping, 'route')} with a stop that jumps")
        if self._senders or self._schedule.outside:
            if self._senders > len(driven):
                context.note(name, f"merged the identical routes of {self._senders:,} vehicles and flows")
            for route in idle:
                route.flow = 0
            if idle:
                names = some(route.id for route in idle)
                context.note(
                    name, f"kept {count(len(idle), 'named route')} that no vehicle takes, with flow 0: {names}"
                )
        return list(found.values())


def _driven_part(place: _Place, edges: tuple[str, ...], first: int | None, last: int | None) -> tuple[str, ...]:
    """A vehicle whose arrivalEdge is behind it leaves the road at the end of its first edge."""
    if max(first or 0, last or 0) >= len(edges):
        raise InputError(str(place), "a departEdge or arrivalEdge lies past the end of this route; count from 0")
    return edges[first : None if last is None else max(first or 0, last) + 1]


def _shares(holder: _Holder) -> list[tuple[_Choice, float]]:
    if len(holder.choices) == 1:
        return [(holder.choices[0][0], 1)]
    total = sum(weight for _, weight in holder.choices)
    if not total:
        raise InputError(str(holder.place), "no route here has a probability above zero; give one")
    return [(choice, weight / total) for choice, weight in holder.choices]
