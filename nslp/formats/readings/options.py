"""What a file of readings cannot say of itself."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from nslp import _checks as checks
from nslp.errors import InputError
from nslp.formats.dialect import Context, Dialect
from nslp.formats.readings.devices import Devices

OnNote = Callable[[str], None]

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """Whatever is left out is detected.

    Attributes:
        devices: Which camera or detector is on which link, from `read_devices`.
        links: The links that hold a sensor of the file's kind. Counts elsewhere are left out, with a note.
        day_first: Whether 03/04/2025 is in April.
        time_unit: That of times given as numbers: `s`, `ms`, `us`, `ns`, `min`, `h`, or a spreadsheet's `days`.
        no_plate: What the cameras write for an unread plate, beside the usual words.
        no_count: What the counters write for an outage, beside the usual codes.
    """

    devices: Devices = field(default_factory=Devices)
    links: Collection[str] | None = None
    day_first: bool | None = None
    time_unit: str | None = None
    no_plate: Collection[str] = ()
    no_count: Collection[str] = ()

    def __post_init__(self) -> None:
        if self.time_unit not in (None, *TIME_UNITS):
            raise InputError("time_unit", f"{self.time_unit!r} is unknown; choose from {', '.join(TIME_UNITS)}")
        checks.put(self, **{name: checks.items(name, getattr(self, name), str) for name in ("no_plate", "no_count")})
        if self.links is not None:
            checks.put(self, links=frozenset(checks.identifiers("links", self.links)))


@contextmanager
def noting(dialect: Dialect | None, on_note: OnNote | None) -> Iterator[Context]:
    context = Context(dialect)
    yield context
    if on_note:
        for note in context.notes:
            on_note(note)
