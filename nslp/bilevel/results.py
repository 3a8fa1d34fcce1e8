"""What the paper's two levels answer."""

from dataclasses import dataclass
from enum import StrEnum

from nslp._notebook import Brief
from nslp.front import Conflict, Front, Status
from nslp.layout import Layout


class Rule(StrEnum):
    """When a mixed layout counts as observable."""

    EXACT = "exact"
    """No change of route flows leaves every reading as it was."""
    PAPER = "paper"
    """Also, every scanned route is alone in its scan group."""


@dataclass(frozen=True, kw_only=True)
class GreedyLayout:
    """The first level's layout: existing scanners, then new ones in the order chosen. Never `Status.OPTIMAL`."""

    status: Status
    layout: Layout
    cost: float = 0.0
    conflicts: tuple[Conflict, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Way:
    """Scanners that can go together, and the cheapest layout without them."""

    removed: tuple[str, ...]
    layout: Layout
    cost: float


@dataclass(frozen=True, kw_only=True)
class Ways(Brief):
    """The ways to replace `replaced` scanners. `complete` is false if the cap or the time limit cut the list."""

    replaced: int
    ways: tuple[Way, ...]
    complete: bool


@dataclass(frozen=True, kw_only=True)
class Replacement:
    """The front of the layouts that keep a subset of the given scanners, and the ways listed by size."""

    front: Front
    ways: tuple[Ways, ...] = ()
