"""Routes as a file gives them, before they are checked against a network and merged."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(slots=True)
class Draft:
    """A route by its links, its nodes, or both."""

    id: str
    file: str
    line: int
    links: Sequence[str] = ()
    nodes: Sequence[str] = ()
    origin: str = ""
    destination: str = ""
    flow: float | None = None


@dataclass
class Drafts:
    """The routes of a file.

    Attributes:
        unit: What `Draft.line` counts.
        ordered: The links are in travel order.
        loose_ids: The format lets different routes share an id.
    """

    name: str
    format: str
    routes: list[Draft] = field(default_factory=list)
    unit: str = "row"
    ordered: bool = True
    loose_ids: bool = False

    def place(self, draft: Draft) -> str:
        return f"{draft.file}, {self.unit} {draft.line}"
