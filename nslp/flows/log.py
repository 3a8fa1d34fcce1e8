"""Plate reads as columns, since a survey may have millions."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np

from nslp.errors import InputError
from nslp.flows.readings import PlateRead
from nslp.observability.incidence import Floats, Ints

# A hyphen between digits stays, or the ids 1-12 and 11-2 would be one.
_SPACING = re.compile(r"[\s·•]+|(?<!\d)[-\u2010-\u2015]|[-\u2010-\u2015](?!\d)")


@dataclass(frozen=True, eq=False)
class PlateLog:
    """Read i is of `plate_names[plates[i]]`, on `link_ids[links[i]]`, at `times[i]`. No plate is in the repr."""

    plate_names: list[str] = field(repr=False)
    link_ids: list[str] = field(repr=False)
    plates: Ints = field(repr=False)
    links: Ints = field(repr=False)
    times: Floats = field(repr=False)

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def of(cls, reads: Iterable[PlateRead]) -> "PlateLog":
        if hasattr(reads, "columns"):
            raise InputError("plate_reads", "a data frame must be read first; use nslp.formats.read_plate_log(frame)")
        if isinstance(reads, str | bytes) or not isinstance(reads, Iterable):
            raise InputError("plate_reads", "this is not a list; give a list of PlateRead")
        found = list(reads)
        for index, read in enumerate(found):
            if not isinstance(read, PlateRead):
                raise InputError(
                    f"plate_reads[{index}]", f"a {type(read).__name__} is the wrong type; give a PlateRead"
                )
        names, link_ids = Codes(), Codes()
        plates, links = names.of(read.plate for read in found), link_ids.of(read.link for read in found)
        return cls(list(names), list(link_ids), plates, links, np.array([read.time for read in found], np.float64))


class Codes(defaultdict[Any, int]):
    """Numbers each text, or tuple of texts, as it first comes."""

    def __init__(self, *first: str) -> None:
        super().__init__(count().__next__)
        self.of(first)

    def of(self, texts: Iterable[Hashable]) -> Ints:
        return np.fromiter(map(self.__getitem__, texts), np.int64)


def all_spelled_plainly(plates: list[str]) -> list[str]:
    """The same list, if no plate changes."""
    letters = "".join(plates)
    if letters.isascii() and letters.encode().isalnum() and letters == letters.upper():
        return plates
    return list(map(spelled_plainly, plates))


def spelled_plainly(plate: str) -> str:
    """Case and spacing do not make a new plate."""
    if plate.isascii() and plate.isalnum():
        return plate.upper()
    return _SPACING.sub("", unicodedata.normalize("NFKC", plate).upper()) or plate
