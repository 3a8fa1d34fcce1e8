"""Excel sheets as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.tables.book import Book, Merge
from nslp.formats.tables.source import Source
from nslp.formats.tables.values import NumberCell, Row, UnsavedCell, cell

_SHEET_ROWS = 2**20
# openpyxl shows none of these as they are in the file when it streams a sheet.
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_BY_HAND = re.compile(rb"""calcMode=["']manual""")
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})["']""")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*hidden=["'](?:1|true)""")


class Workbook(Book):
    word = "sheet"
    typed_by_hand = True

    def __init__(self, source: Source) -> None:
        self._source = source
        self._data = source.data()
        with self._errors():
            with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
                if "xl/workbook.xml" not in archive.namelist():
                    raise InputError(source.name, "this archive is no .xlsx workbook; unpack it, or save it as .xlsx")
                size = sum(entry.file_size for entry in archive.infolist())
                source.check_size(size, limits.TABLE_BYTES, len(self._data))
                self._settings = archive.read("xl/workbook.xml")
            self._formulas = self._open(values=False)
        self.sheets = [sheet.title for sheet in self._formulas.worksheets]
        self.hidden = [sheet.title for sheet in self._formulas.worksheets if sheet.sheet_state != "visible"]
        # Writers that cannot calculate save 0 for each formula, and ask for all to be calculated on opening.
        self._placeholders = (0, None, "") if _RECALCULATE.search(self._settings) else ()

    def _open(self, *, values: bool) -> Any:
        # With defusedxml installed, which nslp requires, openpyxl refuses XML entities.
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=values, keep_links=False)

    def rows(self, sheet: str) -> Iterator[Row]:
        """Numbered rows. Saved values take a second pass over the sheet, begun only at the first formula."""
        values: Iterator[tuple[int, Any]] | None = None
        for number, row in self._cells(self._formulas, sheet):
            cells = [_text(one.value) for one in row]
            if formulas := [index for index, one in enumerate(row) if one.data_type == "f"]:
                if values is None:
                    with self._errors():
                        values = self._cells(self._open(values=True), sheet)
                saved = next(found for at, found in values if at == number)
                for index in formulas:
                    value = saved[index].value
                    unsaved = value in self._placeholders or (value is None and saved[index].data_type != "str")
                    cells[index] = UnsavedCell(cells[index]) if unsaved else _text(value)
            yield number, cells

    def merges(self, sheet: str) -> list[Merge]:
        from openpyxl.utils import range_boundaries

        merges = []
        for name in map(bytes.decode, _MERGE.findall(self._xml(sheet))):
            left, top, right, bottom = (edge or 1 for edge in range_boundaries(name))
            merges.append(Merge(name, range(top, bottom + 1), range(left - 1, right)))
        return merges

    def remarks(self, sheet: str) -> list[str]:
        remarks = []
        if hidden := len(_HIDDEN_ROW.findall(self._xml(sheet))):
            remarks.append(f"read {count(hidden, 'hidden or filtered row')} too; delete what is not meant")
        if _BY_HAND.search(self._settings):
            remarks.append("the workbook is calculated only on request, so its formulas' values may be out of date")
        return remarks

    def _xml(self, sheet: str) -> bytes:
        with self._errors(), self._formulas[sheet]._get_source() as file:
            return bytes(file.read())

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
    # Excel shows fifteen digits, and the rest are the noise of its arithmetic.
    return NumberCell(f"{value:.15g}") if isinstance(value, float) else cell(value)
