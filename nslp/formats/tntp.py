"""TNTP networks, trips and node files."""

import math
import re
from collections.abc import Iterator

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.dialect import Context, quoted
from nslp.formats.networks.geometry import parse_points
from nslp.formats.networks.graph import Arc, Graph, Nodes
from nslp.formats.tables.source import Source

_TAG = re.compile(r"<([^>]*)>(.*)")
_TIME_FIELD = 4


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
    impassable = 0
    for place, line in _lines(source, context, tags):
        fields = _fields(line)
        if not graph.arcs and fields[0][0].isalpha():
            continue
        if len(fields) <= _TIME_FIELD:
            raise InputError(place, "the row is short; give both nodes, capacity, length and free-flow time")
        time = _number(place, fields[_TIME_FIELD] or "inf") if timed else 0
        impassable += math.isinf(time)
        start, end = _node(place, fields[0]), _node(place, fields[1])
        graph.add(place, Arc(str(len(graph.arcs) + 1), start, end, time=None if math.isinf(time) else time))
    if not graph.arcs:
        raise InputError(source.name, "it has no links; give the TNTP network file, usually NAME_net.tntp")
    declared = _number(f"{source.name}, <NUMBER OF LINKS>", tags.get("NUMBER OF LINKS") or str(len(graph.arcs)))
    if declared != len(graph.arcs):
        context.note(source.name, f"it declares {declared:,.0f} links but lists {len(graph.arcs):,}; is it whole?")
    if impassable:
        context.note(source.name, f"routes avoid {count(impassable, 'link')} with an empty or infinite time")
    if not tags.get("FIRST THRU NODE"):
        context.note(source.name, "with no <FIRST THRU NODE>, no link is taken for a zone connector")
    first = _number(f"{source.name}, <FIRST THRU NODE>", tags.get("FIRST THRU NODE") or "0")
    if first > 1:
        ends = (node for arc in graph.arcs.values() for node in (arc.from_node, arc.to_node))
        graph.nodes.centroids = {node for node in ends if int(node) < first}
    return graph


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
    declared = _number(f"{source.name}, <TOTAL OD FLOW>", tags.get("TOTAL OD FLOW") or str(total))
    if not math.isclose(declared, total, rel_tol=1e-3):
        context.note(source.name, f"it declares {declared:,.2f} trips but lists {total:,.2f}; is it whole?")


def is_tntp_nodes(source: Source) -> bool:
    """Three fields split by white space, with or without a header."""
    fields = source.first_line.rstrip("; \t").split()
    if len(fields) != 3:
        return False
    return [field.lower() for field in fields] == ["node", "x", "y"] or bool(parse_points([fields[:2], fields[1:]]))


def read_tntp_nodes(source: Source, context: Context) -> Nodes:
    nodes = Nodes()
    for index, (place, line) in enumerate(_lines(source, context, {})):
        name, *coordinates = line.rstrip("; \t").replace(",", ".").split()
        if index == 0 and name.isalpha():
            continue
        if not (point := parse_points([coordinates])):
            raise InputError(place, "this is not a node with its x and y; correct the line")
        name = _node(place, name) if name[0].isdecimal() and name.replace(".", "").isdecimal() else name
        if nodes.points.setdefault(name, point[0]) != point[0]:
            raise InputError(place, f"node {quoted(name)} is listed twice; give it one line")
    return nodes
