"""Sensors on links."""

from collections.abc import Sequence
from dataclasses import dataclass

from nslp import _checks as checks
from nslp.errors import InputError

# A link under about two cars' length is a stub: part of a junction, with no room for a sensor.
STUB_METRES = 10


@dataclass(frozen=True)
class Layout:
    """The links that hold a scanner, and those that hold a counter."""

    scanners: Sequence[str] = ()
    counters: Sequence[str] = ()

    def __post_init__(self) -> None:
        scanners, counters = (
            checks.identifiers("scanners", self.scanners),
            checks.identifiers("counters", self.counters),
        )
        checks.put(self, scanners=scanners, counters=counters)
        if len({*scanners, *counters}) < len(scanners) + len(counters):
            checks.distinct("scanners", scanners)
            checks.distinct("counters", counters)
            both = min(set(scanners) & set(counters))
            raise InputError("counters", f"link {both!r} also has a scanner; keep one sensor on a link")


@dataclass(frozen=True)
class ErrorGrowth:
    """The standard error of a known target flow, as a multiple of one reading's, over all known targets."""

    worst: float
    median: float


@dataclass(frozen=True)
class Scheme(Layout):
    """A layout that the search returns. It lists the existing sensors too."""

    error_growth: ErrorGrowth | None = None
