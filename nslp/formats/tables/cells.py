"""A table's columns as text, ids, words and numbers. A whole column is read at once, as it shows its own habits."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import TypeVar

from nslp._spreadsheet import unguard
from nslp.errors import InputError
from nslp.formats import columns
from nslp.formats.dialect import quoted, some
from nslp.formats.tables.table import Table
from nslp.formats.tables.values import DateCell, NumberCell, UnsavedCell

T = TypeVar("T")

PADDING = frozenset(["", "-", "\u2013", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "None"])

_SUMMED = ("flow", "total")
_MULTIPLE = re.compile(
    r"[(\[].{0,20}(?:000|thousand|million|tsd|\b[km](?:[€$£]|eur|usd|gbp|chf)|[€$£][km]\b|\bk[)\]])", re.I
)
_WHOLE_FLOAT = re.compile(r"(-?(?:0|[1-9]\d*))\.0+")
_SHEET_ERRORS = frozenset(["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"])
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
# Western words have few accented letters in a row, and no symbols among them.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0À-ÖØ-öø-ÿŒœŠšŽž\u2013\u2019°]|[^\x00-\x7f]{3}")
_GROUPING = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_CURRENCY = re.compile(r"^(?:[€$£¥]|EUR|USD|GBP|CHF) ?| ?(?:[€$£¥]|EUR|USD|GBP|CHF)$")
_NUMBER = {
    "point": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.A),
    "comma": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][+-]?\d+)?", re.A),
}


def texts(table: Table, column: int, *, dates: bool = False) -> list[str]:
    """Trimmed cells. Refuses those that a spreadsheet or a wrong code page has spoiled."""
    raw = [row[column] if column < len(row) else "" for row in table.rows]
    cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
    if column in table.merged_across and [column] in table.claims.values():
        raise InputError(
            f"{table.name}, cells {table.merged_across[column]}",
            "they are merged across columns; unmerge them, and give each column its value",
        )
    if not table.delimiter:
        for row, cell in enumerate(raw):
            if isinstance(cell, UnsavedCell):
                raise InputError(
                    table.place(row, column),
                    "a formula has no saved value; recalculate the workbook in Excel, and save it",
                )
            if isinstance(cell, DateCell) and not dates:
                raise InputError(
                    table.place(row, column), "Excel has made this a date; format the column as text and type it again"
                )
    joined = "".join(cells)
    if "#" in joined:
        for row, cell in enumerate(cells):
            if cell in _SHEET_ERRORS:
                raise InputError(table.place(row, column), f"{table.show(cell)} is a spreadsheet error; mend the cell")
    if table.guessed_encoding and not joined.isascii():
        _check_code_page(table, column, cells)
    return list(map(unguard, cells)) if "'" in joined else cells


def _check_code_page(table: Table, column: int, cells: list[str]) -> None:
    for row, cell in enumerate(cells):
        if _NOT_WESTERN.search(_CURRENCY.sub("", cell)):
            raise InputError(
                table.place(row, column),
                "the file is not UTF-8, and this is not Western European text; name the code page with --encoding, "
                "such as cp1250, cp1251, gbk or shift_jis",
            )
    sample = next(cell for cell in cells if not cell.isascii())
    giving = "" if table.schema.private else f", which gives {quoted(sample)}"
    table.note(f"not UTF-8, so read as cp1252{giving}; if that is wrong, name the code page with --encoding")


def plain(name: str) -> str:
    """12 for 12.0: a tool that took a column of ids for numbers writes them so."""
    found = _WHOLE_FLOAT.fullmatch(name) if name.endswith("0") else None
    return found[1] if found else name


def respelled(table: Table, names: Iterable[str]) -> dict[str, str]:
    """The plain form of each id if all of them end in .0. Otherwise ids stay as written: 1.0 may stand beside 1.1."""
    distinct = set(names) - PADDING
    floats = {name: plain(name) for name in distinct if "." in name and plain(name) != name}
    if len(floats) == len(distinct):
        return floats
    twins = sorted(name for name in floats if floats[name] in distinct)
    if twins and not table.schema.private:
        table.note(f"{some(twins)} also appear without the decimals; a network aside, the two are different ids")
    return {}


def ids(table: Table, column: int, *, required: bool = True) -> list[str]:
    cells = texts(table, column)
    if required and not all(cells):
        raise InputError(table.place(cells.index(""), column), "the cell is empty; fill it in, or remove the row")
    joined = "".join(cells)
    if "E+" in joined:
        for row, cell in enumerate(cells):
            if _ROUNDED_ID.fullmatch(cell):
                raise InputError(
                    table.place(row, column),
                    f"{table.show(cell)} is an id that a spreadsheet has rounded; export the column as text",
                )
    if ".0" in joined and (spelling := respelled(table, cells)):
        return [spelling.get(cell, cell) for cell in cells]
    return cells


def optional_ids(table: Table, role: str) -> list[str]:
    return ids(table, table.index(role), required=False) if role in table else [""] * len(table.rows)


def labels(table: Table, role: str) -> list[str]:
    """Free text in lower case, for columns that only give hints."""
    if role not in table:
        return [""] * len(table.rows)
    column = table.claims[role][0]
    return [row[column].strip().casefold() for row in table.rows]


def free_text(table: Table, role: str) -> list[str]:
    """Text that is only shown, so that nothing in it stops the reading."""
    if role not in table:
        return [""] * len(table.rows)
    column = table.claims[role][0]
    found = ["" if isinstance(row[column], UnsavedCell) else unguard(row[column].strip()) for row in table.rows]
    if table.guessed_encoding and any(map(_NOT_WESTERN.search, found)):
        table.note(f"left out column {quoted(table.header[column])}, which is not UTF-8; to read it, set --encoding")
        return [""] * len(found)
    return ["" if text in PADDING or text == "(null)" else text for text in found]


def words(table: Table, role: str, meanings: Mapping[str, T], choices: str) -> list[T | None]:
    """The meaning of each cell; None for an empty one."""
    if role not in table:
        return [None] * len(table.rows)
    column = table.index(role)
    cells = texts(table, column)
    found: dict[str, T | None] = {"": None}
    for row, cell in enumerate(cells):
        if cell not in found:
            word = plain(cell) if plain(cell) in meanings else columns.key(plain(cell)) or cell
            if word not in meanings:
                raise InputError(table.place(row, column), f"{quoted(cell)} is unknown; write {choices}, or nothing")
            found[cell] = meanings[word]
    return [found[cell] for cell in cells]


def numbers(
    table: Table, role: str, *, signed: bool = False, grouped: bool = True, repeats: bool = False
) -> list[float | None]:
    """Finite numbers; None for an empty cell.

    `grouped` is false where nobody separates thousands, and `repeats` true where several rows tell of one thing.
    """
    if role not in table:
        return [None] * len(table.rows)
    column = table.index(role)
    if role in _SUMMED and column in table.merged_down and not repeats:
        raise InputError(
            f"{table.name}, cells {table.merged_down[column]}",
            f"a merged {role} may be each row's or their sum; unmerge them, and give each row its own",
        )
    if _MULTIPLE.search(table.header[column]) and not table.schema.private:
        table.note(f"took {quoted(table.header[column])} as written; if it is in thousands, multiply it out")
    cells = texts(table, column)
    stored = [isinstance(row[column], NumberCell) for row in table.rows]
    written = {cell: _tidy(cell) for cell, known in zip(cells, stored, strict=True) if cell and not known}
    mark = table.context.dialect.decimal or _decimal_mark(table, column, cells, written, grouped=grouped)
    values = {cell: _parse(text, mark) for cell, text in written.items()}
    found: list[float | None] = []
    for row, cell in enumerate(cells):
        value = float(cell) if stored[row] else values.get(cell)
        if value is not None and not (math.isfinite(value) and (signed or value >= 0)):
            if value < 0:
                problem = "is negative; give zero or more"
            elif any(pattern.fullmatch(written.get(cell, "")) for other, pattern in _NUMBER.items() if other != mark):
                problem = f"is not a number with a decimal {mark}; write the column one way, or set --decimal"
            else:
                problem = "is not a number; give one, or leave the cell empty"
            raise InputError(table.place(row, column), f"{table.show(cell)} {problem}")
        found.append(value)
    return found


def _tidy(cell: str) -> str:
    if cell.replace(".", "").isdecimal() and cell.isascii():
        return cell
    return _GROUPING.sub("", _CURRENCY.sub("", unicodedata.normalize("NFKC", cell))).replace("\u2212", "-")


def _parse(text: str, mark: str) -> float:
    if not _NUMBER[mark].fullmatch(text):
        return math.nan
    return float(text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", "."))


def _decimal_mark(table: Table, column: int, cells: list[str], written: dict[str, str], *, grouped: bool) -> str:
    doubtful = None
    for cell, text in written.items():
        if "." in text or "," in text:
            fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(fitting) == 1:
                return fitting[0]
            if fitting and (doubtful is None or "," in text):
                doubtful = cell
    if doubtful is None:
        return "point"
    if not grouped:
        return "comma" if "," in doubtful else "point"
    # Where the comma is the decimal mark, it is not also the delimiter.
    if "." in doubtful and table.delimiter == ",":
        return "point"
    raise InputError(
        table.place(cells.index(doubtful), column),
        f"{table.show(doubtful)} may have decimals or thousands; name the decimal mark with --decimal point or "
        "--decimal comma",
    )


class Known:
    """The ids of one table, looked up by another's spelling."""

    def __init__(self, names: Iterable[str]) -> None:
        exact = {name: name for name in names}
        self._names = {plain(name): name for name in exact} | exact

    def find(self, name: str) -> str | None:
        return self._names.get(name) or self._names.get(plain(name))
