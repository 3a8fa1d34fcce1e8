"""The network and link tables that --links and --nodes name."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from pathlib import Path

from nslp.errors import InputError
from nslp.formats import folders, side_files
from nslp.formats.dialect import Context, some
from nslp.formats.matsim.network import read_matsim_network
from nslp.formats.networks.graph import Graph, Nodes
from nslp.formats.networks.link_ids import ways
from nslp.formats.networks.link_table import add_ends, has_ends, is_gmns, read_graph, read_link_table
from nslp.formats.networks.node_table import read_node_table
from nslp.formats.networks.rules import has_rules
from nslp.formats.networks.zones import find_centroids, mark_connectors
from nslp.formats.other_formats import refuse_other_xml
from nslp.formats.readings.devices import device_columns
from nslp.formats.sumo.network import read_sumo_network
from nslp.formats.tables import cells
from nslp.formats.tables.headers import NoHeaderError
from nslp.formats.tables.source import Kind, PathOrFrame, Source, folder_of, printable
from nslp.formats.tables.table import Schema, Table, holds_tables, read_table
from nslp.formats.tntp import is_tntp_nodes, read_tntp_network, read_tntp_nodes

_CONNECTORS = Schema("connectors", ("zone_id", "node_id"), lambda roles, _: len(roles) == 2)


def read_links(
    paths: Sequence[PathOrFrame],
    nodes: PathOrFrame | None,
    context: Context,
    *,
    found: Path | None = None,
    timed: bool = False,
) -> tuple[Graph | None, list[Table]]:
    """The network, and all link tables.

    Of several tables with link ends, the last of the longest is the network. One `found` in the folder of the routes
    gives way to a SUMO, MATSim or TNTP network in `paths`.
    """
    sources = [_source(path, f"links frame {number}") for number, path in enumerate(paths, 1)]
    if found and all(map(holds_tables, sources)):
        sources.insert(0, Source(found))
        context.note(sources[0].name, "taken for the network that goes with the routes")
    sources = list({(source.path.resolve(), source.sheet, id(source.frame)): source for source in sources}.values())
    networks = [source for source in sources if not holds_tables(source)]
    tables = {source: read_link_table(source, context) for source in sources if source not in networks}
    if len(networks) > 1:
        raise InputError(networks[1].name, f"{networks[0].name} is already the network; give one network")
    graph = None
    if networks:
        source = networks[0]
        graph = _read_network(source, context, timed=timed)
    elif chosen := _network_table(tables, context, timed=timed):
        source, graph = chosen
    for table in tables.values():
        if not is_gmns(table):
            _note_other_columns(table)
    if graph is not None:
        _find_nodes(graph, source, nodes, context)
        mark_connectors(graph)
        if timed and source.kind is Kind.VISUM:
            _add_visum_zones(graph, source, context)
    elif nodes is not None:
        raise InputError("--nodes", "nodes need links between them; add --links with from_node_id and to_node_id")
    return graph, list(tables.values())


def _note_other_columns(table: Table) -> None:
    if devices := device_columns(table):
        names = some(table.header[index] for index in devices)
        table.note(f"left {names} for reading a survey's files; a saved result keeps no columns about devices")
    table.note_unread(devices)


def _source(path: PathOrFrame, frame_name: str) -> Source:
    if not (folder := folder_of(path)):
        return Source(path, frame_name)
    if found := folders.network_in(folder):
        return Source(found)
    raise InputError(printable(str(folder)), "it holds no link.csv, .net.xml, network.xml or _net.tntp; name the file")


def _read_network(source: Source, context: Context, *, timed: bool) -> Graph:
    if source.kind is Kind.TNTP_TRIPS:
        raise InputError(source.name, "this is a TNTP trips file; give the network, usually NAME_net.tntp, here")
    if source.kind is Kind.TNTP_NETWORK:
        return read_tntp_network(source, context, timed=timed)
    refuse_other_xml(source)
    if source.root == "network":
        return read_matsim_network(source, context, timed=timed)
    if source.root in ("population", "plans"):
        raise InputError(source.name, "these are MATSim plans; give them as ROUTES, and network.xml with --links")
    if timed:
        raise InputError(source.name, "routes are not built on SUMO networks; use its duarouter")
    return read_sumo_network(source)


def _network_table(tables: dict[Source, Table], context: Context, *, timed: bool) -> tuple[Source, Graph] | None:
    def longest(sources: list[Source]) -> Source:
        return max(reversed(sources), key=lambda source: len(tables[source].rows))

    with_ends = [source for source, table in tables.items() if has_ends(table)]
    # A spreadsheet of prices may have a geometry column without being a whole network.
    drawn = [
        source
        for source, table in tables.items()
        if "geometry" in table and (timed or table.crs or table.format or not has_rules(table))
    ]
    if not with_ends and not (drawn and add_ends(tables[longest(drawn)])):
        return None
    source = longest(with_ends or drawn)
    table = tables[source]
    groups = side_files.use_groups(source, table, context) if timed else {}
    graph = read_graph(table, side_files.shapes(source, table, context), groups, timed=timed)
    graph.as_drawn = not with_ends and ways(table) is None
    side_files.apply_config(graph, source, context)
    if timed:
        side_files.note_not_applied(source, context)
    return source, graph


def _find_nodes(graph: Graph, source: Source, given: PathOrFrame | None, context: Context) -> None:
    if given is not None:
        _add_nodes(graph, Source(given, "the nodes frame"), context)
        return
    with side_files.optional(graph.name, "nodes", context):
        if own := _part(source, "node", "nodes"):
            # A graph's nodes may be bare ids.
            with suppress(NoHeaderError):
                _add_nodes(graph, own, context)
        elif beside := side_files.nodes_beside(source):
            _add_nodes(graph, Source(beside), context)
            context.note(graph.name, f"read the nodes from {some([beside.name])} beside it")


def _part(source: Source, *names: str) -> Source | None:
    """Another table of the file that holds the links."""
    for sheet in source.book.sheets if source.book and source.book.format else ():
        if sheet.lower() in names:
            part = copy(source)
            part.name, part.sheet = f"{source.name.removesuffix(f'#{source.sheet}')}#{sheet}", sheet
            return part
    return None


def _add_nodes(graph: Graph, source: Source, context: Context) -> None:
    nodes: Nodes
    tntp = graph.format == "TNTP network"
    if source.kind is Kind.TABLE and is_tntp_nodes(source) and (tntp or _is_bare(source)):
        nodes = read_tntp_nodes(source, context)
    else:
        nodes = read_node_table(source, context)
    find = graph.known_nodes.find
    points = {found: point for name, point in nodes.points.items() if (found := find(name))}
    if nodes.points and not points:
        raise InputError(source.name, f"none of its nodes is in {graph.name}; give that network's nodes")
    # Lines in one coordinate system are not turned to fit nodes in another.
    if graph.crs in (None, nodes.crs) or not nodes.crs or not all(arc.shape for arc in graph.arcs.values()):
        graph.nodes.points.update(points)
    graph.crs = graph.crs or nodes.crs
    graph.nodes.zones = {zone: list(filter(None, map(find, names))) for zone, names in nodes.zones.items()}
    graph.nodes.centroids.update(filter(None, map(find, nodes.centroids)))
    if not tntp:
        find_centroids(graph, context)


def _is_bare(source: Source) -> bool:
    """Written as no delimited table is."""
    line = source.first_line
    return "\t" not in line or line.endswith(";") or not line[0].isalpha()


def _add_visum_zones(graph: Graph, source: Source, context: Context) -> None:
    if part := _part(source, "connector"):
        table = read_table(part, _CONNECTORS, context)
        for zone, node in dict.fromkeys(
            zip(*(cells.optional_ids(table, role) for role in _CONNECTORS.roles), strict=True)
        ):
            graph.nodes.zones.setdefault(zone, []).append(node)
        table.note("a route may start or end at any node that its zone is connected to, and ignores turn bans")
