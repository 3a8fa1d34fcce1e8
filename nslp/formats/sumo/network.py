"""SUMO networks."""

from nslp.errors import InputError
from nslp.formats.dialect import quoted
from nslp.formats.networks.geometry import PLANE, parse_points
from nslp.formats.networks.graph import Arc, Graph
from nslp.formats.tables.source import Source
from nslp.formats.tables.xml_stream import Attributes, stream

_WITHIN_JUNCTIONS = ("internal", "crossing", "walkingarea")


def read_sumo_network(source: Source) -> Graph:
    graph = Graph(source.name, "SUMO network", crs=PLANE)

    def start(name: str, attributes: Attributes, line: int) -> None:
        if name == "edge" and attributes.get("function") not in _WITHIN_JUNCTIONS:
            place = f"{source.name}, line {line}"
            graph.add(place, _arc(place, attributes))
        elif name in ("junction", "node") and attributes.get("type") != "internal":
            for point in parse_points([[attributes.get("x", ""), attributes.get("y", "")]]):
                graph.nodes.points[attributes.get("id", "")] = point
        elif name == "location":
            projection = attributes.get("projParameter", "!")
            offset = parse_points([attributes.get("netOffset", "0,0").split(",")])
            if offset and projection not in ("!", "-", "."):
                graph.crs, graph.offset = projection, offset[0]
            elif offset:
                graph.offset = offset[0]

    stream(source, start)
    if not graph.arcs:
        raise InputError(source.name, "it has no edges, so it is no SUMO network; give the .net.xml file")
    return graph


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
    )
