"""MATSim plans. Legs are counted as they stream by, so memory follows the distinct routes."""

import re
import sys
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.dialect import Context, some
from nslp.formats.networks.graph import Graph
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.routes.merge import too_long
from nslp.formats.tables.source import Source
from nslp.formats.tables.xml_stream import Attributes, stream

# These may be routed on the network, yet put no plate of their own on it.
_NO_VEHICLE = re.compile(r".*(walk|bike|bicycle|passenger|scooter).*|ride|pt|bus|tram|train|rail|subway|ferry", re.I)
_ALWAYS_ON_ROADS = ("car", "truck", "freight")


@dataclass(slots=True)
class _Leg:
    line: int
    mode: str
    start: str
    end: str = ""
    kind: str = ""
    path: str = ""


def read_matsim_plans(source: Source, graph: Graph | None, context: Context) -> Drafts:
    reader = _Reader(source.name, graph, by_nodes=source.root == "plans")
    stream(source, reader.start, on_text=reader.end)
    unrouted = f"{count(reader.unrouted, 'leg')} by car with no route"
    if not reader.routes:
        found = f"it has {unrouted}" if reader.unrouted else "no selected plan drives along the network"
        raise InputError(source.name, f"{found}; run MATSim and give its output_plans.xml.gz")
    context.note(
        source.name,
        f"counted one vehicle for each leg of the selected plans, {_by_mode(reader.counted)}; a sample of the "
        "population is not scaled up",
    )
    if reader.others:
        context.note(
            source.name, f"left out legs that put no vehicle of their own on the roads: {_by_mode(reader.others)}"
        )
    if reader.standing:
        context.note(source.name, f"left out {count(reader.standing, 'leg')} within one link")
    if reader.unrouted:
        text = f"left out {unrouted}; to include them, give MATSim's output_plans.xml.gz"
        context.note_loss(source.name, text, reader.unrouted, reader.unrouted + reader.counted.total())
    return Drafts(source.name, "MATSim plans", list(reader.routes.values()), unit="line", loose_ids=True)


def _by_mode(legs: Counter[str]) -> str:
    return ", ".join(f"{number:,} by {some([mode])}" for mode, number in legs.most_common(10))


class _Reader:
    def __init__(self, name: str, graph: Graph | None, *, by_nodes: bool) -> None:
        self.routes: dict[tuple[str, ...], Draft] = {}
        self.counted: Counter[str] = Counter()
        self.others: Counter[str] = Counter()
        self.unrouted = self.standing = self._passes = 0
        self._name, self._graph, self._by_nodes = name, graph, by_nodes
        self._person = self._link = ""
        self._legs: list[_Leg] = []
        self._selected: list[_Leg] | None = None

    def start(self, name: str, attributes: Attributes, line: int) -> None:
        if name == "person":
            self._person, self._selected = attributes.get("id", "").strip() or "person", None
        elif name == "plan":
            self._legs = []
            # As in MATSim, the first plan is the selected one unless another says that it is.
            if self._selected is None or attributes.get("selected") == "yes":
                self._selected = self._legs
        elif name in ("activity", "act"):
            self._link = attributes.get("link", "")
            if self._legs and not self._legs[-1].end:
                self._legs[-1].end = self._link
        elif name == "leg":
            self._legs.append(_Leg(line, attributes.get("mode", "car"), self._link))
        elif name == "route" and self._legs:
            leg = self._legs[-1]
            leg.kind = attributes.get("type", "links")
            leg.start, leg.end = attributes.get("start_link", leg.start), attributes.get("end_link", "")

    def end(self, name: str, text: str) -> None:
        if name == "route" and self._legs:
            self._legs[-1].path = text
        elif name == "person":
            for number, leg in enumerate(self._selected or (), 1):
                self._count(leg, f"{self._person}_{number}")

    def _count(self, leg: _Leg, name: str) -> None:
        on_roads = leg.kind == "links" and bool(leg.path) and not _NO_VEHICLE.fullmatch(leg.mode)
        if not on_roads and leg.mode not in _ALWAYS_ON_ROADS:
            self.others[leg.mode] += 1
            return
        links = self._links(leg) if on_roads else ()
        if len(links) > 1:
            self.counted[leg.mode] += 1
            if links not in self.routes:
                self._passes += len(links)
                if len(links) > limits.ROUTE_LINKS or self._passes > limits.TOTAL_ROUTE_LINKS:
                    raise too_long(f"{self._name}, line {leg.line}")
                self.routes[links] = Draft(name, self._name, leg.line, links, (), links[0], links[-1])
            self.routes[links].flow = (self.routes[links].flow or 0) + 1
        elif links or (leg.start and leg.start == leg.end):
            self.standing += 1
        else:
            self.unrouted += 1

    def _links(self, leg: _Leg) -> tuple[str, ...]:
        steps = list(map(sys.intern, leg.path.split()))
        if self._by_nodes:
            place = f"{self._name}, line {leg.line}"
            if self._graph is None:
                raise InputError(place, "plans of version 4 list nodes; give the network with --links")
            steps = [self._graph.arc_between(place, *step) for step in pairwise(steps)]
            return tuple(filter(None, (leg.start, *steps, leg.end)))
        # MATSim itself takes the first and last link from the list, which holds them too.
        return tuple(steps)
