"""Link tables: a network's links, their prices and site rules, or both."""

from collections.abc import Collection, Sequence
from statistics import median

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.networks.geometry import parse_line
from nslp.formats.networks.graph import Arc, Graph, Point
from nslp.formats.tables import cells
from nslp.formats.tables.table import Schema, Table

RULE_ROLES = ("scanner_cost", "counter_cost", "existing", "allowed")
_ROLES = (
    *("link_id", "from_node_id", "to_node_id", *RULE_ROLES, "directed", "dir_flag", "geometry", "geometry_id"),
    *("facility_type", "allowed_uses", "travel_time", "length", "free_speed"),
)
_ENDS = ("from_node_id", "to_node_id")
_DIRECTED = dict.fromkeys(("1", "true", "t", "yes", "y"), True) | dict.fromkeys(("0", "false", "f", "no", "n"), False)
_NOT_CARS = frozenset(["walk", "bike", "bicycle", "pedestrian", "ped", "rail", "bus", "transit", "w", "b"])


def _fits(roles: Collection[str], _: Sequence[str]) -> bool:
    return "link_id" in roles or ("from_node_id" in roles and "to_node_id" in roles)


LINKS = Schema(
    "links",
    _ROLES,
    _fits,
    "from_node_id and to_node_id may stand in for link_id",
)


def has_ends(table: Table) -> bool:
    """Whether the table is a network."""
    given = [role for role in _ENDS if role in table]
    if len(given) == 1:
        missing = _ENDS[given == ["from_node_id"]]
        table.note(f"with no {missing} column it is no network; if it has one, set --column {missing}=HEADER")
    if len(given) < 2:
        return False
    start, end = map(table.index, _ENDS)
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


def link_ids(table: Table) -> list[str]:
    if "link_id" in table:
        return cells.ids(table, table.index("link_id"))
    table.note("with no link_id column, links are numbered from 1 in the order of the file")
    return [str(row + 1) for row in range(len(table.rows))]


def read_graph(table: Table, shapes: dict[str, str], *, timed: bool) -> Graph:
    """The network of a table that has link ends. `shapes` holds the WKT of each geometry id."""
    graph = Graph(table.name, "GMNS network" if is_gmns(table) else "link table")
    starts, ends = (cells.ids(table, table.index(role)) for role in _ENDS)
    directed = cells.words(table, "directed", _DIRECTED, "true or false")
    kinds = cells.labels(table, "facility_type")
    lines = _shapes(table, shapes)
    times = _times(table) if timed else [None] * len(table.rows)
    for row, name in enumerate(link_ids(table)):
        arc = Arc(name, starts[row], ends[row], lines[row], "connector" in kinds[row], times[row])
        graph.add(table.place(row), arc, two_way=directed[row] is False)
    if two_way := directed.count(False):
        table.note(f"{count(two_way, 'two-way link')} became ID:ab, from the from-node, and ID:ba, back to it")
    return graph


def _shapes(table: Table, shapes: dict[str, str]) -> list[tuple[Point, ...]]:
    texts = [
        own or shapes.get(cells.plain(name), "")
        for own, name in zip(cells.labels(table, "geometry"), cells.labels(table, "geometry_id"), strict=True)
    ]
    lines = list(map(parse_line, texts))
    if broken := sum(bool(text) and not line for text, line in zip(texts, lines, strict=True)):
        table.note(f"the geometry of {count(broken, 'link')} is not a WKT line, and is left off the map")
    flags = cells.labels(table, "dir_flag")
    return [line[::-1] if cells.plain(flag) == "-1" else line for line, flag in zip(lines, flags, strict=True)]


def _times(table: Table) -> list[float | None]:
    """Free-flow times, in any one unit."""
    uses = (set(text.replace(";", " ").replace(",", " ").split()) for text in cells.labels(table, "allowed_uses"))
    closed = [bool(found) and found <= _NOT_CARS for found in uses]
    if any(closed):
        table.note(f"routes avoid {count(sum(closed), 'link')} closed to cars")
    times = cells.numbers(table, "travel_time", grouped=False)
    if not any(times) or any(time is None and not shut for time, shut in zip(times, closed, strict=True)):
        times = _times_from_lengths(table, closed)
    return [None if shut else time for time, shut in zip(times, closed, strict=True)]


def _times_from_lengths(table: Table, closed: list[bool]) -> list[float | None]:
    lengths = cells.numbers(table, "length")
    if not any(lengths):
        raise InputError(table.name, "routes need a time or length for every link; add free_flow_time or length")
    if missing := sum(length is None and not shut for length, shut in zip(lengths, closed, strict=True)):
        table.note(f"routes avoid {count(missing, 'link')} with no length")
    speeds = cells.numbers(table, "free_speed")
    given = [speed for speed in speeds if speed]
    if not given:
        table.note("with no times or speeds, routes are the shortest by length")
    elif blank := sum(not speed and not shut for speed, shut in zip(speeds, closed, strict=True)):
        table.note(f"took the median speed, {median(given):g}, for {count(blank, 'link')} with none")
    usual = median(given or [1.0])
    return [
        None if length is None else length / (speed or usual) for length, speed in zip(lengths, speeds, strict=True)
    ]
