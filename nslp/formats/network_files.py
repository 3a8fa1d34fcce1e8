"""The network and link tables that --links and --nodes name, with the files that belong to them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nslp.errors import InputError
from nslp.formats import folders
from nslp.formats.dialect import Context, some
from nslp.formats.networks.geometry import LONGITUDE_LATITUDE
from nslp.formats.networks.graph import Graph, Nodes
from nslp.formats.networks.link_table import LINKS, has_ends, is_gmns, read_graph
from nslp.formats.networks.node_table import read_node_table
from nslp.formats.sumo.network import read_sumo_network
from nslp.formats.tables import cells
from nslp.formats.tables.headers import NoHeaderError
from nslp.formats.tables.source import Kind, PathOrFrame, Source, folder_of, printable
from nslp.formats.tables.table import Schema, Table, holds_tables, read_table
from nslp.formats.tntp import is_tntp_nodes, read_tntp_network, read_tntp_nodes

_CONFIG = Schema("settings", ("crs",), lambda roles, _: "crs" in roles, "")
_GEOMETRY = Schema("geometry", ("geometry_id", "geometry"), lambda roles, _: len(roles) == 2, "")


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
    gives way to a SUMO or TNTP network in `paths`.
    """
    sources = [_source(path, f"links frame {number}") for number, path in enumerate(paths, 1)]
    if found and all(map(holds_tables, sources)):
        sources.insert(0, Source(found))
        context.note(sources[0].name, "read as the network that goes with the routes")
    sources = list({(source.path.resolve(), source.sheet, id(source.frame)): source for source in sources}.values())
    networks = [source for source in sources if not holds_tables(source)]
    tables = [(source, _link_table(source, context)) for source in sources if source not in networks]
    if len(networks) > 1:
        raise InputError(networks[1].name, f"{networks[0].name} is already the network; give one network")
    if networks:
        source = networks[0]
        graph = _read_network(source, context, timed=timed)
    elif with_ends := [(source, table) for source, table in tables if has_ends(table)]:
        source, table = max(reversed(with_ends), key=lambda pair: len(pair[1].rows))
        graph = read_graph(table, _shapes(source, table, context), timed=timed)
        graph.crs = _crs(source, context) if _is_named_link(source) else None
    else:
        if nodes is not None:
            raise InputError("--nodes", "nodes need links between them; add --links with from_node_id and to_node_id")
        return None, [table for _, table in tables]
    if nodes is None and (beside := _nodes_beside(source)):
        nodes = beside
        context.note(graph.name, f"read the nodes from {some([beside.name])} beside it")
    if nodes is not None:
        _add_nodes(graph, Source(nodes, "the nodes frame"), context)
    _mark_connectors(graph)
    return graph, [table for _, table in tables]


def _source(path: PathOrFrame, frame_name: str) -> Source:
    if not (folder := folder_of(path)):
        return Source(path, frame_name)
    if found := folders.network_in(folder):
        return Source(found)
    raise InputError(printable(str(folder)), "it holds no link.csv, .net.xml or _net.tntp; name the file")


def _link_table(source: Source, context: Context) -> Table:
    table = read_table(source, LINKS, context)
    table.check_width()
    if not table.rows:
        table.note("it has a header and no links")
    if not is_gmns(table):
        table.note_unread()
    return table


def _read_network(source: Source, context: Context, *, timed: bool) -> Graph:
    if source.kind is Kind.TNTP_TRIPS:
        raise InputError(source.name, "this is a TNTP trips file; give the network, usually NAME_net.tntp, here")
    if source.kind is Kind.TNTP_NETWORK:
        return read_tntp_network(source, context, timed=timed)
    if timed:
        raise InputError(source.name, "routes are built on TNTP and GMNS networks; for SUMO, use its duarouter")
    return read_sumo_network(source)


def _is_named_link(source: Source) -> bool:
    return source.path.name.lower().partition(".")[0] in ("link", "links")


def _nodes_beside(source: Source) -> Path | None:
    """GMNS and TNTP keep a network's nodes in a file of a fixed name."""
    if source.kind is Kind.TNTP_NETWORK and (stem := re.match(r"(.*)_net\.", source.path.name, re.I)):
        return folders.only(source.path.parent, re.escape(stem[1]) + r"_nodes?\.tntp(\.txt)?(\.gz)?", "nodes")
    return folders.only(source.path.parent, folders.NODE_TABLE, "nodes") if _is_named_link(source) else None


def _beside(source: Source, name: str, schema: Schema, context: Context) -> Table | None:
    """A GMNS side table. A file of that name with other content is not ours."""
    for path in folders.matching(source.path.parent, re.escape(name)):
        try:
            return read_table(Source(path), schema, context)
        except NoHeaderError:
            break
    return None


def _crs(source: Source, context: Context) -> str | None:
    table = _beside(source, "config.csv", _CONFIG, context)
    if table and table.rows and (crs := cells.optional_ids(table, "crs")[0]):
        context.note(source.name, f"took the coordinate system {some([crs])} from 'config.csv' beside it")
        return crs
    return None


def _shapes(source: Source, links: Table, context: Context) -> dict[str, str]:
    table = _beside(source, "geometry.csv", _GEOMETRY, context) if "geometry_id" in links else None
    if table is None:
        return {}
    context.note(source.name, "read the shapes from 'geometry.csv' beside it")
    return dict(zip(map(cells.plain, cells.labels(table, "geometry_id")), cells.labels(table, "geometry"), strict=True))


def _add_nodes(graph: Graph, source: Source, context: Context) -> None:
    nodes: Nodes
    if source.kind is Kind.TABLE and is_tntp_nodes(source) and (graph.format == "TNTP network" or _is_bare(source)):
        nodes = read_tntp_nodes(source, context)
    else:
        nodes, geographic = read_node_table(source, context)
        graph.crs = graph.crs or (LONGITUDE_LATITUDE if geographic else None)
    find = graph.known_nodes.find
    points = {found: point for name, point in nodes.points.items() if (found := find(name))}
    if nodes.points and not points:
        raise InputError(source.name, f"none of its nodes is in {graph.name}; give that network's nodes")
    graph.nodes.points.update(points)
    graph.nodes.zones = {zone: list(filter(None, map(find, names))) for zone, names in nodes.zones.items()}
    graph.nodes.centroids.update(filter(None, map(find, nodes.centroids)))
    if not graph.nodes.centroids and graph.format != "TNTP network":
        graph.nodes.centroids = _numbered_centroids(graph)


def _is_bare(source: Source) -> bool:
    """Written as no delimited table is."""
    line = source.first_line
    return "\t" not in line or line.endswith(";") or not line[0].isalpha()


def _numbered_centroids(graph: Graph) -> set[str]:
    """DTALite and TAPLite give a centroid its zone's id. Where such nodes adjoin or abound, they are junctions."""
    nodes = {zone for zone, names in graph.nodes.zones.items() if names == [zone]}
    touches = [(arc.from_node in nodes) + (arc.to_node in nodes) for arc in graph.arcs.values()]
    junctions = len(nodes) < len(graph.nodes.zones) or 2 in touches or 2 * sum(touches) >= len(touches)
    return set() if junctions else nodes


def _mark_connectors(graph: Graph) -> None:
    for name, arc in graph.arcs.items():
        if arc.from_node in graph.nodes.centroids or arc.to_node in graph.nodes.centroids:
            graph.arcs[name] = replace(arc, connector=True)
