"""GeoJSON features as rows, with their geometry as WKT."""

import json
import re
from collections.abc import Iterator
from typing import Any

from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.tables.book import Book
from nslp.formats.tables.source import Source
from nslp.formats.tables.values import Row, cell, wkt

# GeoPandas writes the index as the feature's id, and the index of OSMnx's edges is (u, v, key).
_EDGE = re.compile(r"\((\d+), (\d+), (\d+)\)")


class GeoJson(Book):
    """Points are a layer of their own where the file has other features too."""

    format = "GeoJSON layer"

    def __init__(self, source: Source, encoding: str | None) -> None:
        self._name = source.name
        document = _parse(source, encoding)
        features = [document] if document.get("type") == "Feature" else document.get("features")
        if not isinstance(features, list) or "geometryType" in document:
            raise InputError(source.name, "this JSON is no GeoJSON FeatureCollection; export GeoJSON or CSV")
        if len(features) > limits.ROWS:
            raise InputError(source.name, f"it has over {limits.ROWS:,} features, the limit; split it")
        layers: dict[str, list[tuple[int, dict[str, Any]]]] = {}
        for number, feature in enumerate(features, 1):
            record = self._record(number, feature)
            layers.setdefault("nodes" if record["geometry"].startswith("POINT") else "links", []).append(
                (number, record)
            )
        self._layers = layers if len(layers) > 1 else {"": next(iter(layers.values()), [])}
        self.sheets = list(self._layers)
        try:
            self._crs = str(document["crs"]["properties"]["name"])
        except (KeyError, TypeError):
            self._crs = "EPSG:4326"

    def _record(self, number: int, feature: Any) -> dict[str, Any]:
        try:
            record = {"geometry": "", **(feature.get("properties") or {})}
            record["geometry"] = _geometry(feature.get("geometry") or {})
        except (AttributeError, LookupError, TypeError):
            raise InputError(f"{self._name}, feature {number}", "it is malformed; export the layer again") from None
        if edge := _EDGE.fullmatch(str(feature.get("id"))):
            return dict(zip(("u", "v", "key"), edge.groups(), strict=True)) | record
        if "id" in feature and "key" not in record and "id" not in map(str.lower, record):
            record["id"] = feature["id"]
        return record

    def rows(self, sheet: str) -> Iterator[Row]:
        header = list(dict.fromkeys(name for _, record in self._layers[sheet] for name in record))
        yield 0, list(map(cell, header))
        for number, record in self._layers[sheet]:
            yield number, [cell(record.get(name)) for name in header]

    def crs(self, sheet: str) -> str:
        return self._crs


def _parse(source: Source, encoding: str | None) -> dict[str, Any]:
    try:
        return dict(json.loads(source.text(encoding)[0]))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source.name}, line {error.lineno}", "the JSON is malformed or cut short; export one FeatureCollection"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(source.name, "the JSON nests too deep or has an endless number; export it again") from None


def _geometry(geometry: Any) -> str:
    kind, coordinates = geometry.get("type", ""), geometry.get("coordinates")
    if kind == "Point":
        return wkt("POINT", [coordinates] if coordinates else [])
    if kind == "LineString":
        return wkt("LINESTRING", coordinates)
    if kind == "MultiLineString":
        return wkt("LINESTRING", [point for line in coordinates for point in line])
    return str(kind).upper()
