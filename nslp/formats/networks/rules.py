"""Prices and site rules of links."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.dialect import quoted, some
from nslp.formats.networks.graph import Graph
from nslp.formats.networks.link_ids import ends, is_keyed, link_ids, row_ids
from nslp.formats.networks.link_table import RULE_ROLES
from nslp.formats.tables import cells
from nslp.formats.tables.cells import Known
from nslp.formats.tables.table import Table
from nslp.problem import Allowed, Link, Sensor, both_ways

_SCANNER = ("scanner", "scanners", "scanning", "platescanner", "camera", "anpr", "alpr", "lpr", "avi")
_COUNTER = ("counter", "counters", "counting", "loop", "loopcounter", "loopdetector", "detector")
_NO = ("none", "no", "neither", "false", "0")
_EXISTING: dict[str, Sensor | None] = {
    **dict.fromkeys(_SCANNER, Sensor.SCANNER),
    **dict.fromkeys(_COUNTER, Sensor.COUNTER),
    **dict.fromkeys((*_NO, "-"), None),
}
_ALLOWED = {
    **dict.fromkeys((*_SCANNER, "scanneronly", "scannersonly"), Allowed.SCANNER),
    **dict.fromkeys((*_COUNTER, "counteronly", "countersonly"), Allowed.COUNTER),
    **dict.fromkeys(("both", "all", "any", "yes", "true", "1", "scannercounter", "counterscanner"), Allowed.BOTH),
    **dict.fromkeys(_NO, Allowed.NONE),
}


class Rules:
    """What the link tables say, cell by cell. A later table overrides an earlier one."""

    def __init__(self, given: Iterable[Link] = ()) -> None:
        self._links = {link.id: link for link in given}
        self._opened: set[str] = set()

    def read(self, table: Table, graph: Graph | None, used: Collection[str]) -> None:
        if not has_rules(table):
            if graph is None or graph.name != table.name:
                raise InputError(
                    table.name,
                    f"it adds no network (from_node_id and to_node_id) and none of {', '.join(RULE_ROLES)}; "
                    f"{table.columns_found()}; add one, or name yours as in --column scanner_cost=HEADER",
                )
            return
        given: dict[str, Sequence[Any]] = {
            "scanner_cost": cells.numbers(table, "scanner_cost"),
            "counter_cost": cells.numbers(table, "counter_cost"),
            "existing": cells.words(table, "existing", _EXISTING, "scanner or counter"),
            "allowed": cells.words(table, "allowed", _ALLOWED, "both, scanner, counter or none"),
        }
        for role in ("scanner_cost", "counter_cost"):
            if given[role].count(0) > 1 and not any(given[role]):
                table.note(f"every {role} is 0, which makes those sensors free; an empty cell means the default price")
        seen: set[str] = set()
        targets = list(enumerate(_targets(table, graph, used)))
        # A row for one direction overrides the row for the whole two-way link.
        for row, (name, links) in sorted(targets, key=lambda target: -len(target[1][1])):
            if name in seen:
                raise InputError(table.place(row), f"link {quoted(name)} is listed twice; give it one row")
            seen.add(name)
            values = {role: column[row] for role, column in given.items() if column[row] is not None}
            for link in links if values else ():
                try:
                    self._links[link] = replace(self._links.get(link) or Link(link), **values)
                except InputError as error:
                    raise InputError(table.place(row, table.index(error.field)), error.reason) from None
                if "allowed" in values:
                    self._opened.add(link)

    def undecided(self, connectors: Iterable[str]) -> list[str]:
        """The connectors for which no table says what is allowed."""
        return [link for link in connectors if link not in self._opened]

    def has_sensor(self, link: str) -> bool:
        return link in self._links and self._links[link].existing is not None

    def links(self, closed: Iterable[str]) -> tuple[Link, ...]:
        links = dict(self._links)
        for link in closed:
            links[link] = replace(links.get(link) or Link(link), allowed=Allowed.NONE)
        return tuple(links.values())


def has_rules(table: Table) -> bool:
    return any(role in table for role in RULE_ROLES)


def _targets(table: Table, graph: Graph | None, used: Collection[str]) -> list[tuple[str, Sequence[str]]]:
    """For each row, the link that it names and the directions that it covers."""
    if graph is not None:
        if "link_id" in table or is_keyed(table) or graph.name == table.name:
            names = [graph.link(table.place(row), name) for row, name in enumerate(link_ids(table))]
            for row, (name, link, pair) in enumerate(zip(row_ids(table), link_ids(table), ends(table), strict=True)):
                if name != link:
                    own = [arc for arc in graph.arcs_between(*pair) if arc in graph.directions[names[row]]]
                    names[row] = own[0] if own else graph.link(table.place(row), name)
        else:
            starts, stops = (cells.ids(table, table.index(role)) for role in ("from_node_id", "to_node_id"))
            names = [graph.arc_between(table.place(row), starts[row], stops[row]) for row in range(len(starts))]
        return [(name, graph.directions[name]) for name in names]
    known = Known(used)
    targets: list[tuple[str, Sequence[str]]] = []
    unused = []
    for name in row_ids(table):
        found = known.find(name)
        links = [found] if found else [link for link in both_ways(name) if link in used]
        if not links:
            unused.append(name)
        targets.append((found or name, links or [name]))
    if unused:
        table.note(f"no route passes {count(len(unused), 'link')} listed here: {some(unused)}")
    return targets
