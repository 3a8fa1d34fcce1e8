"""O-D demand, from TNTP trips or a table."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.networks.graph import Graph, Nodes
from nslp.formats.tables import cells
from nslp.formats.tables.cells import Known
from nslp.formats.tables.source import Kind, Source
from nslp.formats.tables.table import Schema, read_table
from nslp.formats.tntp import read_tntp_trips

_DEMAND = Schema(
    "demand",
    ("origin", "destination", "flow"),
    lambda roles, _: len(roles) == 3,
)


@dataclass
class Demand:
    """Trips between different zones of the network, and the sum of those of other zones."""

    trips: dict[tuple[str, str], float] = field(default_factory=dict)
    lost: float = 0.0


def read_demand(source: Source, graph: Graph, context: Context) -> Demand:
    """Where the network has no zones, or the table names nodes, each node is one."""
    if source.kind is Kind.TNTP_NETWORK:
        raise InputError(source.name, "this is a TNTP network; give the trips, usually NAME_trips.tntp, here")
    if source.kind is Kind.TNTP_TRIPS:
        entries = read_tntp_trips(source, context)
    else:
        entries = _read_table(source, graph, context)
    nodes = {node: [node] for arc in graph.arcs.values() for node in (arc.from_node, arc.to_node)}
    whose = "zone_id" if graph.nodes.zones else "id"
    stations = {node: [node] for node in _external_stations(graph.nodes, nodes)}
    graph.nodes.zones = (graph.nodes.zones | stations) or nodes
    known = Known(graph.nodes.zones)
    demand = Demand()
    within = 0.0
    strangers: dict[str, str] = {}
    for place, origin, destination, trips in entries:
        start, end = known.find(origin), known.find(destination)
        if origin == destination or not trips:
            within += trips
        elif start and end:
            demand.trips[start, end] = demand.trips.get((start, end), 0) + trips
        else:
            strangers.setdefault(destination if start else origin, place)
            demand.lost += trips
    if demand.lost > sum(demand.trips.values()):
        zone, place = next(iter(strangers.items()))
        raise InputError(
            place,
            f"zone {quoted(zone)} is not on {graph.name}, as no node has that {whose}; give the demand of that network",
        )
    if demand.lost:
        context.note(source.name, f"left out {demand.lost:,.2f} trips, as no node has the {whose} {some(strangers)}")
    if used := dict.fromkeys(zone for pair in demand.trips for zone in pair if zone in stations):
        context.note(source.name, f"no node has the zone_id {some(used)}, so took the node with that id")
    if within:
        context.note(source.name, f"left out {within:,.2f} trips that stay within their zone")
    if not demand.trips:
        raise InputError(source.name, "it has no trips between different zones; give a file that does")
    return demand


def _external_stations(nodes: Nodes, names: Iterable[str]) -> list[str]:
    """Where centroids have their zone's id and most other nodes lie in a zone, the rest go by their id too."""
    outside = [name for name in names if name not in nodes.zones and name not in nodes.zoned]
    by_number = nodes.centroids and nodes.centroids <= nodes.zones.keys()
    return outside if by_number and len(outside) < len(nodes.zoned - nodes.centroids) else []


def _read_table(source: Source, graph: Graph, context: Context) -> Iterator[tuple[str, str, str, float]]:
    table = read_table(source, _DEMAND, context)
    table.check_width()
    if "node" in table.key("origin"):
        graph.nodes.zones = {}
    elif not graph.nodes.zones and "zone" in table.key("origin"):
        table.note("the network has no zones, so each zone is taken to be the node with its id")
    table.clear("nan", but=("origin", "destination"))
    table.note_unread()
    origins, destinations = (cells.ids(table, table.index(role)) for role in ("origin", "destination"))
    trips = cells.numbers(table, "flow")
    if blank := trips.count(None):
        table.note(f"took {count(blank, 'empty volume')} for no trips")
    return ((table.place(row), origins[row], destinations[row], trips[row] or 0) for row in range(len(trips)))
