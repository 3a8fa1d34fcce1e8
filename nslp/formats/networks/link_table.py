"""Link tables: a network's links, their prices and site rules, or both."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.dialect import Context
from nslp.formats.networks.geometry import parse_line
from nslp.formats.networks.graph import Arc, Graph, Point
from nslp.formats.networks.lengths import drawn_length, metres_in
from nslp.formats.networks.link_ids import (
    BACKWARD,
    BOTH,
    ENDS,
    FORWARD,
    ends,
    is_keyed,
    is_visum,
    link_ids,
    row_ids,
    ways,
)
from nslp.formats.networks.travel_times import Times, travel_times
from nslp.formats.tables import cells
from nslp.formats.tables.source import Kind, Source
from nslp.formats.tables.table import Schema, Table, read_table
from nslp.problem import both_ways

RULE_ROLES = ("scanner_cost", "counter_cost", "existing", "allowed")
_ROLES = (
    *("link_id", "from_node_id", "to_node_id", *RULE_ROLES, "directed", "dir_flag", "geometry", "geometry_id"),
    *("facility_type", "allowed_uses", "travel_time", "length", "free_speed", "lanes", "street_name"),
)
# A centimetre in degrees: no more than the noise of saving a layer.
_SAME_POINT_DECIMALS = 7


def _fits(roles: Collection[str], _: Sequence[str]) -> bool:
    return "link_id" in roles or ("from_node_id" in roles and "to_node_id" in roles)


def _fits_layer(roles: Collection[str], header: Sequence[str]) -> bool:
    return _fits(roles, header) or "geometry" in roles


_LAYERS = (Kind.JSON, Kind.LAYERS)
_LINKS = Schema(
    "links",
    _ROLES,
    _fits,
    "from_node_id and to_node_id may stand in for link_id",
)


def read_link_table(source: Source, context: Context) -> Table:
    table = read_table(source, replace(_LINKS, fits=_fits_layer) if source.kind in _LAYERS else _LINKS, context)
    table.check_width()
    if not table.rows:
        table.note("it has a header and no links")
    if is_visum(table):
        table.claim("link_id", "no")
    elif source.kind in _LAYERS and not is_keyed(table):
        table.claim("link_id", "linkno", "no", "objectid", "fid")
    if any(role in table for role in ENDS):
        # The missing value of GMNS.
        table.clear("nan", but=("link_id", *ENDS))
    return table


def has_ends(table: Table) -> bool:
    """Whether the table is a network."""
    given = [role for role in ENDS if role in table]
    if len(given) == 1:
        missing = ENDS[given == ["from_node_id"]]
        table.note(f"with no {missing} column it is no network; if it has one, set --column {missing}=HEADER")
    if len(given) < 2:
        return False
    start, end = map(table.index, ENDS)
    blank = [row for row, found in enumerate(table.rows) if not (found[start].strip() and found[end].strip())]
    if 0 < len(blank) < len(table.rows):
        if not any(role in table for role in RULE_ROLES):
            raise InputError(table.place(blank[0]), "the link lacks an end; give both of its nodes")
        table.note(f"row {table.numbers[blank[0]]} lacks a node, so routes are not checked against it or drawn on it")
    return bool(table.rows) and not blank


def is_gmns(table: Table) -> bool:
    return table.key("from_node_id") == "fromnodeid" and any(
        role in table for role in ("directed", "dir_flag", "free_speed", "facility_type")
    )


def add_ends(table: Table) -> bool:
    """Make a network of a layer that has lines and no nodes, if it is one: links meet where their lines end."""
    lines = list(map(parse_line, cells.labels(table, "geometry")))
    if any(role in table for role in ENDS) or not any(lines):
        return False
    if not all(lines):
        raise InputError(table.place(lines.index(())), "the link has no line and no nodes; draw it, or remove it")
    nodes: dict[Point, str] = {}
    width = len(table.header)
    for row, line in zip(table.rows, lines, strict=True):
        points = ((round(x, _SAME_POINT_DECIMALS), round(y, _SAME_POINT_DECIMALS)) for x, y in (line[0], line[-1]))
        row[width:] = [nodes.setdefault(point, f"n{len(nodes) + 1}") for point in points]
    table.header += ("start", "end")
    table.claims.update(from_node_id=[width], to_node_id=[width + 1])
    table.note("with no from_node_id and to_node_id, links meet where their lines end")
    if ways(table) is None:
        table.note("with no directed or oneway column, links run as their lines are drawn")
    return True


def read_graph(table: Table, shapes: Mapping[str, str], groups: Mapping[str, str], *, timed: bool) -> Graph:
    """The network of a table that has link ends.

    `shapes` holds the WKT of each GMNS geometry id, and `groups` the uses of each use group.
    """
    graph = Graph(table.name, table.format or ("GMNS network" if is_gmns(table) else "link table"), crs=table.crs)
    graph.nameless = "link_id" not in table
    for role in ENDS:
        cells.ids(table, table.index(role))
    lines = _shapes(table, shapes)
    connectors = ["connector" in kind for kind in cells.labels(table, "facility_type")]
    streets = list(map(_street, cells.free_text(table, "street_name")))
    lengths, graph.metres = _lengths(table)
    times: Times = [None] * len(table.rows)
    back_times = times
    if timed:
        geographic = all(abs(x) <= 180 and abs(y) <= 90 for line in lines for x, y in line)
        drawn = [drawn_length(line, geographic=geographic) if line else None for line in lines]
        times, back_times = travel_times(table, groups, drawn, connectors)
    runs = ways(table) or [FORWARD] * len(table.rows)
    links, names, keyed = link_ids(table), row_ids(table), is_keyed(table)
    for row, (name, (start, end)) in enumerate(zip(names, ends(table), strict=True)):
        arc = Arc(name, start, end, lines[row], connectors[row], times[row], streets[row], lengths[row])
        if runs[row] == BACKWARD:
            arc = replace(arc.reversed(), time=back_times[row])
            graph.backward.add(name)
        two_way = runs[row] == BOTH and name == links[row]
        graph.add(table.place(row), arc, two_way=two_way)
        if name != links[row]:
            graph.directions[links[row]] = both_ways(links[row])
        elif two_way and back_times[row] != times[row]:
            graph.arcs[f"{name}:ba"] = replace(graph.arcs[f"{name}:ba"], time=back_times[row])
    for name, (start, end) in zip(names, ends(table), strict=True) if keyed else ():
        if f"{name}:ba" in graph.arcs:
            graph.directions.setdefault(f"{end}-{start}-{name.rpartition('-')[2]}", (f"{name}:ba",))
    if shared := sum(name != link for name, link in zip(names, links, strict=True)) // 2:
        table.note(f"{count(shared, 'link')} listed each way became ID:ab, from the lower node, and ID:ba")
    elif two_ways := runs.count(BOTH):
        table.note(f"{count(two_ways, 'two-way link')} became ID:ab, from the from-node, and ID:ba, back to it")
    if graph.backward:
        table.note(f"took {count(len(graph.backward), 'link')} to run only from the to-node to the from-node")
    return graph


def _street(text: str) -> str:
    """OSMnx lists the names of the ways that it joined into one edge."""
    if text[:1] + text[-1:] != "[]":
        return text
    return " / ".join(name.strip(" '\"") for name in text[1:-1].split(","))


def _lengths(table: Table) -> tuple[Sequence[float | None], float | None]:
    """The lengths, and the metres in their unit. They serve only the site list here, so none stops the reading."""
    try:
        lengths = cells.numbers(table, "length")
    except InputError as error:
        table.note(f"left out the lengths: {error}")
        return [None] * len(table.rows), None
    if "length" not in table:
        return lengths, None
    osmnx = is_keyed(table) or table.has_header("osmid")
    aequilibrae = (table.key("from_node_id"), table.key("length")) == ("anode", "distance")
    return lengths, metres_in(table.header[table.index("length")]) or (1.0 if osmnx or aequilibrae else None)


def _shapes(table: Table, shapes: Mapping[str, str]) -> list[tuple[Point, ...]]:
    texts = [
        own or shapes.get(cells.plain(name), "")
        for own, name in zip(cells.labels(table, "geometry"), cells.labels(table, "geometry_id"), strict=True)
    ]
    lines = list(map(parse_line, texts))
    if broken := sum(bool(text) and not line for text, line in zip(texts, lines, strict=True)):
        table.note(f"the geometry of {count(broken, 'link')} is not a WKT line, and is left off the map")
    flags = cells.labels(table, "dir_flag")
    return [line[::-1] if cells.plain(flag) == "-1" else line for line, flag in zip(lines, flags, strict=True)]
