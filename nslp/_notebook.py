"""How problems and answers look in a notebook: a short repr, rows for a data frame, and an HTML table."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from html import escape
from typing import Any

Row = dict[str, Any]

_MOST_IDS = 8
_MOST_ROWS = 24


def _brief(value: Any) -> str:
    if isinstance(value, Enum):
        return repr(value.value)
    if is_dataclass(value):
        shown = (f"{field.name}={_brief(getattr(value, field.name))}" for field in fields(value) if field.repr)
        return f"{type(value).__name__}({', '.join(shown)})"
    if isinstance(value, Mapping) and len(value) > 1:
        return f"<{len(value):,} entries>"
    if isinstance(value, tuple) and len(value) > 1 and is_dataclass(value[0]):
        return f"<{len(value):,} of {type(value[0]).__name__}>"
    if isinstance(value, tuple) and len(value) > _MOST_IDS:
        return f"({', '.join(map(repr, value[:_MOST_IDS]))}, and {len(value) - _MOST_IDS:,} more)"
    if isinstance(value, tuple) and len(value) == 1:
        return f"({_brief(value[0])},)"
    return repr(value)


class Brief:
    """A dataclass whose repr counts its long lists, so that it stays short for a city."""

    def __init_subclass__(cls) -> None:
        # The dataclass decorator replaces an inherited repr, but leaves a class's own.
        cls.__repr__ = _brief  # type: ignore[method-assign]


class Tabular(Brief):
    """An answer that is, in the main, a table."""

    def to_rows(self) -> list[Row]:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """`to_rows` as a pandas frame. `polars.DataFrame` takes the rows as they are."""
        import pandas  # slow to import

        return pandas.DataFrame(self.to_rows())

    def _caption(self) -> str:
        return type(self).__name__

    def _repr_html_(self) -> str:
        rows = self.to_rows()
        if len(rows) > _MOST_ROWS:
            rows = [*rows[: _MOST_ROWS // 2], dict.fromkeys(rows[0], "…"), *rows[-_MOST_ROWS // 2 :]]
        head = "".join(f"<th>{escape(name)}</th>" for name in (rows[0] if rows else ()))
        body = "".join(f"<tr>{''.join(f'<td>{_cell(value)}</td>' for value in row.values())}</tr>" for row in rows)
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>" if rows else ""
        # These classes stop Jupyter from typesetting an id that holds dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(self._caption())}</p>{table}</div>'


def _cell(value: object) -> str:
    if isinstance(value, list):
        more = f" and {len(value) - _MOST_IDS:,} more" if len(value) > _MOST_IDS else ""
        return escape(", ".join(value[:_MOST_IDS])) + more
    if isinstance(value, float):
        return f"{value:,.3f}".rstrip("0").rstrip(".")
    return "" if value is None else escape(str(value))
