"""A table in a text file or a workbook: its delimiter, its header, and the rows that hold data."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import columns, limits
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.tables.source import Kind, Source, printable
from nslp.formats.tables.workbook import Workbook

_HEADER_ROWS = 100
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt|totale|totaal|合计|总计|合計", re.I)
_FIGURE = re.compile(r"[\d\s.,'+\-eE%]*|=.*")
_UNIT = re.compile(r"|-+|:?-{3,}:?|[(\[]\D*[)\]]|veh\w*(/\w+)?|vph|pcu(/\w+)?|[€$£]|eur|usd|gbp", re.I)

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Schema:
    """A kind of table. A header fits if `fits` accepts the roles found and the header's cells."""

    subject: str
    roles: Sequence[str]
    fits: Callable[[Collection[str], Sequence[str]], bool]
    needs: str
    private: bool = False


class NoHeaderError(InputError):
    """The file holds no table of the kind asked for."""


@dataclass
class Table:
    """Rows padded to the header's width. No message about a private table quotes anything in it."""

    name: str
    schema: Schema
    context: Context
    header: list[str]
    claims: dict[str, list[int]]
    delimiter: str = ""
    guessed_encoding: bool = False
    rows: list[list[str]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)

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
    if source.kind not in (Kind.TABLE, Kind.WORKBOOK):
        raise InputError(source.name, f"this is not a table; give {schema.subject} as CSV, TSV or .xlsx")
    table, rows = (_from_workbook if source.kind is Kind.WORKBOOK else _from_text)(source, schema, context)
    for role, indices in table.claims.items():
        if columns.key(table.header[indices[0]]) == columns.key(context.unmet_columns.get(role, "")):
            context.unmet_columns.pop(role, None)
    _load(table, rows)
    _drop_trimmings(table)
    return table


@dataclass(frozen=True)
class _Header:
    score: tuple[int, int]
    number: int
    cells: list[str]
    claims: dict[str, list[int]]
    titles: int


def _find_header(rows: Iterable[Row], schema: Schema, context: Context) -> _Header | None:
    """The early row that names the most known columns."""
    best = None
    titles = 0
    for number, cells in islice(rows, _HEADER_ROWS):
        if not "".join(cells).strip():
            continue
        claims = columns.match(cells, schema.roles, context.dialect.columns)
        score = (len(claims), min(2, sum(map(bool, cells))))
        if schema.fits(claims, cells) and (best is None or (claims and len(claims) > best.score[0])):
            best = _Header(score, number, [cell.strip() for cell in cells], claims, titles)
        titles += 1
    return best


def _start(name: str, header: _Header, rows: Iterator[Row], schema: Schema, context: Context) -> Table:
    next(number for number, _ in rows if number == header.number)
    if header.titles:
        context.note(name, f"skipped {count(header.titles, 'row')} above the header in row {header.number}")
    return Table(name, schema, context, header.cells, header.claims)


def _no_header(source: Source, schema: Schema) -> NoHeaderError:
    return NoHeaderError(source.name, f"no header for {schema.subject} was found; {schema.needs}")


def _too_large(name: str) -> InputError:
    return InputError(name, f"it has over {limits.ROWS:,} rows or {limits.CELLS:,} cells, the limit; split it")


def _from_text(source: Source, schema: Schema, context: Context) -> tuple[Table, Iterator[Row]]:
    text, guessed = source.text(context.dialect.encoding)
    if max(text.count("\n"), text.count("\r")) > limits.ROWS:
        raise _too_large(source.name)
    head = text[: limits.LINE_BYTES // 4]
    found = {}
    for delimiter in "\t,;|":
        if delimiter == "\t" or delimiter in head:
            rows = _split(source.name, head, delimiter, strict=False)
            if header := _find_header(rows, schema, context):
                found[delimiter] = header
    if not found:
        raise _no_header(source, schema)
    delimiter = max(found, key=lambda delimiter: found[delimiter].score)
    rows = _split(source.name, text, delimiter, strict=True)
    table = _start(source.name, found[delimiter], rows, schema, context)
    table.delimiter, table.guessed_encoding = delimiter, guessed
    return table, rows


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


def _from_workbook(source: Source, schema: Schema, context: Context) -> tuple[Table, Iterator[Row]]:
    book = Workbook(source)
    sheets = book.visible
    if source.sheet is not None:
        sheets = [name for name in book.sheets if name.casefold() == source.sheet.casefold()]
        if not sheets:
            raise InputError(source.name, f"there is no such sheet; choose from {some(book.sheets, 10)}")
    found = {name: header for name in sheets if (header := _find_header(book.rows(name), schema, context))}
    if not found:
        raise _no_header(source, schema)
    subject = columns.key(schema.subject).removesuffix("s")
    fitting = [name for name in found if columns.key(name).removesuffix("s") == subject] or list(found)
    if len(fitting) > 1:
        raise InputError(
            source.name, f"sheets {some(fitting, 10)} could each hold {schema.subject}; name one as FILE.xlsx#SHEET"
        )
    sheet = fitting[0]
    name = source.name if source.sheet else f"{source.name}#{printable(sheet)}"
    if len(sheets) > 1:
        context.note(name, f"read {schema.subject} from this sheet, one of {len(sheets)}")
    rows = book.rows(sheet)
    return _start(name, found[sheet], rows, schema, context), rows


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
