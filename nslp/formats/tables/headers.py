"""What kind of table is wanted, which row is its header, and what to say where none is."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from nslp.errors import InputError
from nslp.formats import columns
from nslp.formats.dialect import Context, quoted, some
from nslp.formats.tables.values import Row

_SHOWN_COLUMNS = 12


@dataclass(frozen=True)
class Schema:
    """A kind of table. A header fits if `fits` accepts the roles found and the header's cells.

    `needs` is advice for a file in which no column is recognised.
    """

    subject: str
    roles: Sequence[str]
    fits: Callable[[Collection[str], Sequence[str]], bool]
    needs: str = ""
    private: bool = False


class NoHeaderError(InputError):
    """The file holds no table of the kind asked for."""


@dataclass(frozen=True)
class Header:
    fits: bool
    number: int
    cells: list[str]
    claims: dict[str, list[int]]
    titles: int

    @property
    def score(self) -> tuple[bool, int, int, bool]:
        """The last term is for the unnamed index column of pandas, as in `,links`."""
        return self.fits, len(self.claims), min(2, sum(map(bool, self.cells))), self.cells[:1] == [""]


def find_header(rows: Iterable[Row], schema: Schema, context: Context) -> Header:
    """The row that fits and names the most known columns, or else the one that comes nearest."""
    best = Header(False, 0, [], {}, 0)
    filled = (row for row in rows if "".join(row[1]).strip())
    for titles, (number, cells) in enumerate(filled):
        claims = columns.match(cells, schema.roles, context.dialect.columns)
        header = Header(schema.fits(claims, cells), number, [cell.strip() for cell in cells], claims, titles)
        if header.score[:2] > best.score[:2] or (not best.fits and header.score[:3] > best.score[:3]):
            best = header
    return best


def columns_found(cells: Sequence[str], claims: Mapping[str, Sequence[int]], *, private: bool) -> str:
    """A header's columns, by the names that --column takes. A private table's first row may be data."""
    known = [role if private else f"{role} ({quoted(cells[indices[0]])})" for role, indices in claims.items()]
    taken = {index for indices in claims.values() for index in indices}
    others = [] if private else [cell for index, cell in enumerate(cells) if cell and index not in taken]
    found = f"found {', '.join(known) or 'no known column'}"
    return f"{found}; not recognised: {some(others, _SHOWN_COLUMNS)}" if others else found


def no_header(name: str, nearest: Header, schema: Schema, context: Context) -> NoHeaderError:
    missing = [role for role in schema.roles if role not in nearest.claims]
    for role in missing[::-1]:
        if schema.fits({*nearest.claims, *missing} - {role}, nearest.cells):
            missing.remove(role)
    parts = [
        f"no header for {schema.subject} fits",
        columns_found(nearest.cells, nearest.claims, private=schema.private),
    ]
    if missing:
        parts.append(f"missing: {', '.join(missing)}")
        chosen = context.dialect.columns
        parts += (f"no column is headed {quoted(chosen[role])}" for role in missing if chosen.get(role))
        flags = " ".join(f"--column {role}=HEADER" for role in missing)
        parts.append(f"add what is missing, or name yours with {flags}")
    if schema.needs and not (missing and nearest.claims):
        parts.append(schema.needs)
    return NoHeaderError(name, "; ".join(parts))
