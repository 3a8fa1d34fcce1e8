"""What a row tells of a route besides its links, and the form with a row for each link."""

import re
from itertools import pairwise

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.dialect import quoted
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.tables import cells
from nslp.formats.tables.table import Table

_OD_PAIR = re.compile(r"[(\[]?\s*([^\s,>→\u2013-]+)\s*(?:->|[-,>→\u2013]|\sto\s)\s*([^\s,>→\u2013)\]-]+)\s*[)\]]?")
_STARTS = ("fromnodeno", "fromnodeid", "fromnode", "from", "source", "start", "anode", "u")
_STOPS = ("tonodeno", "tonodeid", "tonode", "to", "target", "sink", "end", "bnode", "v")


def with_details(table: Table, routes: list[Draft], form: str) -> Drafts:
    """Give each row's route its id, origin, destination and flow."""
    role = "route_id" if "route_id" in table else "vehicle_id"
    names = cells.ids(table, table.index(role)) if role in table else [str(n + 1) for n in range(len(routes))]
    origins, destinations = _ends(table)
    if table.key("flow") == "odvolume" and "flow" not in table.context.dialect.columns:
        pairs = list(zip(origins, destinations, strict=True))
        if len(set(pairs)) < len(pairs):
            table.note(
                "ignored the O-D volume, since a pair has several rows; if it is each row's own, name it with --column"
            )
            del table.claims["flow"]
    flows = cells.numbers(table, "flow")
    if "vehicle_id" in table and "flow" not in table:
        table.note("with no flow column, each row counts as one vehicle")
        flows = [1.0] * len(routes)
    for route, name, flow, origin, destination in zip(routes, names, flows, origins, destinations, strict=True):
        route.id, route.flow, route.origin, route.destination = name, flow, origin, destination
    return Drafts(table.name, form, routes, loose_ids="vehicle_id" in table)


def _ends(table: Table) -> tuple[list[str], list[str]]:
    if "od" not in table or "origin" in table or "destination" in table:
        return cells.optional_ids(table, "origin"), cells.optional_ids(table, "destination")
    column = table.index("od")
    texts = cells.texts(table, column)
    pairs = [_OD_PAIR.fullmatch(text) for text in texts]
    if not any(pairs):
        table.note(f"ignored column {quoted(table.header[column])}, whose cells are not pairs such as 1-2")
        return [""] * len(texts), [""] * len(texts)
    origins: list[str] = []
    destinations: list[str] = []
    for row, pair in enumerate(pairs):
        if pair is None and (texts[row] or not row):
            raise InputError(
                table.place(row, column),
                f"{quoted(texts[row])} is not an O-D pair; write it as 1-2, and check that the header lines up",
            )
        if pair is None:
            table.note("an empty O-D cell repeats the one above")
        origins.append(pair[1] if pair else origins[-1])
        destinations.append(pair[2] if pair else destinations[-1])
    return origins, destinations


def read_rows(table: Table) -> Drafts:
    """A row for each link, or each node, of a route."""
    owner = "route_id" if "route_id" in table else "vehicle_id"
    step = next((role for role in ("links", "link_id", "nodes", "node_id") if role in table), None)
    if owner not in table or step is None:
        raise InputError(table.name, "a row for each link needs the columns route_id and link_id; add or name them")
    steps = cells.ids(table, table.index(step))
    order = cells.numbers(table, "sequence", signed=True, grouped=False)
    groups = _groups(table, owner)
    flows = cells.numbers(table, "flow", repeats=True)
    if "sequence" not in table:
        table.note("with no sequence column, each route's rows are taken in the order of the file")
    drafts = Drafts(table.name, "route table, a row for each " + step[:4])
    ends = step_ends(table)
    steps_of: list[list[tuple[str, str]]] = []
    for (name, origin, destination), rows in groups.items():
        route = Draft(name, table.name, table.numbers[rows[0]], origin=origin, destination=destination)
        rows = _in_sequence(table, name, rows, order)
        path = [steps[row] for row in rows]
        route.links, route.nodes = (path, ()) if step.startswith("link") else ((), path)
        route.flow = 1.0 if owner == "vehicle_id" and "flow" not in table else None
        for row in rows:
            if route.flow is not None and flows[row] not in (None, route.flow):
                raise InputError(
                    table.place(row, table.index("flow")),
                    f"route {quoted(name)} has another flow in an earlier row; give it one, or leave the column out "
                    "with --column flow=",
                )
            route.flow = route.flow if flows[row] is None else flows[row]
        drafts.routes.append(route)
        steps_of.append([ends[row] for row in rows] if ends and route.links else [])
    # Ends that follow on from row to row are the links' own, and tell the two ways along a link apart.
    if any(len(found) > 1 for found in steps_of) and all(
        a[1] == b[0] != "" for found in steps_of for a, b in pairwise(found)
    ):
        for route, found in zip(drafts.routes, steps_of, strict=True):
            route.nodes = [found[0][0], *(end for _, end in found)]
        drafts.shared_numbers = table.key("step_from") == "fromnodeno"
    table.note_unread()
    return drafts


def step_ends(table: Table) -> list[tuple[str, str]]:
    """The nodes at which each row's link is entered and left, if the table has them."""
    if not (table.claim("step_from", *_STARTS) and table.claim("step_to", *_STOPS)):
        return []
    return list(zip(cells.optional_ids(table, "step_from"), cells.optional_ids(table, "step_to"), strict=True))


def _groups(table: Table, owner: str) -> dict[tuple[str, str, str], list[int]]:
    """Rows by route. Cells left empty below a route's first row, as merged cells are, repeat it."""
    names = cells.optional_ids(table, owner)
    if not names[0]:
        raise InputError(table.place(0, table.index(owner)), "the cell is empty; give the route an id")
    if blank := names.count(""):
        table.note(f"{count(blank, 'row')} with no route id continue the route above")
    for role in ("origin", "destination"):
        if table.key(role) in _STARTS + _STOPS and role not in table.context.dialect.columns:
            # Beside a link, `from` and `to` are that link's ends.
            del table.claims[role]
    groups: dict[tuple[str, str, str], list[int]] = {}
    latest: dict[str, tuple[str, str, str]] = {}
    name = ""
    for row, (given, origin, destination) in enumerate(zip(names, *_ends(table), strict=True)):
        name = given or name
        _, last_origin, last_destination = latest.get(name, ("", "", ""))
        latest[name] = (name, origin or last_origin, destination or last_destination)
        groups.setdefault(latest[name], []).append(row)
    return groups


def _in_sequence(table: Table, name: str, rows: list[int], order: list[float | None]) -> list[int]:
    if "sequence" not in table:
        return rows
    by_position: dict[float, int] = {}
    for row in rows:
        position = order[row]
        if position is None or position in by_position:
            raise InputError(
                table.place(row, table.index("sequence")),
                f"this step of route {quoted(name)} has no number of its own; number each step once",
            )
        by_position[position] = row
    return [by_position[position] for position in sorted(by_position)]
