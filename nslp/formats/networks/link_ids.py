"""What the rows of a link table are called, and which ways they run."""

from collections import Counter

from nslp._wording import count
from nslp.formats.dialect import quoted
from nslp.formats.networks.graph import directed_id
from nslp.formats.tables import cells
from nslp.formats.tables.table import Table

ENDS = ("from_node_id", "to_node_id")
FORWARD, BOTH, BACKWARD = 1, 0, -1

_TRUE, _FALSE = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")
_MINUS_ONE = {"-1", "\u22121", "\u20131", "(1)", "1-"}
_DIRECTED = dict.fromkeys(_TRUE, FORWARD) | dict.fromkeys(_FALSE, BOTH) | dict.fromkeys(_MINUS_ONE, BACKWARD)
_ONE_WAY = _DIRECTED | {"": BOTH, "ft": FORWARD, "tf": BACKWARD, "reverse": BACKWARD}
# Geofabrik's shapefiles: from the first point, to it, or both.
_FROM_TO_BOTH = {"f": FORWARD, "t": BACKWARD, "b": BOTH}


def ends(table: Table) -> list[tuple[str, str]]:
    return list(zip(*(cells.optional_ids(table, role) for role in ENDS), strict=True))


def is_visum(table: Table) -> bool:
    return table.key("from_node_id") == "fromnodeno"


def is_keyed(table: Table) -> bool:
    """Whether links are known by (u, v, key), as in OSMnx."""
    return "link_id" not in table and all(role in table for role in ENDS) and table.claim("key", "key")


def link_ids(table: Table) -> list[str]:
    if is_keyed(table):
        keys = cells.ids(table, table.index("key"))
        return [f"{start}-{end}-{key}" for (start, end), key in zip(ends(table), keys, strict=True)]
    if "link_id" in table:
        return cells.ids(table, table.index("link_id"))
    table.note("with no link_id column, links are numbered from 1 in the order of the file")
    return [str(row + 1) for row in range(len(table.rows))]


def row_ids(table: Table) -> list[str]:
    """Link ids, but ID:ab and ID:ba where the table's habit is a row for each direction under one id."""
    names = link_ids(table)
    uses = Counter(names)
    if len(uses) == len(names):
        return names
    rows = [(name, *pair) for name, pair in zip(names, ends(table), strict=True)]
    listed = set(rows)
    shared = {name for name, a, b in rows if uses[name] == 2 and a != b and (name, b, a) in listed}
    if not (is_visum(table) or 2 * len(shared) > len(uses)):
        return names
    return [directed_id(*row) if row[0] in shared else row[0] for row in rows]


def ways(table: Table) -> list[int] | None:
    """Which way each row runs; None if the table does not say."""
    if table.context.dialect.columns.get("directed") == "":
        return None
    if "directed" not in table and table.claim("direction", "direction", "dir"):
        # Elsewhere such a column may hold compass points, or number a road's two sides 0 and 1.
        values = set(map(cells.plain, cells.labels(table, "direction")))
        column = table.claims.pop("direction")
        if values <= {"", "0", "1", *_MINUS_ONE} and (table.key("from_node_id") == "anode" or values & _MINUS_ONE):
            table.claims["directed"] = column
        elif values <= {"", "0", "1"} and "0" in values:
            header = table.header[column[0]]
            table.note(f"ignored {quoted(header)}; if 0 means both ways, set --column directed={header}")
    if "directed" in table:
        return [
            FORWARD if way is None else way for way in cells.words(table, "directed", _DIRECTED, "true, false or -1")
        ]
    if is_visum(table) and table.has_header("rno"):
        # Visum's undirected shapefile has the way back in columns that start with R_.
        return [BOTH] * len(table.rows)
    return _one_way(table) if table.claim("oneway", "oneway") else None


def _one_way(table: Table) -> list[int] | None:
    words = list(map(cells.plain, cells.labels(table, "oneway")))
    meanings = _ONE_WAY | _FROM_TO_BOTH if "b" in words else _ONE_WAY
    if not any(words):
        return None
    if unknown := [word for word in words if word not in meanings]:
        table.note(f"took {count(len(unknown), 'link')} with a oneway such as {quoted(unknown[0])} to run forward only")
    found = [meanings.get(word, FORWARD) for word in words]
    two_way = [pair for pair, way in zip(ends(table), found, strict=True) if way == BOTH and pair[0] != pair[1]]
    listed = set(two_way)
    # OSMnx's directed graphs list a two-way street once each way.
    listed_back = 2 * sum(pair[::-1] in listed for pair in two_way) > len(two_way)
    return [way or FORWARD for way in found] if listed_back else found
