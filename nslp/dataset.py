"""What was read from a planner's files."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nslp.problem import Link, Route


@dataclass(frozen=True)
class Road:
    """Where a link runs. `shape` is its points in travel order, ends included; empty without coordinates."""

    from_node: str
    to_node: str
    shape: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Network:
    """Roads by link id, for maps. Points are (longitude, latitude) if `geographic`, else plane (x, y), y north."""

    roads: Mapping[str, Road] = field(default_factory=dict)
    geographic: bool = False


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Routes and link rules ready for a `Problem`. `notes` tell what was merged, skipped or assumed."""

    routes: tuple[Route, ...]
    links: tuple[Link, ...] = ()
    network: Network = field(default_factory=Network)
    format: str = ""
    notes: tuple[str, ...] = ()
