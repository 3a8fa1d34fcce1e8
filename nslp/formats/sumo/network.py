"""SUMO networks."""

import re
from dataclasses import replace

from nslp.errors import InputError
from nslp.formats.dialect import quoted
from nslp.formats.networks.geometry import PLANE, parse_points
from nslp.formats.networks.graph import Arc, Graph, Placement
from nslp.formats.tables.source import Source
from nslp.formats.tables.xml_stream import Attributes, amount, stream

_WITHIN_JUNCTIONS = ("internal", "crossing", "walkingarea")


def read_sumo_network(source: Source) -> Graph:
    graph = Graph(source.name, "SUMO network", crs=PLANE, metres=1.0)
    unmeasured: Arc | None = None

    def start(name: str, attributes: Attributes, line: int) -> None:
        nonlocal unmeasured
        if name == "lane" and unmeasured:
            graph.arcs[unmeasured.id] = replace(unmeasured, length=amount(attributes, "length"))
            unmeasured = None
        elif name == "edge":
            unmeasured = None
            if attributes.get("function") not in _WITHIN_JUNCTIONS:
                place = f"{source.name}, line {line}"
                graph.add(place, arc := _arc(place, attributes))
                unmeasured = arc if arc.length is None else None
        elif name in ("junction", "node") and attributes.get("type") != "internal":
            for point in parse_points([[attributes.get("x", ""), attributes.get("y", "")]]):
                graph.nodes.points[attributes.get("id", "")] = point
        elif name == "location" and (offset := parse_points([attributes.get("netOffset", "0,0").split(",")])):
            projection = attributes.get("projParameter", "!")
            graph.crs = PLANE if projection in ("!", "-", ".") else projection
            edges = attributes.get("origBoundary", "").split(",")
            corners = parse_points([edges[:2], edges[2:]])
            bounds = (corners[0], corners[1]) if corners else None
            graph.placement = Placement(offset[0], _option(source, "proj.rotate"), bounds)

    stream(source, start)
    if not graph.arcs:
        raise InputError(source.name, "it has no edges, so it is no SUMO network; give the .net.xml file")
    return graph


def _option(source: Source, name: str) -> float:
    """netconvert records some of what it did to the coordinates only in the comment that opens the file."""
    found = re.search(rf'<{re.escape(name)} value="(-?\d{{1,9}}(?:\.\d+)?)"', source.head)
    return float(found[1]) if found else 0.0


def _arc(place: str, attributes: Attributes) -> Arc:
    for needed in ("id", "from", "to"):
        if not attributes.get(needed, "").strip():
            raise InputError(place, f"the edge has no {quoted(needed)}; give a network that netconvert wrote")
    shape = parse_points(point.split(",") for point in attributes.get("shape", "").split())
    return Arc(
        attributes["id"],
        attributes["from"],
        attributes["to"],
        shape if len(shape) > 1 else (),
        connector=attributes.get("function") == "connector",
        name=attributes.get("name", "").strip(),
        length=amount(attributes, "length"),
    )
