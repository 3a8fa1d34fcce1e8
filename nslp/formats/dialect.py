"""The choices that settle an ambiguous table, and the notes kept while reading."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from nslp._wording import WARNING
from nslp.errors import InputError
from nslp.formats.columns import ROLES

DECIMALS = ("point", "comma")
ROUTE_FORMS = ("lists", "rows", "columns", "matrix", "link-matrix")
# A share of the traffic well beyond the error of a counter, so that leaving it out shows in the flows.
MUCH_LOST = 0.1


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How tables are written. Whatever is left out is detected.

    Attributes:
        encoding: The code page of files that are neither UTF-8 nor UTF-16.
        decimal: `point` or `comma`.
        list_separator: What stands between the ids of a list; a space means any white space.
        route_form: `lists`, `rows` (a row for each link), `columns` (a link in each column), `matrix` (a row for each
            route) or `link-matrix` (a row for each link).
        columns: Headers by the name that nslp knows the column under, such as `{"flow": "AM peak"}`. An empty header
            means that there is no such column.
    """

    encoding: str | None = None
    decimal: str | None = None
    list_separator: str | None = None
    route_form: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, choices in (("decimal", DECIMALS), ("route_form", ROUTE_FORMS)):
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(name, f"{value!r} is unknown; choose from {', '.join(choices)}")
        if self.list_separator == "":
            raise InputError("list_separator", "it is empty; give a character such as ';'")
        for role in self.columns:
            if role not in ROLES:
                raise InputError("columns", f"nslp reads no column {role!r}; choose from {', '.join(ROLES)}")
        if self.encoding is not None:
            try:
                b"ab".decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise InputError("encoding", f"{self.encoding!r} is unknown; name one such as cp1252 or gbk") from None


class Context:
    """What one reading of a planner's files shares."""

    def __init__(self, dialect: Dialect | None = None) -> None:
        self.dialect = dialect or Dialect()
        self.notes: list[str] = []
        self.unmet_columns = {role: header for role, header in self.dialect.columns.items() if header}

    def note(self, place: str, text: str) -> None:
        if (note := f"{place}: {text}") not in self.notes:
            self.notes.append(note)

    def warn(self, place: str, text: str) -> None:
        """A note that says that the result may be far from what was meant."""
        self.note(WARNING + place, text)

    def note_loss(self, place: str, text: str, lost: float, whole: float) -> None:
        """Tell of traffic that was left out: with a warning if it is much."""
        if lost and lost >= MUCH_LOST * whole:
            self.warn(place, f"{lost / whole:.1%} of the demand has no route, and a layout will not see it: {text}")
        else:
            self.note(place, text)

    def check_columns_met(self) -> None:
        for role, header in self.unmet_columns.items():
            raise InputError(f"--column {role}", f"no table that takes it has a column {header!r}; check the spelling")


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(texts: Iterable[str], most: int = 3) -> str:
    found = list(texts)
    shown = ", ".join(map(quoted, found[:most]))
    return shown if len(found) <= most else f"{shown} and {len(found) - most:,} more"
