"""A layout as SUMO detectors, whose output `nslp flows` reads back."""

from collections import defaultdict
from xml.etree import ElementTree

from nslp.errors import InputError
from nslp.formats.dialect import some
from nslp.formats.tables.source import FilePath, Kind, Source
from nslp.formats.tables.xml_stream import Attributes, stream
from nslp.layout import Layout


def sumo_detectors(network: FilePath, layout: Layout, *, period: float, reads: str, counts: str) -> str:
    """An additional file with a detector halfway along every lane of each sensor's link, named after the lane.

    Scanners are instant induction loops, which write to the file `reads`. Counters are induction loops, which write
    to `counts` every `period` seconds.
    """
    lanes = _lanes(Source(network))
    if unknown := [link for link in (*layout.scanners, *layout.counters) if link not in lanes]:
        raise InputError(str(network), f"it has no edge {some(unknown)}; give the network that the routes run on")
    root = ElementTree.Element("additional")
    for kind, links, output in (
        ("instantInductionLoop", layout.scanners, {"file": reads}),
        ("inductionLoop", layout.counters, {"period": f"{period:g}", "file": counts}),
    ):
        for lane, length in (one for link in links for one in lanes[link]):
            # A loop counts a vehicle once its tail has passed, which near the end of its last lane it never does.
            place = f"{length / 2:.2f}"
            ElementTree.SubElement(
                root, kind, {"id": lane, "lane": lane, "pos": place, "friendlyPos": "true", **output}
            )
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode") + "\n"


def _lanes(source: Source) -> dict[str, list[tuple[str, float]]]:
    lanes: dict[str, list[tuple[str, float]]] = defaultdict(list)
    edge = ""

    def start(name: str, attributes: Attributes, line: int) -> None:
        nonlocal edge
        if name == "edge":
            edge = attributes.get("id", "")
        elif name == "lane":
            try:
                lanes[edge].append((attributes["id"], float(attributes["length"])))
            except (KeyError, ValueError):
                raise InputError(
                    f"{source.name}, line {line}", "the lane has no id or length; run netconvert"
                ) from None

    if source.kind is Kind.XML:
        stream(source, start)
    if not lanes:
        raise InputError(source.name, "it has no lanes, so it is no SUMO network; give the .net.xml file")
    return lanes
