"""The tables of a PTV Visum attribute or network file, each under a line such as `$LINK:NO;FROMNODENO;TONODENO`."""

import re
from collections.abc import Iterator

from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.tables.book import Book
from nslp.formats.tables.source import Source
from nslp.formats.tables.values import NumberCell, Row

_HEADER = re.compile(r"\$([A-Za-z]\w*):(.*)")
# Visum separates no thousands, and may write the unit after a number.
_NUMBER = re.compile(r"(-?\d+(?:[.,]\d+)?) ?(km/h|mph|km|mi|m|ft)?")
_METRES = {"km": 1000, "mi": 1609.344, "m": 1, "ft": 0.3048}
_ENGLISH = {
    "STRECKE": "LINK",
    "KNOTEN": "NODE",
    "ANBINDUNG": "CONNECTOR",
    "IVTEILWEG": "PRTPATHLINK",
    "NR": "NO",
    "VONKNOTNR": "FROMNODENO",
    "NACHKNOTNR": "TONODENO",
    "STRNR": "LINKNO",
    "KNOTNR": "NODENO",
    "BEZNR": "ZONENO",
    "QBEZNR": "ORIGZONENO",
    "ZBEZNR": "DESTZONENO",
    "WEGIND": "PATHINDEX",
    "IV-WEG\\BEL(AP)": "PRTPATH\\VOL(AP)",
    "XKOORD": "XCOORD",
    "YKOORD": "YCOORD",
    "LAENGE": "LENGTH",
    "VSYSSET": "TSYSSET",
    "V0IV": "V0PRT",
    "ANZFAHRSTREIFEN": "NUMLANES",
    "NETZPARAMETER": "NETWORK",
    "DEFKOORD": "PROJECTIONDEFINITION",
}
_OF_USE = ("LINK", "NODE", "CONNECTOR", "PRTPATHLINK")


class VisumTables(Book):
    """German names are given in English, a table's NO as LINKNO or NODENO, and lengths in metres."""

    format = "Visum network"
    word = "table"

    def __init__(self, source: Source, encoding: str | None) -> None:
        self._name = source.name
        text, self.guessed_encoding = source.text(encoding)
        if max(text.count("\n"), text.count("\r")) > limits.ROWS:
            raise InputError(source.name, f"it has over {limits.ROWS:,} lines, the limit; split it")
        self._tables: dict[str, list[tuple[int, str]]] = {}
        lines: list[tuple[int, str]] = []
        for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
            if len(line) > limits.LINE_BYTES:
                raise InputError(f"{source.name}, row {number}", "it is longer than the limit; check the line ends")
            if header := _HEADER.match(line.lstrip()):
                lines = self._tables.setdefault(_english(header[1]), [])
                if lines and lines[0][1] != header[2]:
                    raise InputError(
                        f"{source.name}, row {number}", "the table starts again with other columns; split the file"
                    )
                if not lines:
                    lines.append((number, header[2]))
            elif line.strip() and line.lstrip()[0] not in "*$":
                lines.append((number, line))
        self.sheets = list(self._tables)
        known = any(name in _OF_USE for name in self.sheets)
        self.hidden = [name for name in self.sheets if name == "VERSION" or (known and name not in _OF_USE)]
        self._unit = self._setting("VERSION", "UNIT").lower()

    def _setting(self, sheet: str, name: str) -> str:
        if sheet not in self._tables:
            return ""
        header, *rows = (cells for _, cells in self._split(sheet))
        return dict(zip(header, rows[0], strict=False)).get(name, "").strip() if rows else ""

    def _split(self, sheet: str) -> Iterator[Row]:
        (number, header), *lines = self._tables[sheet]
        delimiter = max(";\t,", key=header.count)
        yield number, list(map(_english, header.split(delimiter)))
        for number, line in lines:
            yield number, line.split(delimiter)

    def rows(self, sheet: str) -> Iterator[Row]:
        rows = self._split(sheet)
        number, header = next(rows)
        names = {"NO": f"{sheet}NO"}
        length = header.index("LENGTH") if "LENGTH" in header else None
        if length is not None:
            stated = (
                _NUMBER.fullmatch(cells[length].strip()) for _, cells in self._split(sheet) if len(cells) > length
            )
            if self._unit in _METRES or all(found[2] for found in stated if found):
                names["LENGTH"] = "LENGTH (m)"
        yield number, [names.get(name, name) for name in header]
        measures = [index for index, name in enumerate(header) if re.search(r"LENGTH|V0|VOL|BEL|COORD", name)]
        for number, cells in rows:
            for index in measures:
                if index < len(cells) and (found := _NUMBER.fullmatch(cells[index].strip())):
                    scale = _METRES.get(found[2] or self._unit, 1) if index == length and "LENGTH" in names else 1
                    cells[index] = NumberCell(f"{float(found[1].replace(',', '.')) * scale:.15g}")
            yield number, cells

    def crs(self, sheet: str) -> str | None:
        return self._setting("NETWORK", "PROJECTIONDEFINITION") or None


def _english(name: str) -> str:
    name = name.strip().upper()
    return _ENGLISH.get(name, name)
