"""pandas and polars frames. Neither library is imported: whoever has a frame has done that."""

from collections.abc import Iterator
from typing import Any

from nslp.formats.tables.book import Book
from nslp.formats.tables.values import Row, cell


class FrameBook(Book):
    """Rows are numbered from 0, by position."""

    def __init__(self, frame: Any) -> None:
        if hasattr(frame, "collect_schema"):
            frame = frame.lazy().collect()
        elif named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
            # OSMnx, for one, keeps the ids in the index.
            frame = frame.reset_index(named)
        self._frame = frame

    def rows(self, sheet: str) -> Iterator[Row]:
        frame = self._frame
        yield -1, list(map(str, frame.columns))
        records = frame.iter_rows() if hasattr(frame, "collect_schema") else frame.itertuples(index=False, name=None)
        for number, record in enumerate(records):
            yield number, list(map(cell, record))

    def crs(self, sheet: str) -> str | None:
        """That of a GeoDataFrame."""
        crs = getattr(self._frame, "crs", None)
        return str(crs) if hasattr(crs, "to_epsg") else None
