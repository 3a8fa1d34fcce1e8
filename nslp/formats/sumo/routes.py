"""SUMO route files. Vehicles are counted as they stream by, so memory follows the distinct routes."""

import math
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.routes.merge import too_long
from nslp.formats.tables.source import Source
from nslp.formats.tables.xml_stream import Attributes, stream

_DAY = 86400
_NOT_VEHICLES = ("person", "personFlow", "container", "containerFlow")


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


def read_sumo_routes(sources: Sequence[Source], name: str, context: Context) -> Drafts:
    reader = _Reader()
    for source in sources:
        reader.file = source.name
        stream(source, reader.start, reader.end)
    drafts = Drafts(name, "SUMO routes", reader.drafts(name, context), unit="line", loose_ids=True)
    unrouted = " and ".join(count(number, kind) for kind, number in reader.unrouted.items())
    if not drafts.routes:
        found = f"it has {unrouted} but no route" if unrouted else "it has no SUMO routes"
        raise InputError(name, f"{found}; compute routes with SUMO's duarouter and give its output")
    if unrouted:
        context.note(name, f"left out {unrouted} with no route; to include them, run SUMO's duarouter first")
    if reader.others:
        context.note(name, f"left out {count(reader.others, 'person or container element')}")
    if reader.replaced:
        context.note(name, f"left out {count(reader.replaced, 'route')} replaced on the way")
    if reader.endless:
        context.note(name, f"took {count(reader.endless, 'flow')} with no end to last 24 hours, as SUMO does")
    return drafts


class _Reader:
    def __init__(self) -> None:
        self.file = ""
        self.unrouted: Counter[str] = Counter()
        self.others = self.replaced = self.endless = 0
        self._vehicle: _Holder | None = None
        self._distribution: _Holder | None = None
        self._interval: Attributes = {}
        self._skipping = False
        self._senders = self._passes = 0
        self._edges: dict[tuple[str, str], tuple[str, ...]] = {}
        self._named: dict[str, _Holder] = {}
        self._flows: dict[tuple[_Choice, _Zones], float] = {}
        self._first: dict[_Choice, tuple[str, _Place]] = {}

    def start(self, name: str, attributes: Attributes, line: int) -> None:
        if self._skipping:
            return
        place = _Place(self.file, line)
        if name == "route":
            self._route(place, attributes)
        elif name in ("vehicle", "flow", "trip"):
            self._vehicle = _Holder(place, self._interval | attributes)
            if "route" in attributes:
                self._vehicle.choices.append((attributes["route"], 1))
        elif name == "routeDistribution":
            self._distribution = _Holder(place, attributes)
            routes, weights = attributes.get("routes", "").split(), attributes.get("probabilities", "").split()
            if weights and len(weights) != len(routes):
                raise InputError(str(place), "routes and probabilities differ in number; give one for each route")
            for route, weight in zip(routes, weights or ["1"] * len(routes), strict=True):
                self._distribution.choices.append((route, _number(place, "probabilities", weight)))
        elif name == "interval":
            self._interval = {key: attributes[key] for key in ("begin", "end") if key in attributes}
        elif name in _NOT_VEHICLES or name == "calibrator":
            self.others += name != "calibrator"
            self._skipping = True
        elif name == "include":
            raise InputError(
                str(place), "included files are not followed; put the route files in one folder and give it"
            )

    def end(self, name: str) -> None:
        if name in _NOT_VEHICLES or name == "calibrator":
            self._skipping = False
        elif self._skipping:
            return
        elif name == "interval":
            self._interval = {}
        elif name == "routeDistribution" and self._distribution:
            if self._vehicle:
                self._vehicle.choices += self._distribution.choices
            else:
                self._define(self._distribution)
            self._distribution = None
        elif name in ("vehicle", "flow", "trip") and self._vehicle:
            self._send(name, self._vehicle)
            self._vehicle = None

    def _route(self, place: _Place, attributes: Attributes) -> None:
        if "replacedOnEdge" in attributes:
            self.replaced += 1
            return
        choice: _Choice = attributes.get("refId") or self._split(place, attributes)
        holder = self._distribution or self._vehicle
        if holder:
            holder.choices.append((choice, _number(place, "probability", attributes.get("probability", "1"))))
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
            passes = int(_number(place, "repeat", key[1])) + 1
            self._passes += passes * len(edges)
            if passes * len(edges) > limits.ROUTE_LINKS or self._passes > limits.TOTAL_ROUTE_LINKS:
                raise too_long(str(place))
            self._edges[key] = edges * passes
        return self._edges[key]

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
        if not vehicle.choices:
            self.unrouted[kind] += 1
            return
        self._senders += 1
        attributes = vehicle.attributes
        size = self._size(vehicle) if kind == "flow" else 1
        zones = attributes.get("fromTaz", ""), attributes.get("toTaz", "")
        for choice, share in _shares(vehicle):
            self._flows[choice, zones] = self._flows.get((choice, zones), 0) + size * share
            if choice not in self._first:
                self._first[choice] = attributes.get("id", "").strip() or kind, vehicle.place

    def _size(self, flow: _Holder) -> float:
        place, given = flow.place, flow.attributes
        if "number" in given:
            return _number(place, "number", given["number"])
        begin = _seconds(place, "begin", given.get("begin", "0"))
        self.endless += "end" not in given
        span = _seconds(place, "end", given["end"]) - begin if "end" in given else _DAY
        if span < 0:
            raise InputError(str(place), "the flow ends before it begins; correct `begin` or `end`")
        for name, unit in (("vehsPerHour", 3600), ("perHour", 3600), ("probability", 1)):
            if name in given:
                return _number(place, name, given[name]) * span / unit
        if random := re.fullmatch(r"exp\((.*)\)", given.get("period", "")):
            return _number(place, "period", random[1]) * span
        if "period" in given and (period := _seconds(place, "period", given["period"])) >= 0.001:
            return math.ceil(round(span / period, 6))
        raise InputError(str(place), "the flow has no size; give a number, vehsPerHour, period or probability")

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

        def draft(edges: tuple[str, ...], zones: _Zones) -> Draft:
            if (edges, zones) not in found:
                label, place = self._first[edges]
                origin, destination = zones[0] or edges[0], zones[1] or edges[-1]
                found[edges, zones] = Draft(label, place.file, place.line, edges, (), origin, destination)
            return found[edges, zones]

        for (choice, zones), flow in self._flows.items():
            for edges, share in self._resolve(choice, self._first[choice][1]):
                route = draft(edges, zones)
                route.flow = (route.flow or 0) + flow * share
        driven = {edges for edges, _ in found}
        idle = [draft(edges, ("", "")) for edges in self._first if not isinstance(edges, str) and edges not in driven]
        if self._senders:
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


def _shares(holder: _Holder) -> list[tuple[_Choice, float]]:
    if len(holder.choices) == 1:
        return [(holder.choices[0][0], 1)]
    total = sum(weight for _, weight in holder.choices)
    if not total:
        raise InputError(str(holder.place), "no route here has a probability above zero; give one")
    return [(choice, weight / total) for choice, weight in holder.choices]


def _number(place: _Place, name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e15:
        raise InputError(str(place), f"{name}={quoted(text)} is not a number of zero or more; correct it")
    return value


def _seconds(place: _Place, name: str, text: str) -> float:
    """Seconds, or a time written h:m:s or d:h:m:s."""
    parts = text.split(":")
    if len(parts) not in (3, 4):
        return _number(place, name, text)
    return sum(_number(place, name, part) * unit for part, unit in zip(parts[::-1], (1, 60, 3600, _DAY), strict=False))
