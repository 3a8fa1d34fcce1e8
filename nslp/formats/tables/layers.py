"""GeoPackage, SpatiaLite and shapefile layers as rows, through pyogrio, with their geometry as WKT."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.tables.book import Book
from nslp.formats.tables.source import Source
from nslp.formats.tables.values import Row, cell, wkt

_POINT, _LINE, _LINES = 1, 2, 5


class Layers(Book):
    format = "GIS layer"

    def __init__(self, source: Source, encoding: str | None) -> None:
        self._source = source
        try:
            import pyogrio
        except ImportError:
            raise InputError(
                source.name,
                "a GeoPackage, SQLite database or shapefile is read with pyogrio; run `pip install 'nslp[gis]'`, or "
                "export the layer as GeoJSON or CSV",
            ) from None
        self._pyogrio = pyogrio
        self._path = str(source.path.resolve())
        shapefile = not source.head.startswith("SQLite")
        self._options = {"encoding": encoding} if shapefile else {}
        for path in (source.path, source.path.with_suffix(".dbf")):
            source.check_size(path.stat().st_size if path.exists() else 0, limits.TABLE_BYTES)
        with self._errors():
            self._layers = {str(name): name for name, _ in pyogrio.list_layers(self._path)}
        if shapefile and len(self._layers) == 1:
            self._layers = {"": None}
        self.sheets = list(self._layers)

    def _info(self, sheet: str) -> Any:
        with self._errors():
            return self._pyogrio.read_info(self._path, layer=self._layers[sheet], **self._options)

    def rows(self, sheet: str) -> Iterator[Row]:
        info = self._info(sheet)
        # A table's own id may be its primary key, which is not among the fields.
        own_key = [info["fid_column"]] if info["fid_column"] not in ("", "ogc_fid", *info["fields"]) else []
        yield 0, ["geometry", *map(str, info["fields"]), *own_key]
        most = min(limits.ROWS, limits.CELLS // (len(info["fields"]) + 1))
        if info["features"] > most:
            raise InputError(self._source.name, f"the layer has over {most:,} features, the limit; split it")
        with self._errors():
            _, keys, shapes, fields = self._pyogrio.raw.read(
                self._path,
                layer=self._layers[sheet],
                force_2d=True,
                return_fids=True,
                datetime_as_string=True,
                **self._options,
            )
            texts = [""] * len(keys) if shapes is None else list(map(_text, shapes))
        columns = [column.tolist() for column in (*fields, *[keys] * len(own_key))]
        for number, record in enumerate(zip(texts, *columns, strict=True), 1):
            yield number, list(map(cell, record))

    def crs(self, sheet: str) -> str | None:
        return str(self._info(sheet)["crs"] or "") or None

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except (RuntimeError, ValueError, OSError, struct.error):
            raise InputError(
                self._source.name,
                "the layer cannot be read; give it unpacked and under its usual suffix, a shapefile with its .shx and "
                ".dbf beside it and its code page in --encoding",
            ) from None


def _text(shape: bytes | None) -> str:
    """Two-dimensional WKB as WKT."""
    if not shape:
        return ""
    order = "<" if shape[0] else ">"
    (kind,) = struct.unpack_from(order + "I", shape, 1)
    if kind == _POINT:
        return wkt("POINT", [struct.unpack_from(order + "dd", shape, 5)])
    if kind not in (_LINE, _LINES):
        return "GEOMETRY"
    points: list[tuple[float, ...]] = []
    at = 0 if kind == _LINE else 9
    while at < len(shape):
        (size,) = struct.unpack_from(order + "I", shape, at + 5)
        points += struct.iter_unpack(order + "dd", shape[at + 9 : at + 9 + 16 * size])
        at += 9 + 16 * size
    return wkt("LINESTRING", points)
