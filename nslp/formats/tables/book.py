"""What every file of tables that is not delimited text offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from nslp.formats.tables.values import Row


class Merge(NamedTuple):
    """Merged cells: their name, such as B2:B5, their row numbers and their column indices."""

    name: str
    rows: range
    columns: range


class Book(ABC):
    """Named sheets of rows.

    Attributes:
        sheets: The names of all sheets.
        hidden: Those that are read only if they are named.
        format: The format's name, if it is more than a plain table.
        word: What the format calls a sheet.
        typed_by_hand: The header may stand below titles. Otherwise it is the first row.
    """

    sheets: Sequence[str] = ("",)
    hidden: Sequence[str] = ()
    format = ""
    word = "layer"
    typed_by_hand = False
    guessed_encoding = False

    @abstractmethod
    def rows(self, sheet: str) -> Iterator[Row]:
        """Numbered rows, with the header among them."""

    def crs(self, sheet: str) -> str | None:
        return None

    def merges(self, sheet: str) -> Sequence[Merge]:
        return ()

    def remarks(self, sheet: str) -> Sequence[str]:
        """What the user should know of a sheet that is read."""
        return ()
