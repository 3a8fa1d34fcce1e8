"""PTV Visum's list of PrT path links: a row that opens each path, then a row for each of its links."""

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.dialect import quoted
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.routes.route_rows import step_ends
from nslp.formats.tables import cells
from nslp.formats.tables.table import Table


def is_path_list(table: Table) -> bool:
    return table.key("route_id") == "pathindex" and table.key("link_id") == "linkno"


def read_path_list(table: Table) -> Drafts:
    """The path's zones and index may also be repeated in each row. Rows of connectors have no link."""
    names, origins, destinations, links = (
        cells.optional_ids(table, role) for role in ("route_id", "origin", "destination", "link_id")
    )
    flows = cells.numbers(table, "flow", repeats=True)
    steps = step_ends(table)
    # Where only a path's first row has its index, two demand segments may list the same index in turn.
    opened_once = not any(name and link for name, link in zip(names, links, strict=True))
    paths: list[list[int]] = []
    current = None
    for row, key in enumerate(zip(origins, destinations, names, strict=True)):
        if names[row] and (opened_once or key != current):
            paths.append([])
            current = key
        if not paths:
            raise InputError(table.place(row), "this link belongs to no path; export the list with its PATHINDEX")
        paths[-1].append(row)
    drafts = Drafts(table.name, "Visum paths", loose_ids=True, shared_numbers=True)
    for rows in paths:
        first, on_links = rows[0], [row for row in rows if links[row]]
        name = "_".join(filter(None, (origins[first], destinations[first], names[first])))
        flow = next((flows[row] for row in rows if flows[row] is not None), None)
        route = Draft(name, table.name, table.numbers[first], [links[row] for row in on_links], flow=flow)
        route.origin, route.destination = origins[first], destinations[first]
        if steps and on_links:
            route.nodes = [steps[on_links[0]][0], *(steps[row][1] for row in on_links)]
            for row, node in zip(on_links, route.nodes, strict=False):
                if steps[row][0] != node or not all(steps[row]):
                    raise InputError(
                        table.place(row),
                        f"path {quoted(name)} does not go on from node {quoted(node)}; export the list unsorted and "
                        "with all of its rows",
                    )
        drafts.routes.append(route)
    if bare := [route for route in drafts.routes if not route.links]:
        table.note(f"skipped {count(len(bare), 'path')} with no links")
        drafts.partial_pairs.update((route.origin, route.destination) for route in bare)
        drafts.routes = [route for route in drafts.routes if route.links]
    table.note_unread()
    return drafts
