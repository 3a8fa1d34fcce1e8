"""Route tables: which form one has, and the forms with a route in each row."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain, pairwise

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import columns
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.networks.graph import Graph
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.routes.pairs import note_joint_pairs
from nslp.formats.routes.route_forms import (
    matrix_columns,
    passes,
    read_columns,
    read_link_matrix,
    read_matrix,
    spanned_columns,
)
from nslp.formats.routes.route_rows import read_rows, with_details
from nslp.formats.routes.visum_paths import is_path_list, read_path_list
from nslp.formats.tables import cells
from nslp.formats.tables.cells import Known
from nslp.formats.tables.lists import NUMPY_SCALAR, id_lists
from nslp.formats.tables.source import Kind, Source
from nslp.formats.tables.table import Schema, Table, read_table

_ROLES = (
    *("links", "route_id", "nodes", "vehicle_id", "link_id", "node_id"),
    *("sequence", "origin", "destination", "od", "flow", "connectors"),
)
_NEEDS = "for a bare 0/1 matrix, set --route-form matrix or link-matrix"
_GMNS_LISTS = ("linksequence", "linkidsequence", "linkids", "nodesequence", "nodeids")
_TUPLES = re.compile(r"\s*\[\s*[(\[][^()\[\],]*(\([^()]*\))?,")
_TUPLE = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NUMBERED = re.compile(r"(link|edge|arc|l|node)(?:id|no)?(\d{1,6})")


def _fits(roles: Collection[str], header: Sequence[str]) -> bool:
    if "links" in roles or "nodes" in roles:
        return True
    keys = [columns.key(name) for name in header]
    if sum(map(bool, keys)) < 2:
        return False
    return "route_id" in roles or "link_id" in roles or bool({"link1", "node1"}.intersection(keys))


def read_route_table(source: Source, graph: Graph | None, context: Context) -> Drafts:
    form = context.dialect.route_form
    fits = (lambda _, header: sum(map(bool, header)) > 1) if form in ("matrix", "link-matrix") else _fits
    table = _stack_blocks(read_table(source, Schema("routes", _ROLES, fits, _NEEDS), context))
    if not table.rows:
        raise InputError(table.name, "it has a header and no routes; give a file with at least one route")
    if form in (None, "rows") and is_path_list(table):
        table.check_width()
        return read_path_list(table)
    if (
        source.kind is Kind.VISUM
        and table.key("route_id") == "pathindex"
        and not ("links" in table or "nodes" in table)
    ):
        raise InputError(table.name, "this list has no LINKNO; in Visum, export the list of PrT path links instead")
    form = form or _detect(table)
    if form == "matrix":
        return read_matrix(table)
    if form == "link-matrix":
        return read_link_matrix(table)
    if form == "columns":
        numbered, nodes = _numbered_columns(table)
        return read_columns(table, numbered, graph, nodes=nodes)
    table.check_width()
    return read_rows(table) if form == "rows" else _read_lists(table, graph)


def _stack_blocks(table: Table) -> Table:
    """Put blocks that stand side by side, each under the same headers, below one another."""
    starts = table.claims.get("links", [])
    if len(starts) < 2 or len(table.claims.get("route_id", ())) != len(starts):
        return table
    if any(len(indices) != len(starts) for indices in table.claims.values()):
        return table
    edges = [min(indices[block] for indices in table.claims.values()) for block in range(len(starts))]
    spans = [slice(start, end) for start, end in zip(edges, [*edges[1:], None], strict=True)]
    header = table.header[spans[0]]
    claims = {role: [indices[0] - edges[0]] for role, indices in table.claims.items()}
    stacked = replace(table, header=header, claims=claims, rows=[], numbers=[])
    for block, span in enumerate(spans):
        if any(indices[block] - edges[block] != claims[role][0] for role, indices in table.claims.items()):
            return table
        for number, row in zip(table.numbers, table.rows, strict=True):
            if "".join(part := row[span]).strip():
                stacked.rows.append(part + [""] * (len(header) - len(part)))
                stacked.numbers.append(number)
    table.note(f"read {len(spans)} blocks of routes that stand side by side")
    return stacked


def _numbered_columns(table: Table) -> tuple[list[int], bool]:
    """Columns such as link 1, link 2 or plain 1, 2 in the order of their numbers, and whether they hold nodes."""
    keys = [columns.key(name) for name in table.header]
    found = {index: match for index, name in enumerate(keys) if (match := _NUMBERED.fullmatch(name))}
    links = {index: int(match[2]) for index, match in found.items() if match[1] != "node"}
    places = links or {index: int(match[2]) for index, match in found.items()}
    if not places and "links" not in table and "nodes" not in table:
        places = {index: int(name) for index, name in enumerate(table.header) if re.fullmatch(r"\d{1,6}", name)}
    return sorted(places, key=places.__getitem__), bool(found) and not links


def _detect(table: Table) -> str:
    if "links" in table or "nodes" in table:
        return _detect_listed(table)
    if _names_routes(table) and "link_id" in table and table.key("link_id") != "id":
        listed = [re.fullmatch(r"\[.*\]|.*[;,].*|[\d\s]+\s\d+", row[table.index("link_id")]) for row in table.rows]
        if "sequence" in table or (_ids_repeat(table) and not any(listed)):
            return "rows"
        table.claims["links"] = table.claims.pop("link_id")
        return "lists"
    if _names_routes(table) and "node_id" in table and table.key("node_id") != "id" and _ids_repeat(table):
        return "rows"
    by_link = "link_id" in table and table.key("link_id") != "id"
    marked = matrix_columns(table, "link_id" if by_link else "route_id")
    values = Counter(chain.from_iterable(map(row.__getitem__, marked) for row in table.rows))
    if len(marked) > 1 and {passes(value) for value in values} - {0} == {1}:
        return "link-matrix" if by_link else "matrix"
    numbered, _ = _numbered_columns(table)
    if numbered and not by_link:
        del values[""]
        marks = sum(times for value, times in values.items() if passes(value) in (0, 1))
        if marks > 0.6 * values.total() and any(_like_marks([row[n] for n in numbered]) for row in table.rows):
            raise InputError(
                table.name, "its cells may be link ids or counts of passes; set --route-form columns or matrix"
            )
        return "columns"
    raise _no_routes(table)


def _like_marks(row: list[str]) -> bool:
    """A route seldom passes link 1 twice, or link 0 on its way."""
    found = [passes(cell) for cell in row if cell.strip()]
    return found.count(1) > 1 or (0 in found and any(found[found.index(0) :]))


def _names_routes(table: Table) -> bool:
    """A header such as `name` does not show that rows belong to routes."""
    return "vehicle_id" in table or table.key("route_id").startswith(("route", "path"))


def _detect_listed(table: Table) -> str:
    role = "links" if "links" in table else "nodes"
    column = table.index(role)
    if any(
        row[extra].strip() for extra in spanned_columns(table, column)[1:] for row in table.rows if extra < len(row)
    ):
        return "columns"
    single = not any(re.search(r"[\s;,|>]", row[column].strip()) for row in table.rows)
    if single and table.key(role) not in _GMNS_LISTS and _ids_repeat(table):
        if "sequence" in table:
            return "rows"
        raise InputError(
            table.name,
            "route ids repeat and each row has one link, so a row may be a route or a step of one; set --route-form "
            "lists or rows",
        )
    return "lists"


def _ids_repeat(table: Table) -> bool:
    role = "route_id" if "route_id" in table else "vehicle_id"
    return role in table and len({row[table.index(role)] for row in table.rows}) < len(table.rows)


def _no_routes(table: Table) -> InputError:
    keys = {columns.key(name): name for name in table.header}
    for word in ("path", "route", "sequence"):
        if word in keys and any(re.search(r"\w\W+\w", row[table.header.index(keys[word])]) for row in table.rows):
            return InputError(
                table.name,
                f"column {quoted(keys[word])} may list links or nodes; set --column links={word} or nodes={word}",
            )
    for kind in ("link", "node"):
        if f"{kind}id" in keys and not _names_routes(table):
            return InputError(
                table.name,
                f"this is a table of {kind}s, not routes; give it with --{kind}s, or build routes with `nslp routes`",
            )
    return InputError(
        table.name,
        f"no column lists the links or nodes of a route; {table.columns_found()}; missing: links; name yours with "
        f"--column links=HEADER or --column nodes=HEADER; {_NEEDS}",
    )


def _read_connectors(table: Table, drafts: Drafts, known: Known | None) -> None:
    """What `nslp routes` writes besides the routes."""
    for row, names in enumerate(id_lists(table, table.index("connectors"), known)):
        if strangers := set(names).difference(drafts.routes[row].links):
            raise InputError(
                table.place(row, table.index("connectors")),
                f"{some(sorted(strangers))} is no link of this route; list its zone connectors, or leave the column "
                "out with --column connectors=",
            )
        drafts.connectors.update(names)
    note_joint_pairs(drafts, table.context)


def _edge_tuples(table: Table, known: Known | None) -> tuple[list[list[str]], list[list[str]]] | None:
    """The links and nodes of routes written as NetworkX does: [(u, v, key), ...], or [(u, v), ...] for nodes alone."""
    column = table.index("links")
    if not all(_TUPLES.match(row[column]) for row in table.rows):
        return None
    links, nodes = [], []
    for row, text in enumerate(cells.texts(table, column)):
        found = _TUPLE.findall(NUMPY_SCALAR.sub(r"\1", text))
        if known and all(known.find(f"({edge})") for edge in found):
            return None
        edges = [[part.strip(" '\"") for part in edge.split(",")] for edge in found]
        if {len(edge) for edge in edges} not in ({2}, {3}) or any(a[1] != b[0] for a, b in pairwise(edges)):
            raise InputError(table.place(row, column), "these are not (u, v, key) edges in travel order; correct them")
        if known is None and len(edges[0]) == 2:
            return None
        links.append(["-".join(edge) for edge in edges if len(edge) == 3])
        nodes.append([edges[0][0], *(edge[1] for edge in edges)])
    return links, nodes


def _read_lists(table: Table, graph: Graph | None) -> Drafts:
    if "links" not in table and "link_id" in table:
        table.claims["links"] = table.claims.pop("link_id")
    if "links" not in table and "nodes" not in table:
        raise _no_routes(table)
    known_links, known_nodes = (graph.known_links, graph.known_nodes) if graph else (None, None)
    none: list[list[str]] = [[]] * len(table.rows)
    if "links" in table and (edges := _edge_tuples(table, known_links)):
        links, nodes = edges
    else:
        links = id_lists(table, table.index("links"), known_links) if "links" in table else none
        nodes = id_lists(table, table.index("nodes"), known_nodes, nodes=True) if "nodes" in table else none
    gmns = "ozoneid" in map(columns.key, table.header) or "vehicle_id" in table
    gmns = gmns and (table.key("links") in _GMNS_LISTS or table.key("nodes") in _GMNS_LISTS)
    routes = [Draft("", table.name, *route) for route in zip(table.numbers, links, nodes, strict=True)]
    drafts = with_details(table, routes, "GMNS routes" if gmns else "route table")
    if "connectors" in table:
        _read_connectors(table, drafts, known_links)
    drafts.signed = table.key("links") == "routeset"
    if drafts.signed:
        drafts.format = "AequilibraE route sets"
        if "flow" not in table:
            table.note("a route set has no flows; to weigh the routes, add a flow column of probability times demand")
    if not gmns or "flow" not in table:
        table.note_unread()
    if gmns or drafts.signed:
        # Assignment tools list trips within a zone, and trips that found no path, with empty lists.
        drafts.loose_ids = True
        drafts.routes = [route for route in routes if route.links or len(route.nodes) > 1]
        if empty := len(routes) - len(drafts.routes):
            table.note(f"skipped {count(empty, 'row')} with no links")
    return drafts
