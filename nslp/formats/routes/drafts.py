"""Routes as a file gives them, before they are checked against a network and merged."""

from collections.abc import Sequence
from dataclasses import dataclass, field

Pair = tuple[str, str]


@dataclass(slots=True)
class Draft:
    """A route by its links, its nodes, or both.

    Attributes:
        pairs: The O-D pairs of the routes that were merged into it, if they differ.
        jumps: Its vehicles are moved between links, so it need not be continuous.
        placeholder: Nothing drives it, and it may be no real route.
    """

    id: str
    file: str
    line: int
    links: Sequence[str] = ()
    nodes: Sequence[str] = ()
    origin: str = ""
    destination: str = ""
    flow: float | None = None
    pairs: dict[Pair, None] | None = None
    jumps: bool = False
    placeholder: bool = False


@dataclass
class Drafts:
    """The routes of a file.

    Attributes:
        unit: What `Draft.line` counts.
        ordered: The links are in travel order.
        loose_ids: The format lets different routes share an id.
        signed: A minus before a link's id means the way back.
        shared_numbers: Both directions of every link have one id.
        connectors: The links that the file marks as zone connectors.
        partial_pairs: O-D pairs that lost a route, so that the others do not add up to their flow.
    """

    name: str
    format: str
    routes: list[Draft] = field(default_factory=list)
    unit: str = "row"
    ordered: bool = True
    loose_ids: bool = False
    signed: bool = False
    shared_numbers: bool = False
    connectors: set[str] = field(default_factory=set)
    partial_pairs: set[Pair] = field(default_factory=set)

    def place(self, draft: Draft) -> str:
        return f"{draft.file}, {self.unit} {draft.line}"
