"""A road network as read, before its coordinates are settled."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from nslp.errors import InputError
from nslp.formats.dialect import quoted
from nslp.formats.tables.cells import Known
from nslp.problem import both_ways

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Arc:
    """One direction of a link. `time` is None where it is unknown or a car cannot pass.

    `length` is in the file's own unit.
    """

    id: str
    from_node: str
    to_node: str
    shape: tuple[Point, ...] = ()
    connector: bool = False
    time: float | None = None
    name: str = ""
    length: float | None = None

    def reversed(self) -> "Arc":
        return replace(self, from_node=self.to_node, to_node=self.from_node, shape=self.shape[::-1])


def directed_id(link: str, start: str, end: str) -> str:
    """The id of one direction of a link whose two directions share a number. `ab` leaves the lower node."""
    return f"{link}:{'ab' if (len(start), start) <= (len(end), end) else 'ba'}"


@dataclass
class Nodes:
    """A node table. `zones` gives each zone's nodes; `centroids` only start or end a route.

    `zoned` are the nodes that lie in a zone, even where only its centroid stands for it.
    """

    points: dict[str, Point] = field(default_factory=dict)
    zones: dict[str, list[str]] = field(default_factory=dict)
    centroids: set[str] = field(default_factory=set)
    zoned: set[str] = field(default_factory=set)
    crs: str | None = None


@dataclass(frozen=True)
class Placement:
    """What SUMO did to a network's points besides projecting them.

    Attributes:
        offset: Added after the projection.
        rotation: Degrees by which longitude and latitude were turned about (0, 0) before it.
        bounds: The corners of the original points.
    """

    offset: Point = (0.0, 0.0)
    rotation: float = 0.0
    bounds: tuple[Point, Point] | None = None


@dataclass
class Graph:
    """Arcs by id. `directions` gives the arcs that an id in a route may mean: two for a two-way link.

    Attributes:
        metres: The length unit that the file states or its format fixes.
        backward: One-way links that run from the file's to-node to its from-node.
        nameless: The file gives no link ids, so a list of nodes takes the shortest of parallel links.
        as_drawn: The file gives no directions, so links were taken to run as their lines were drawn.
    """

    name: str
    format: str
    arcs: dict[str, Arc] = field(default_factory=dict)
    directions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    nodes: Nodes = field(default_factory=Nodes)
    crs: str | None = None
    placement: Placement = field(default_factory=Placement)
    metres: float | None = None
    backward: set[str] = field(default_factory=set)
    nameless: bool = False
    as_drawn: bool = False

    def add(self, place: str, arc: Arc, *, two_way: bool = False) -> None:
        arcs = [arc]
        if two_way:
            there, back = both_ways(arc.id)
            arcs = [replace(arc, id=there), replace(arc.reversed(), id=back)]
        meanings = {one.id: (one.id,) for one in arcs} | {arc.id: tuple(one.id for one in arcs)}
        for name in meanings:
            if name in self.directions:
                raise InputError(
                    place, f"link {quoted(name)} is listed twice; give each link, and each direction, its own id"
                )
        self.directions.update(meanings)
        self.arcs.update((one.id, one) for one in arcs)

    def both_ways(self) -> "Graph":
        graph = replace(self, arcs={}, directions={}, as_drawn=False)
        for arc in self.arcs.values():
            graph.add(self.name, arc, two_way=True)
        return graph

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

    def arcs_between(self, start: str, end: str) -> list[str]:
        return self.between.get((self.known_nodes.find(start) or start, self.known_nodes.find(end) or end), [])

    def arc_between(self, place: str, start: str, end: str) -> str:
        arcs = self.arcs_between(start, end)
        if len(arcs) == 1:
            return arcs[0]
        span = f"from node {quoted(start)} to node {quoted(end)} in {self.name}"
        if arcs:
            raise InputError(place, f"links {quoted(arcs[0])} and {quoted(arcs[1])} both run {span}; give link ids")
        raise InputError(place, f"no link runs {span}; correct the nodes, or add the link there")
