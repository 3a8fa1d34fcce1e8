"""Cells that know their type, as those of workbooks, frames and GIS layers do."""

import math
from collections.abc import Iterable, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Integral, Real

Row = tuple[int, list[str]]

# The deepest list in use is one of (u, v, key) tuples.
_LIST_DEPTH = 4


class NumberCell(str):
    """A number that is stored as one, so its decimal mark is not in doubt."""


class DateCell(str):
    """A date or time, in ISO form. Excel also makes one of an id such as 1-2."""


class UnsavedCell(str):
    """A formula whose value is not in the file."""


class ListCell(str):
    """A list that is stored as one, so its separator is not in doubt."""

    items: list[str]


def cell(value: object, depth: int = 0) -> str:
    """Any kind of missing value gives an empty cell, and a whole number has no decimals, so that it can be an id."""
    if isinstance(value, str):
        # JSON can spell half of a character, which could be neither printed nor sent.
        return value if value.isascii() else value.encode(errors="replace").decode()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | Integral):
        return NumberCell(value)
    if isinstance(value, float | Real | Decimal):
        number = float(value)
        return "" if math.isnan(number) else NumberCell(int(number) if number.is_integer() else number)
    if isinstance(value, date | time):
        return DateCell(value.isoformat())
    if isinstance(value, timedelta):
        return NumberCell(value.total_seconds())
    if hasattr(value, "tolist"):
        return cell(value.tolist(), depth)
    return _list(value, depth) if isinstance(value, list | tuple) else str(value)


def wkt(kind: str, points: Iterable[Sequence[float]]) -> str:
    return f"{kind} ({', '.join(f'{point[0]} {point[1]}' for point in points)})"


def _list(values: Iterable[object], depth: int) -> ListCell:
    items = [str(cell(value, depth + 1)) for value in values] if depth < _LIST_DEPTH else ["..."]
    listed = ListCell(f"[{', '.join(items)}]")
    listed.items = items
    return listed
