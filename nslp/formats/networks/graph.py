"""A road network as read, before its coordinates are settled."""

from dataclasses import dataclass, field
from functools import cached_property

from nslp.errors import InputError
from nslp.formats.dialect import quoted
from nslp.formats.tables.cells import Known

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Arc:
    """One direction of a link. `time` is None where it is unknown or a car cannot pass."""

    id: str
    from_node: str
    to_node: str
    shape: tuple[Point, ...] = ()
    connector: bool = False
    time: float | None = None


@dataclass
class Nodes:
    """A node table. `zones` gives each zone's nodes; `centroids` only start or end a route."""

    points: dict[str, Point] = field(default_factory=dict)
    zones: dict[str, list[str]] = field(default_factory=dict)
    centroids: set[str] = field(default_factory=set)


@dataclass
class Graph:
    """Arcs by id. `directions` gives the arcs that an id in a route may mean: two for a two-way link."""

    name: str
    format: str
    arcs: dict[str, Arc] = field(default_factory=dict)
    directions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    nodes: Nodes = field(default_factory=Nodes)
    crs: str | None = None
    offset: Point = (0.0, 0.0)

    def add(self, place: str, arc: Arc, *, two_way: bool = False) -> None:
        arcs = [arc]
        if two_way:
            arcs = [
                Arc(f"{arc.id}:ab", arc.from_node, arc.to_node, arc.shape, arc.connector, arc.time),
                Arc(f"{arc.id}:ba", arc.to_node, arc.from_node, arc.shape[::-1], arc.connector, arc.time),
            ]
        meanings = {one.id: (one.id,) for one in arcs} | {arc.id: tuple(one.id for one in arcs)}
        for name in meanings:
            if name in self.directions:
                raise InputError(
                    place, f"link {quoted(name)} is listed twice; give each link, and each direction, its own id"
                )
        self.directions.update(meanings)
        self.arcs.update((one.id, one) for one in arcs)

    @cached_property
    def known_links(self) -> Known:
        return Known(self.directions)

    @cached_property
    def known_nodes(self) -> Known:
        return Known(node for arc in self.arcs.values() for node in (arc.from_node, arc.to_node))

    @cached_property
    def between(self) -> dict[tuple[str, str], list[str]]:
        found: dict[tuple[str, str], list[str]] = {}
        for arc in self.arcs.values():
            found.setdefault((arc.from_node, arc.to_node), []).append(arc.id)
        return found

    def link(self, place: str, name: str) -> str:
        """The network's own spelling of a link id."""
        found = self.known_links.find(name)
        if found is None:
            raise InputError(place, f"link {quoted(name)} is not in {self.name}; correct the id, or add the link there")
        return found

    def arc_between(self, place: str, start: str, end: str) -> str:
        ends = self.known_nodes.find(start) or start, self.known_nodes.find(end) or end
        arcs = self.between.get(ends, [])
        if len(arcs) == 1:
            return arcs[0]
        span = f"from node {quoted(start)} to node {quoted(end)} in {self.name}"
        if arcs:
            raise InputError(place, f"links {quoted(arcs[0])} and {quoted(arcs[1])} both run {span}; give link ids")
        raise InputError(place, f"no link runs {span}; correct the nodes, or add the link there")
