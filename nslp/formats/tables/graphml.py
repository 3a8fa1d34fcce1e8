"""A GraphML file's edges and nodes as rows."""

from collections.abc import Iterator

from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.tables.book import Book
from nslp.formats.tables.source import Source
from nslp.formats.tables.values import Row
from nslp.formats.tables.xml_stream import Attributes, stream


class GraphMl(Book):
    """Rows are numbered by their line."""

    format = "GraphML network"
    word = "table"
    sheets = ("edges", "nodes")

    def __init__(self, source: Source) -> None:
        self._name = source.name
        self._names: dict[str, str] = {}
        self._defaults: dict[str, Attributes] = {"edges": {}, "nodes": {}}
        self._records: dict[str, list[tuple[int, Attributes]]] = {"edges": [], "nodes": []}
        self._graph: Attributes = {}
        self._open = self._graph
        self._key: Attributes = {}
        self._values = 0
        stream(source, self._start, on_text=self._text)
        self._settle_edges([edge for _, edge in self._records["edges"]])

    def _start(self, name: str, attributes: Attributes, line: int) -> None:
        self._values += 1
        if self._values > limits.CELLS or len(self._records["edges"]) > limits.ROWS:
            raise InputError(self._name, "it has more edges or values than the limit for a table; split it")
        if name in ("key", "data"):
            self._key = attributes
            if name == "key":
                self._names[attributes.get("id", "")] = attributes.get("attr.name") or attributes.get("id", "")
        elif name == "graph":
            self._graph["edgedefault"] = attributes.get("edgedefault", "directed")
        elif name == "node":
            self._open = {"node_id": attributes.get("id", "")}
            self._records["nodes"].append((line, self._open))
        elif name == "edge":
            self._open = {"from_node_id": attributes.get("source", ""), "to_node_id": attributes.get("target", "")}
            self._open.update((key, attributes[key]) for key in ("id", "directed") if key in attributes)
            self._records["edges"].append((line, self._open))

    def _text(self, name: str, text: str) -> None:
        if name == "data":
            self._open.setdefault(self._names.get(self._key.get("key", ""), ""), text)
        elif name == "default":
            self._defaults.get(self._key.get("for", "") + "s", {})[self._names.get(self._key.get("id", ""), "")] = text
        elif name in ("node", "edge"):
            self._open = self._graph

    def _settle_edges(self, edges: list[Attributes]) -> None:
        # NetworkX writes a multigraph's key as the edge's id.
        keyed = len({edge.get("id") for edge in edges}) < len(edges) or any("osmid" in edge for edge in edges)
        for edge in edges:
            if keyed and "id" in edge:
                edge["key"] = edge.pop("id")
            if self._graph.get("edgedefault") != "undirected":
                continue
            if "oneway" not in edge:
                edge.setdefault("directed", "false")
            elif (edge.get("to"), edge.get("from")) == (edge["from_node_id"], edge["to_node_id"]):
                # An undirected OSMnx graph keeps the true ends apart.
                edge["from_node_id"], edge["to_node_id"] = edge["from"], edge["to"]

    def rows(self, sheet: str) -> Iterator[Row]:
        records, defaults = self._records[sheet], self._defaults[sheet]
        header = list(dict.fromkeys(name for _, record in records for name in record) | defaults)
        yield 0, header
        for line, record in records:
            yield line, [record.get(name, defaults.get(name, "")) for name in header]

    def crs(self, sheet: str) -> str | None:
        return self._graph.get("crs")
