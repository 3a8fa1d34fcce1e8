"""TNTP networks, trips and node files."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import columns, limits
from nslp.formats.dialect import Context, quoted
from nslp.formats.networks.geometry import LONGITUDE_LATITUDE, parse_points
from nslp.formats.networks.graph import Arc, Graph, Nodes
from nslp.formats.networks.lengths import metres_in
from nslp.formats.tables.source import Source

_TAG = re.compile(r"<([^>]*)>(.*)")
_LENGTH_UNIT = re.compile(r"~.*\blength *\((\w+)\)", re.I)
_LENGTH_FIELD, _TIME_FIELD = 3, 4
_NODE_COLUMNS = ("node_id", "x_coord", "y_coord")
_COST_FACTORS = {"DISTANCE FACTOR": _LENGTH_FIELD, "TOLL FACTOR": 8}


def _lines(source: Source, context: Context, tags: dict[str, str]) -> Iterator[tuple[str, str]]:
    """The place and text of each data line. Metadata goes into `tags`."""
    text, _ = source.text(context.dialect.encoding)
    if text.count("\n") > limits.ROWS:
        raise InputError(source.name, f"it has over {limits.ROWS:,} lines, the limit; split it")
    for number, line in enumerate(text.splitlines(), 1):
        line = line.partition("~")[0].strip()
        if tag := _TAG.match(line):
            tags[" ".join(tag[1].upper().split())] = tag[2].strip()
        elif line.strip(";`\x1a"):
            yield f"{source.name}, line {number}", line


def _number(place: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value >= 0:
        raise InputError(place, f"{quoted(text)} is not a number of zero or more; correct it")
    return value


def _node(place: str, text: str) -> str:
    value = _number(place, text)
    if not value.is_integer():
        raise InputError(place, f"{quoted(text)} is not a node number; correct it")
    return str(int(text) if text.isdecimal() else int(value))


def _fields(line: str) -> list[str]:
    """An empty field shows only between tabs, and only where the row is otherwise a field short."""
    line = line.rstrip("; \t")
    fields, tabbed = line.split(), [field.strip() for field in line.split("\t")]
    return tabbed if len(fields) < len(tabbed) <= 10 and len(fields) == sum(map(bool, tabbed)) > 4 else fields


def read_tntp_network(source: Source, context: Context, *, timed: bool) -> Graph:
    """Links are numbered from 1 in the order of the file."""
    graph = Graph(source.name, "TNTP network")
    tags: dict[str, str] = {}
    instant = set()
    for place, line in _lines(source, context, tags):
        fields = _fields(line)
        if not graph.arcs and fields[0][0].isalpha():
            continue
        if len(fields) <= _TIME_FIELD:
            raise InputError(place, "the row is short; give both nodes, capacity, length and free-flow time")
        name, length, time = str(len(graph.arcs) + 1), _finite(fields[_LENGTH_FIELD]), _finite(fields[_TIME_FIELD])
        if time == 0 or (time is None and length == 0):
            instant.add(name)
        if timed and not math.isinf(_number(place, fields[_TIME_FIELD] or "inf")):
            time = _cost(place, fields, tags)
        graph.add(place, Arc(name, _node(place, fields[0]), _node(place, fields[1]), time=time, length=length))
    if not graph.arcs:
        raise InputError(source.name, "it has no links; give the TNTP network file, usually NAME_net.tntp")
    declared = _tag(source.name, tags, "NUMBER OF LINKS", len(graph.arcs))
    if declared != len(graph.arcs):
        context.note(source.name, f"it declares {declared:,.0f} links but lists {len(graph.arcs):,}; is it whole?")
    if unit := _LENGTH_UNIT.search(source.head):
        graph.metres = metres_in(unit[1])
    _find_connectors(graph, instant, tags, context)
    if timed:
        _open_ways_out(graph, instant, context)
        if any(_tag(source.name, tags, name, 0) for name in _COST_FACTORS):
            context.note(
                source.name, "added tolls and lengths to the times, by its <TOLL FACTOR> and <DISTANCE FACTOR>"
            )
    return graph


def _tag(place: str, tags: dict[str, str], name: str, default: float) -> float:
    return _number(f"{place}, <{name}>", tags[name]) if tags.get(name) else default


def _finite(text: str) -> float | None:
    try:
        return float(text) if 0 <= float(text) < math.inf else None
    except ValueError:
        return None


def _cost(place: str, fields: list[str], tags: dict[str, str]) -> float | None:
    cost = float(fields[_TIME_FIELD])
    for name, index in _COST_FACTORS.items():
        if (factor := _tag(place, tags, name, 0)) and index < len(fields):
            cost += factor * _number(place, fields[index] or "0")
    return cost if math.isfinite(cost) else None


def _find_connectors(graph: Graph, instant: set[str], tags: dict[str, str], context: Context) -> None:
    """Many files let traffic pass through zones, and then only their lack of time shows the connectors."""
    neighbours: dict[str, set[str]] = {}
    for arc in graph.arcs.values():
        neighbours.setdefault(arc.from_node, set()).add(arc.to_node)
        neighbours.setdefault(arc.to_node, set()).add(arc.from_node)
    first = _tag(graph.name, tags, "FIRST THRU NODE", 0)
    zone_count = _finite(tags.get("NUMBER OF ZONES", "")) or 0
    graph.nodes.centroids = {node for node in neighbours if first > 1 and int(node) < first}
    if tags.get("FIRST THRU NODE"):
        zones = {node for node in neighbours if int(node) <= zone_count} - graph.nodes.centroids
        if zone_count >= len(neighbours) or not zones:
            return
    else:
        # Such files do not number their zones from 1 either.
        zones = {node for node, others in neighbours.items() if len(others) == 1}
    found = [arc for arc in graph.arcs.values() if arc.id in instant and {arc.from_node, arc.to_node} & zones]
    graph.arcs.update((arc.id, replace(arc, connector=True)) for arc in found)
    if found:
        text = f"took {count(len(found), 'link')} with no time or length, at a zone or dead end, for zone connectors"
    else:
        text = "no zone connector was found; if there are some, at nodes 1 to N, set that tag to N + 1"
    context.note(graph.name, f"<FIRST THRU NODE> does not mark its zones; {text}")


def _open_ways_out(graph: Graph, instant: set[str], context: Context) -> None:
    """An infinite time closes a link, unless the link has no length and is a node's only way in or out."""
    timed = [arc for arc in graph.arcs.values() if arc.time is not None]
    starts, ends = {arc.from_node for arc in timed}, {arc.to_node for arc in timed}
    closed = [arc for arc in graph.arcs.values() if arc.time is None]
    opened = [arc for arc in closed if arc.id in instant and not (arc.from_node in starts and arc.to_node in ends)]
    graph.arcs.update((arc.id, replace(arc, time=0.0)) for arc in opened)
    if opened:
        context.note(
            graph.name, f"routes pass {count(len(opened), 'link')} of no length and infinite time, as a node's only way"
        )
    if avoided := len(closed) - len(opened):
        context.note(graph.name, f"routes avoid {count(avoided, 'link')} with an empty or infinite time")


def read_tntp_trips(source: Source, context: Context) -> Iterator[tuple[str, str, str, float]]:
    """The place, origin, destination and trips of each entry."""
    tags: dict[str, str] = {}
    origin = None
    total = 0.0
    for place, line in _lines(source, context, tags):
        fields = line.replace(":", " : ").replace(";", " ").split()
        if fields[0].lower() == "origin" and len(fields) > 1:
            origin, fields = _node(place, fields[1]), fields[2:]
        if origin is None or len(fields) % 3 or set(fields[1::3]) - {":"}:
            raise InputError(place, "this is neither `Origin N` nor `destination : trips;` below one; correct it")
        for destination, text in zip(fields[::3], fields[2::3], strict=True):
            if math.isinf(trips := _number(place, text)):
                raise InputError(place, "the trips are infinite; give a number")
            total += trips
            yield place, origin, _node(place, destination), trips
    declared = _tag(source.name, tags, "TOTAL OD FLOW", total)
    if not math.isclose(declared, total, rel_tol=1e-3):
        context.note(source.name, f"it declares {declared:,.2f} trips but lists {total:,.2f}; is it whole?")


def is_tntp_nodes(source: Source) -> bool:
    """Three fields split by white space, with or without a header."""
    fields = source.first_line.rstrip("; \t").split()
    if len(fields) != 3:
        return False
    named = columns.match(fields, _NODE_COLUMNS, {}) == {role: [index] for index, role in enumerate(_NODE_COLUMNS)}
    named = named and not re.search(r"[,;|]", "".join(fields))
    return named or bool(parse_points([fields[:2], fields[1:]]))


def read_tntp_nodes(source: Source, context: Context) -> Nodes:
    nodes = Nodes()
    for index, (place, line) in enumerate(_lines(source, context, {})):
        name, *coordinates = line.rstrip("; \t").replace(",", ".").split()
        if index == 0 and name[0].isalpha() and not parse_points([coordinates]):
            nodes.crs = LONGITUDE_LATITUDE if "lat" in line.lower() else None
            continue
        if not (point := parse_points([coordinates])):
            raise InputError(place, "this is not a node with its x and y; correct the line")
        name = _node(place, name) if name[0].isdecimal() and name.replace(".", "").isdecimal() else name
        if nodes.points.setdefault(name, point[0]) != point[0]:
            raise InputError(place, f"node {quoted(name)} is listed twice; give it one line")
    return nodes
