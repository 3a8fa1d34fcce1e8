"""O-D demand, from TNTP trips or a table."""

from collections.abc import Iterator

from nslp.errors import InputError
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.networks.graph import Graph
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


def read_demand(source: Source, graph: Graph, context: Context) -> dict[tuple[str, str], float]:
    """Trips between different zones. Where the network has no zones, or the table names nodes, each node is one."""
    if source.kind is Kind.TNTP_NETWORK:
        raise InputError(source.name, "this is a TNTP network; give the trips, usually NAME_trips.tntp, here")
    if source.kind is Kind.TNTP_TRIPS:
        entries = read_tntp_trips(source, context)
    else:
        entries = _read_table(source, graph, context)
    if not graph.nodes.zones:
        graph.nodes.zones = {node: [node] for arc in graph.arcs.values() for node in (arc.from_node, arc.to_node)}
    known = Known(graph.nodes.zones)
    demand: dict[tuple[str, str], float] = {}
    within = lost = 0.0
    strangers: dict[str, str] = {}
    for place, origin, destination, trips in entries:
        start, end = known.find(origin), known.find(destination)
        if origin == destination or not trips:
            within += trips
        elif start and end:
            demand[start, end] = demand.get((start, end), 0) + trips
        else:
            strangers.setdefault(destination if start else origin, place)
            lost += trips
    if lost > sum(demand.values()):
        zone, place = next(iter(strangers.items()))
        raise InputError(place, f"zone {quoted(zone)} is not on {graph.name}; give the demand of that network")
    if lost:
        context.note(source.name, f"left out {lost:,.2f} trips of zones that no link reaches: {some(strangers)}")
    if within:
        context.note(source.name, f"left out {within:,.2f} trips that stay within their zone")
    if not demand:
        raise InputError(source.name, "it has no trips between different zones; give a file that does")
    return demand


def _read_table(source: Source, graph: Graph, context: Context) -> Iterator[tuple[str, str, str, float]]:
    table = read_table(source, _DEMAND, context)
    table.check_width()
    if "node" in table.key("origin"):
        graph.nodes.zones = {}
    origins, destinations = (cells.ids(table, table.index(role)) for role in ("origin", "destination"))
    trips = cells.numbers(table, "flow")
    return ((table.place(row), origins[row], destinations[row], trips[row] or 0) for row in range(len(trips)))
