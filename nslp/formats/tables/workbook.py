"""Excel sheets as rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from typing import Any

from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.tables.source import Source

_SHEET_ROWS = 2**20


class NumberCell(str):
    """A number that the workbook stores as one, so its decimal mark is not in doubt."""


class DateCell(str):
    """A date or time, in ISO form. Excel also makes one of an id such as 1-2."""


class UnsavedCell(str):
    """A formula whose value is not in the file."""


class Workbook:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._data = source.data()
        with self._errors():
            with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
                if "xl/workbook.xml" not in archive.namelist():
                    raise InputError(source.name, "this archive is no .xlsx workbook; unpack it, or save it as .xlsx")
                size = sum(entry.file_size for entry in archive.infolist())
            source.check_size(size, limits.TABLE_BYTES, len(self._data))
            self._formulas = self._open(values=False)
        self.sheets: list[str] = [sheet.title for sheet in self._formulas.worksheets]
        self.visible: list[str] = [sheet.title for sheet in self._formulas.worksheets if sheet.sheet_state == "visible"]

    def _open(self, *, values: bool) -> Any:
        # With defusedxml installed, which nslp requires, openpyxl refuses XML entities.
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=values, keep_links=False)

    def rows(self, name: str) -> Iterator[tuple[int, list[str]]]:
        """Numbered rows. Saved values take a second pass over the sheet, begun only at the first formula."""
        values: Iterator[tuple[int, Any]] | None = None
        for number, row in self._cells(self._formulas, name):
            cells = [_text(cell.value) for cell in row]
            if formulas := [index for index, cell in enumerate(row) if cell.data_type == "f"]:
                if values is None:
                    with self._errors():
                        values = self._cells(self._open(values=True), name)
                saved = next(found for at, found in values if at == number)
                for index in formulas:
                    unsaved = saved[index].value is None and saved[index].data_type != "str"
                    cells[index] = UnsavedCell(cells[index]) if unsaved else _text(saved[index].value)
            yield number, cells

    def _cells(self, book: Any, name: str) -> Iterator[tuple[int, Any]]:
        sheet = book[name]
        # Some writers record a wrong size, which would cut rows off.
        sheet.reset_dimensions()
        rows = sheet.iter_rows()
        for number in range(1, _SHEET_ROWS + 2):
            with self._errors():
                row = next(rows, None)
            if row is None:
                return
            yield number, row
        raise InputError(self._source.name, "a sheet has more rows than Excel allows; save it as CSV")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except InputError:
            raise
        except Exception:  # openpyxl lets through whatever its zip and XML parsers raise
            raise InputError(
                self._source.name, "the workbook is damaged or declares XML entities; save it again as .xlsx or CSV"
            ) from None


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return NumberCell(value if isinstance(value, int) else f"{value:.15g}")
    if isinstance(value, date | time):
        return DateCell(value.isoformat())
    if isinstance(value, timedelta):
        return NumberCell(value.total_seconds())
    return str(value)
