"""What was read from a planner's files."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from nslp._wording import WARNING, count
from nslp.problem import Link, Problem, Route


@dataclass(frozen=True)
class Road:
    """Where a link runs.

    Attributes:
        shape: Its points in travel order, ends included; empty without coordinates.
        name: The street's name; empty if the network gives none.
        length: In metres; None if it is not given, or its unit cannot be known.
    """

    from_node: str
    to_node: str
    shape: tuple[tuple[float, float], ...] = ()
    name: str = ""
    length: float | None = None


@dataclass(frozen=True)
class Network:
    """Roads by link id, for maps. Points are (longitude, latitude) if `geographic`, else plane (x, y), y north."""

    roads: Mapping[str, Road] = field(default_factory=dict)
    geographic: bool = False

    def __repr__(self) -> str:
        return f"<Network: {count(len(self.roads), 'road')}{', in degrees' if self.geographic else ''}>"


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Routes and link rules ready for a `Problem`.

    Attributes:
        connectors: The zone connectors on the routes that `links` closes to sensors.
        notes: What was merged, skipped or assumed. The gravest start with `warning: `.
    """

    routes: tuple[Route, ...]
    links: tuple[Link, ...] = ()
    network: Network = field(default_factory=Network)
    connectors: tuple[str, ...] = ()
    format: str = ""
    notes: tuple[str, ...] = ()

    def problem(self, **settings: Any) -> Problem:
        """The problem on these routes and links, with the network's link lengths. `settings` are its other fields."""
        links = {link.id: link for link in self.links}
        if lengths := {name: road.length for name, road in self.network.roads.items() if road.length is not None}:
            used = dict.fromkeys(name for route in self.routes for name in route.links if name in lengths)
            links |= {name: replace(links.get(name) or Link(name), length=lengths[name]) for name in used}
        return Problem(self.routes, tuple(links.values()), **settings)

    def __repr__(self) -> str:
        used = {link for route in self.routes for link in route.links}
        parts = f"{count(len(self.routes), 'route')} on {count(len(used), 'link')}", self.format
        warnings = "".join(f"; {note}" for note in self.notes if note.startswith(WARNING))
        return f"<Dataset: {'; '.join(filter(None, parts))}; {count(len(self.notes), 'note')}{warnings}>"
