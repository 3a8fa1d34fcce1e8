"""MATSim networks."""

import math
from dataclasses import replace

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.dialect import Context, quoted
from nslp.formats.networks.geometry import PLANE, parse_points
from nslp.formats.networks.graph import Arc, Graph
from nslp.formats.tables.source import Source
from nslp.formats.tables.xml_stream import Attributes, amount, stream

_STREET_NAMES = ("name", "osm:way:name")
# MATSim's name for coordinates that lie nowhere on Earth.
_NOWHERE = "Atlantis"


def read_matsim_network(source: Source, context: Context, *, timed: bool) -> Graph:
    graph = Graph(source.name, "MATSim network", metres=1.0)
    link = attribute = ""
    turn_bans = False

    def start(name: str, attributes: Attributes, line: int) -> None:
        nonlocal link, attribute
        if name == "link":
            place = f"{source.name}, line {line}"
            graph.add(place, _arc(place, attributes))
            link = attributes["id"]
        elif name == "node":
            for point in parse_points([[attributes.get("x", ""), attributes.get("y", "")]]):
                graph.nodes.points[attributes.get("id", "")] = point
        elif name == "attribute":
            attribute = attributes.get("name", "")

    def text(name: str, value: str) -> None:
        nonlocal link, turn_bans
        if name == "link":
            link = ""
        elif name == "attribute" and attribute == "coordinateReferenceSystem":
            graph.crs = {_NOWHERE: PLANE, "WGS84": "EPSG:4326"}.get(value, value)
        elif name == "attribute" and link and attribute in _STREET_NAMES:
            graph.arcs[link] = replace(graph.arcs[link], name=value)
        elif name == "attribute" and attribute == "disallowedNextLinks":
            turn_bans = True

    stream(source, start, on_text=text)
    if not graph.arcs:
        raise InputError(source.name, "it has no links; give the MATSim network, usually output_network.xml.gz")
    if timed and (closed := sum(arc.time is None for arc in graph.arcs.values())):
        context.note(source.name, f"routes avoid {count(closed, 'link')} closed to cars or with no length or speed")
    if timed and turn_bans:
        context.note(source.name, "routes ignore its disallowedNextLinks")
    return graph


def _arc(place: str, attributes: Attributes) -> Arc:
    for needed in ("id", "from", "to"):
        if not attributes.get(needed, "").strip():
            raise InputError(place, f"the link has no {quoted(needed)}; give a network that MATSim can read")
    length, speed = amount(attributes, "length"), amount(attributes, "freespeed")
    if attributes.get("freespeed") == "Infinity":
        speed = math.inf
    open_to_cars = "car" in attributes.get("modes", "car").replace(",", " ").split()
    time = length / speed if open_to_cars and length is not None and speed else None
    return Arc(attributes["id"], attributes["from"], attributes["to"], time=time, length=length)
