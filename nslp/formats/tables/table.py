"""A table in a text file or a book: its delimiter, its header, and the rows that hold data."""

import csv
import io
import re
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import columns, limits
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.tables.book import Book, Merge
from nslp.formats.tables.frames import FrameBook
from nslp.formats.tables.geojson import GeoJson
from nslp.formats.tables.graphml import GraphMl
from nslp.formats.tables.headers import Header, columns_found, find_header, no_header
from nslp.formats.tables.headers import Schema as Schema
from nslp.formats.tables.layers import Layers
from nslp.formats.tables.source import Kind, Source, printable
from nslp.formats.tables.values import Row
from nslp.formats.tables.visum import VisumTables
from nslp.formats.tables.workbook import Workbook

_HEADER_ROWS = 100
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt|totale|totaal|合计|总计|合計", re.I)
_FIGURE = re.compile(r"[\d\s.,'+\-eE%]*|=.*")
_UNIT = re.compile(r"|-+|:?-{3,}:?|[(\[]\D*[)\]]|veh\w*(/\w+)?|vph|pcu(/\w+)?|[€$£]|eur|usd|gbp", re.I)
_BOOKS: dict[Kind, Callable[[Source, str | None], Book]] = {
    Kind.WORKBOOK: lambda source, _: Workbook(source),
    Kind.FRAME: lambda source, _: FrameBook(source.frame),
    Kind.JSON: GeoJson,
    Kind.LAYERS: Layers,
    Kind.GRAPHML: lambda source, _: GraphMl(source),
    Kind.VISUM: VisumTables,
}


@dataclass
class Table:
    """Rows padded to the header's width. No message about a private table quotes anything in it.

    Attributes:
        format: The file's format, if it is more than a plain table.
        crs: The coordinate system that the file states.
        merged_down: By column, the name of a range whose value was repeated for each row.
        merged_across: By column, the name of a range that covers it from the left.
    """

    name: str
    schema: Schema
    context: Context
    header: list[str]
    claims: dict[str, list[int]]
    delimiter: str = ""
    guessed_encoding: bool = False
    rows: list[list[str]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    format: str = ""
    crs: str | None = None
    merged_down: dict[int, str] = field(default_factory=dict)
    merged_across: dict[int, str] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.claims

    def index(self, role: str) -> int:
        first, *others = self.claims[role]
        if others:
            which = "several columns" if self.schema.private else some(self.header[i] for i in self.claims[role])
            raise InputError(
                self.name, f"{which} could each be {role}; rename all but one, or choose with --column {role}=HEADER"
            )
        return first

    def key(self, role: str) -> str:
        return columns.key(self.header[self.index(role)]) if role in self else ""

    def claim(self, role: str, *keys: str) -> bool:
        """Give a role that has no column the first of these headers, which mean it only in one tool's tables."""
        if role not in self and role not in self.context.dialect.columns:
            own = list(map(columns.key, self.header))
            for key in [key for key in keys if key in own][:1]:
                self.claims[role] = [own.index(key)]
        return role in self

    def has_header(self, key: str) -> bool:
        return key in map(columns.key, self.header)

    def clear(self, missing: str, *, but: Collection[str] = ()) -> None:
        """Empty the cells that hold a format's word for a missing value."""
        cleared = [index for role, indices in self.claims.items() if role not in but for index in indices]
        for row in self.rows:
            for index in cleared:
                if row[index].strip().lower() == missing:
                    row[index] = ""

    def columns_found(self) -> str:
        return columns_found(self.header, self.claims, private=self.schema.private)

    def place(self, row: int, column: int | None = None) -> str:
        place = f"{self.name}, row {self.numbers[row]}"
        if column is None:
            return place
        named = not self.schema.private and column < len(self.header) and self.header[column]
        return f"{place}, column {quoted(self.header[column]) if named else column + 1}"

    def show(self, cell: str) -> str:
        return "the value" if self.schema.private else quoted(cell)

    def note(self, text: str) -> None:
        self.context.note(self.name, text)

    def check_width(self) -> None:
        """Refuse cells past the header: they mean that a delimiter has split a value."""
        width = max(index for index, name in enumerate(self.header) if name) + 1
        for row, cells in enumerate(self.rows):
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    self.place(row),
                    "it has more cells than the header has names; put quotes around a list or number that holds the "
                    "delimiter, or name every column",
                )

    def note_unread(self, also_read: Collection[int] = ()) -> None:
        """Name the columns left aside, likely misspellings first."""
        read = {index for indices in self.claims.values() for index in indices}.union(also_read)
        unread = [name for index, name in enumerate(self.header) if name and index not in read]
        wanted = [columns.key(role) for role in self.schema.roles if role not in self]
        unread.sort(key=lambda name: not get_close_matches(columns.key(name), wanted, 1, 0.75))
        if unread:
            self.note(f"ignored {count(len(unread), 'column')}: {some(unread)}")


def read_table(source: Source, schema: Schema, context: Context) -> Table:
    if source.kind is Kind.TABLE:
        table = _from_text(source, schema, context)
    elif source.kind in _BOOKS:
        source.book = source.book or _BOOKS[source.kind](source, context.dialect.encoding)
        table = _from_book(source, source.book, schema, context)
    else:
        raise InputError(source.name, f"this is not a table; give {schema.subject} as CSV, TSV or .xlsx")
    for role, indices in table.claims.items():
        if columns.key(table.header[indices[0]]) == columns.key(context.unmet_columns.get(role, "")):
            context.unmet_columns.pop(role, None)
    _drop_trimmings(table)
    return table


def holds_tables(source: Source) -> bool:
    return source.kind is Kind.TABLE or source.kind in _BOOKS


def _start(name: str, header: Header, rows: Iterator[Row], schema: Schema, context: Context) -> Table:
    next(number for number, _ in rows if number == header.number)
    if header.titles:
        context.note(name, f"skipped {count(header.titles, 'row')} above the header in row {header.number}")
    return Table(name, schema, context, header.cells, header.claims)


def _too_large(name: str) -> InputError:
    return InputError(name, f"it has over {limits.ROWS:,} rows or {limits.CELLS:,} cells, the limit; split it")


def _from_text(source: Source, schema: Schema, context: Context) -> Table:
    text, guessed = source.text(context.dialect.encoding)
    if max(text.count("\n"), text.count("\r")) > limits.ROWS:
        raise _too_large(source.name)
    head = text[: limits.LINE_BYTES // 4]
    found = {}
    for delimiter in "\t,;|":
        if delimiter == "\t" or delimiter in head:
            rows = _split(source.name, head, delimiter, strict=False)
            found[delimiter] = find_header(islice(rows, _HEADER_ROWS), schema, context)
    delimiter = max(found, key=lambda delimiter: found[delimiter].score)
    if not found[delimiter].fits:
        raise no_header(source.name, found[delimiter], schema, context)
    rows = _split(source.name, text, delimiter, strict=True)
    table = _start(source.name, found[delimiter], rows, schema, context)
    table.delimiter, table.guessed_encoding = delimiter, guessed
    _load(table, rows)
    return table


def _split(name: str, text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline=None)
        while line := stream.readline(limits.LINE_BYTES + 1):
            if len(line) > limits.LINE_BYTES:
                raise csv.Error
            yield line
        ended = True

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # The reader runs out of lines within a row only if a quote is still open.
            if ended and strict:
                raise InputError(f"{name}, row {number}", "a quote opens here and never closes; close or remove it")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {number}",
            f"it is over {limits.LINE_BYTES // limits.MIB} MiB long, the limit; check its quotes and line ends",
        ) from None


def _from_book(source: Source, book: Book, schema: Schema, context: Context) -> Table:
    sheets = [name for name in book.sheets if name not in book.hidden]
    if source.sheet is not None:
        sheets = [name for name in book.sheets if name.casefold() == source.sheet.casefold()]
        if not sheets:
            raise InputError(source.name, f"there is no such {book.word}; choose from {some(book.sheets, 10)}")
    depth = _HEADER_ROWS if book.typed_by_hand else 1
    headers = {name: find_header(islice(book.rows(name), depth), schema, context) for name in sheets}
    found = [name for name, header in headers.items() if header.fits]
    if not found:
        nearest = max(headers.values(), key=lambda header: header.score, default=find_header((), schema, context))
        raise no_header(source.name, nearest, schema, context)
    subject = _sheet_key(schema.subject)
    sheet, *others = [name for name in found if _sheet_key(name) == subject] or found
    if others:
        raise InputError(
            source.name,
            f"{book.word}s {some([sheet, *others], 10)} could each hold {schema.subject}; name one as "
            f"FILE{source.path.suffix}#{book.word.upper()}",
        )
    name = source.name if source.sheet or not sheet else f"{source.name}#{printable(sheet)}"
    if len(sheets) > 1 and (book.typed_by_hand or len(found) > 1):
        context.note(name, f"read {schema.subject} from this {book.word}, one of {len(sheets)}")
    rows = book.rows(sheet)
    table = _start(name, headers[sheet], rows, schema, context)
    table.format, table.crs, table.guessed_encoding = book.format, book.crs(sheet), book.guessed_encoding
    _load(table, rows)
    _unmerge(table, book.merges(sheet))
    for remark in book.remarks(sheet):
        table.note(remark)
    return table


def _sheet_key(name: str) -> str:
    return columns.key(name).removesuffix("s").replace("edge", "link")


def _unmerge(table: Table, merges: Iterable[Merge]) -> None:
    """A value merged down a column holds for each of its rows."""
    size = 0
    for merge in merges:
        first, last = bisect_left(table.numbers, merge.rows.start), bisect_left(table.numbers, merge.rows.stop)
        if first == last or table.numbers[first] != merge.rows.start or not merge.columns:
            continue
        column = merge.columns[0]
        if column >= len(table.header) or not (value := table.rows[first][column]).strip():
            continue
        size += last - first + len(merge.columns)
        if size > limits.CELLS:
            raise _too_large(table.name)
        for other in merge.columns[1:]:
            table.merged_across.setdefault(other, merge.name)
        for row in table.rows[first + 1 : last]:
            row[column] = value
            table.merged_down.setdefault(column, merge.name)


def _load(table: Table, rows: Iterator[Row]) -> None:
    width = len(table.header)
    size = 0
    for number, cells in rows:
        size += max(width, len(cells))
        if size > limits.CELLS:
            raise _too_large(table.name)
        if not "".join(cells).strip() or cells[0] == "```" or cells[0] == "\x1a":
            continue
        if cells[0].lstrip("\ufeff") == table.header[0] and [cell.strip() for cell in cells[1:]] == table.header[1:]:
            table.note("skipped the header where it is repeated")
            continue
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        table.rows.append(cells)
        table.numbers.append(number)


def _drop_trimmings(table: Table) -> None:
    """Leave out a row of units under the header and a row of totals at the end."""
    if table.rows and len(table.header) > 1 and all(_UNIT.fullmatch(cell.strip()) for cell in table.rows[0]):
        table.note(f"skipped the units in row {table.numbers[0]}")
        del table.rows[0], table.numbers[0]
    if len(table.rows) > 1:
        labels = [cell.strip() for cell in table.rows[-1] if not _FIGURE.fullmatch(cell)]
        listed = any(" " in table.rows[-1][index].strip() for index in table.claims.get("links", ()))
        if len(labels) == 1 and _TOTAL.fullmatch(labels[0]) and not listed:
            table.note(f"skipped the totals in row {table.numbers[-1]}")
            del table.rows[-1], table.numbers[-1]
