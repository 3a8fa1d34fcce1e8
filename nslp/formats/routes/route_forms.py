"""Routes spread over columns: a link in each column, or an incidence matrix."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from nslp._spreadsheet import unguard
from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import columns, limits
from nslp.formats.dialect import quoted
from nslp.formats.networks.graph import Graph
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.routes.route_rows import with_details
from nslp.formats.tables import cells
from nslp.formats.tables.table import Table

_MARK_WORDS = {"": 0, "-": 0, "false": 0, "true": 1, "x": 1}


def spanned_columns(table: Table, first: int) -> range:
    """A column and the unnamed ones after it."""
    named = (index for index in range(first + 1, len(table.header)) if table.header[index])
    return range(first, next(named, 0) or max(map(len, table.rows)))


def read_columns(table: Table, numbered: Sequence[int], graph: Graph | None, *, nodes: bool) -> Drafts:
    """A link in each column: under numbered headers, or all under one as in a printed table."""
    role = next((role for role in ("links", "nodes", "link_id") if role in table), None)
    spilled = role is not None and (role != "link_id" or not numbered)
    if role and spilled:
        numbered, nodes = spanned_columns(table, table.index(role)), role == "nodes"
    if not numbered:
        raise InputError(table.name, "no columns hold links; head them link 1, link 2 and so on")
    if numbered[-1] < len(table.header) - 1 or not spilled:
        table.check_width()
    if len(numbered) * len(table.rows) > limits.CELLS:
        raise InputError(table.name, f"its routes span over {limits.CELLS:,} cells, the limit; write them as lists")
    by_column = [cells.ids(table, column, required=False) for column in numbered]
    known = (graph.known_nodes if nodes else graph.known_links) if graph else None
    paths = []
    for row, found in enumerate(zip(*by_column, strict=True)):
        path = _path(table, row, numbered, list(found))
        for name, column in zip(path, numbered, strict=False):
            if spilled and (" " in name or ";" in name) and not (known and known.find(name)):
                raise InputError(
                    table.place(row, column),
                    f"{quoted(name)} is a list, yet the row runs on past its header; put quotes around a value that "
                    "holds the delimiter, or head the columns link 1, link 2 and so on",
                )
        paths.append(path)
    if not (known and known.find("0")):
        _drop_zeros(table, paths, certain=known is not None)
    routes = [
        Draft("", table.name, number, *(((), path) if nodes else (path, ())))
        for number, path in zip(table.numbers, paths, strict=True)
    ]
    table.note_unread(numbered)
    return with_details(table, routes, f"route table, a {'node' if nodes else 'link'} in each column")


def _path(table: Table, row: int, numbered: Sequence[int], path: list[str]) -> list[str]:
    while path and path[-1] in cells.PADDING:
        path.pop()
    if "" in path:
        raise InputError(
            table.place(row, numbered[path.index("")]), "the route has a gap here; close it, or name the later columns"
        )
    if path and path[0][0] + path[-1][-1] in ("[]", "()", "{}"):
        path[0] = path[0][1:]
        path[-1] = path[-1][:-1]
        path = [name.strip("'\" ") for name in path]
    return [name for name in path if name]


def _drop_zeros(table: Table, paths: list[list[str]], *, certain: bool) -> None:
    """Numeric tools pad short routes with 0, yet 0 may be an id."""
    if len({len(path) for path in paths}) > 1 or not any(path[-1:] == ["0"] for path in paths):
        return
    lengths = [path.index("0") if "0" in path else len(path) for path in paths]
    if not all(length and set(path[length:]) <= {"0"} for path, length in zip(paths, lengths, strict=True)):
        return
    if not certain and min(lengths) == len(paths[0]) - 1:
        if table.context.dialect.route_form:
            return
        raise InputError(
            table.name,
            "a last 0 may be padding or an id; clear those cells, or if it is an id set --route-form columns",
        )
    table.note("took the zeros that end short routes for padding")
    for path, length in zip(paths, lengths, strict=True):
        del path[length:]


@lru_cache(256)
def passes(cell: str) -> int | None:
    """What a matrix cell counts; None if it is no count."""
    word = cell.strip().casefold()
    if word in _MARK_WORDS:
        return _MARK_WORDS[word]
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        return None
    return int(number) if number in range(100) else None


def matrix_columns(table: Table, label: str) -> list[int]:
    """The columns of a matrix that hold its marks. A link may be called d, n or o."""
    roles = (label, "origin", "destination", "od", "flow") if label == "route_id" else (label,)
    taken = {index for role in roles for index in table.claims.get(role, ())}
    for index in list(taken):
        if len(columns.key(table.header[index])) == 1 and {row[index] for row in table.rows} <= {"", "0", "1"}:
            taken.remove(index)
    taken.update(index for index, name in enumerate(table.header) if name.casefold() in ("", "total", "sum"))
    return [index for index in range(len(table.header)) if index not in taken]


def _marks(table: Table, label: str) -> tuple[list[str], list[list[tuple[int, int]]]]:
    """The names of the marked columns, and for each row its (position among them, passes)."""
    table.check_width()
    if label not in table:
        table.claims[label] = [0]
    marked = matrix_columns(table, label)
    table.claims = {role: indices for role, indices in table.claims.items() if indices[0] not in marked}
    for column, name in enumerate(table.header):
        if column and not name and any(row[column].strip() for row in table.rows):
            raise InputError(f"{table.name}, column {column + 1}", "it has marks but no header; give it its id")
    table.note_unread(marked)
    names = [unguard(table.header[column]) for column in marked]
    spelling = cells.respelled(table, names)
    names = [spelling.get(name, name) for name in names]
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise InputError(table.name, f"column {quoted(repeated)} appears twice; give each its own id")
    rows = []
    for row, found in enumerate(table.rows):
        marks = []
        for position, column in enumerate(marked):
            if times := passes(found[column]):
                marks.append((position, times))
            elif times is None:
                raise InputError(
                    table.place(row, column), f"{quoted(found[column])} is not a count of passes; write 0 or 1"
                )
        rows.append(marks)
    return names, rows


def read_matrix(table: Table) -> Drafts:
    links, rows = _marks(table, "route_id")
    routes = [
        Draft("", table.name, number, [links[position] for position, times in marks for _ in range(times)])
        for number, marks in zip(table.numbers, rows, strict=True)
    ]
    drafts = with_details(table, routes, "incidence matrix, a row for each route")
    drafts.ordered = False
    return drafts


def read_link_matrix(table: Table) -> Drafts:
    names, rows = _marks(table, "link_id")
    links = cells.ids(table, table.index("link_id"))
    paths: list[list[str]] = [[] for _ in names]
    seen: set[str] = set()
    for row, (link, marks) in enumerate(zip(links, rows, strict=True)):
        if link in seen:
            raise InputError(table.place(row), f"link {quoted(link)} has a second row; give it one")
        seen.add(link)
        for position, times in marks:
            paths[position] += [link] * times
    table.note(f"read {count(len(names), 'column')} as routes")
    numbers = matrix_columns(table, "link_id")
    routes = [Draft(name, table.name, n + 1, path) for name, n, path in zip(names, numbers, paths, strict=True)]
    return Drafts(table.name, "incidence matrix, a row for each link", routes, unit="column", ordered=False)
