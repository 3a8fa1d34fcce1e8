"""The totals of scan groups."""

from nslp._wording import count
from nslp.errors import InputError
from nslp.flows.readings import GroupTotal
from nslp.formats.dialect import Dialect, quoted
from nslp.formats.readings.options import OnNote, noting
from nslp.formats.tables import cells
from nslp.formats.tables.lists import id_lists
from nslp.formats.tables.source import PathOrFrame, Source
from nslp.formats.tables.table import Schema, read_table

_GROUPS = Schema(
    "group totals",
    ("scanners", "total"),
    lambda roles, _: len(roles) == 2,
    "give it the columns scanners and total, or name yours as in --column total=HEADER",
)


def read_group_totals(
    path: PathOrFrame, *, dialect: Dialect | None = None, on_note: OnNote | None = None
) -> tuple[GroupTotal, ...]:
    """Read a table of scanners and total. A row with an empty total is a missing reading."""
    with noting(dialect, on_note) as context:
        table = read_table(Source(path), _GROUPS, context)
        table.check_width()
        if not table.rows:
            raise InputError(table.name, "it has a header and no group totals; export it again, or leave it out")
        groups, totals = map(tuple, id_lists(table, table.index("scanners"))), cells.numbers(table, "total")
        if totals.count(None) == len(totals):
            raise InputError(table.name, "every total is empty; export it again, or leave it out")
        if blank := totals.count(None):
            table.note(f"took {count(blank, 'empty total')} as missing, not as zero")
        table.note_unread()
        first: dict[tuple[str, ...], int] = {}
        found = []
        for row, (links, total) in enumerate(zip(groups, totals, strict=True)):
            if first.setdefault(links, row) != row:
                raise InputError(
                    table.place(row),
                    f"{quoted(' '.join(links))} is also in row {table.numbers[first[links]]}; give it one total",
                )
            try:
                if total is not None:
                    found.append(GroupTotal(links, total))
            except InputError as error:
                raise InputError(table.place(row), error.reason) from None
        return tuple(found)
