"""A long table a part at a time, so that its rows are never all in memory."""

import re
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace

from nslp.errors import InputError
from nslp.formats import columns
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.tables.source import Kind, Source
from nslp.formats.tables.table import Schema, Table, read_table

# Most files are one part, so that their cells are judged together. Later parts are smaller, to fit a CPU's cache.
_PART_CHARACTERS, _LATER_DIVISOR = 2**21, 8
_LINE_END = re.compile(r"\r\n?|\n")
# A column with one of these headers needs no note of what it was taken for.
_PLAIN = {"sensor_link": ("link", "linkid"), "total": ("total", "count"), "start": ("start", "time")}


def table_parts(
    source: Source, schema: Schema, context: Context, on_progress: Callable[[float], object] | None = None
) -> Iterator[Table]:
    """Tables with one header, whose rows keep their numbers. `on_progress` is told the share that has been read."""
    empty = True
    for table, done in _parts(source, schema, context):
        table.check_width()
        if table.rows:
            if empty:
                _note_columns(table)
            empty = False
            yield table
        if on_progress:
            on_progress(done)
    if empty:
        raise InputError(table.name, f"it has a header and no {schema.subject}; export it again, or leave it out")


def _parts(source: Source, schema: Schema, context: Context) -> Iterator[tuple[Table, float]]:
    if source.kind is not Kind.TABLE:
        yield read_table(source, schema, context), 1.0
        return
    text, guessed = source.text(context.dialect.encoding)
    head, start, skipped = "", 0, 0
    like: Table | None = None
    while start < len(text) or not start:
        end = _row_end(text, start)
        if like and end < len(text) and (plain := _plain_rows(like, text[start:end])):
            first = skipped + len(_LINE_END.findall(head)) + 1
            yield replace(like, rows=plain, numbers=list(range(first, first + len(plain)))), end / len(text)
            start, skipped = end, skipped + len(plain)
            continue
        rows, part = head + text[start:end], copy(source)
        part.text = lambda _, rows=rows: (rows, guessed)  # type: ignore[method-assign, misc]
        try:
            table = read_table(part, schema, context)
        except InputError as error:
            place = re.sub(r"(?<=, row )\d+$", lambda row, by=skipped: str(int(row[0]) + by), error.field)  # type: ignore[misc]
            raise type(error)(place, error.reason) from None
        if skipped:
            table.numbers = [number + skipped for number in table.numbers]
        yield table, end / max(len(text), 1)
        if end >= len(text):
            return
        lines = rows.count("\n") or rows.count("\r")
        if not head and table.rows:
            head, like = rows[: list(_LINE_END.finditer(rows))[table.numbers[0] - 2].end()], table
        start, skipped = end, skipped + lines - len(_LINE_END.findall(head))


def _plain_rows(like: Table, text: str) -> list[list[str]] | None:
    """The rows of a part with no quote, gap or header in it. Most parts are so, and just splitting them is quicker."""
    text = text.replace("\r\n", "\n").removesuffix("\n")
    blank = re.compile(rf"\n[\s{re.escape(like.delimiter)}]*\n")
    if '"' in text or "\r" in text or like.header[0] in text or blank.search(f"\n{text}\n"):
        return None
    rows = [line.split(like.delimiter) for line in text.split("\n")]
    return rows if set(map(len, rows)) == {len(like.header)} else None


def _row_end(text: str, start: int) -> int:
    """The end of a line a part's length on, outside any quotes. A lone quote within a cell opens none."""
    length = _PART_CHARACTERS // _LATER_DIVISOR if start else _PART_CHARACTERS
    ends = (found.end() for found in _LINE_END.finditer(text, start + length))
    first = end = next(ends, len(text))
    quotes = text.count('"', start, end)
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        end, before = next(ends, len(text)), end
        quotes += text.count('"', before, end)
    return first


def _note_columns(table: Table) -> None:
    """A header that fits holds no plate, so it may be quoted."""
    taken = {role: table.header[indices[0]] for role, indices in table.claims.items() if len(indices) == 1}
    read = {index for indices in table.claims.values() for index in indices}
    ignored = [name for index, name in enumerate(table.header) if name and index not in read]
    if ignored or any(columns.key(name) not in _PLAIN.get(role, (role,)) for role, name in taken.items()):
        roles = ", ".join(f"{quoted(name)} as {role}" for role, name in taken.items())
        table.note(f"took {roles}" + (f"; ignored {some(ignored, 12)}" if ignored else ""))
