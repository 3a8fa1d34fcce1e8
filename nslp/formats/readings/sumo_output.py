"""What SUMO's detectors write: induction loops, edge data, and the vehicles at instant induction loops."""

import math

import numpy as np

from nslp.errors import InputError
from nslp.flows.log import Codes
from nslp.formats.readings.count_series import Count
from nslp.formats.readings.devices import Site
from nslp.formats.tables.source import Source
from nslp.formats.tables.xml_stream import Attributes, stream
from nslp.observability.incidence import Floats, Ints

# With --human-readable-time, SUMO writes days, hours, minutes and seconds.
_SECONDS = (1, 60, 3600, 86400)


def read_counts(source: Source) -> list[Count]:
    """An edge's count is the vehicles that entered it or set out on it."""
    counts = []
    span = (0.0, 0.0)

    def start(name: str, attributes: Attributes, line: int) -> None:
        nonlocal span
        if name == "interval":
            span = _number(source, line, attributes, "begin"), _number(source, line, attributes, "end")
        if "nVehContrib" in attributes:
            total = _number(source, line, attributes, "nVehContrib")
        elif name in ("edge", "lane") and "entered" in attributes:
            total = sum(_number(source, line, {"departed": "0"} | attributes, key) for key in ("entered", "departed"))
        else:
            return
        device = attributes.get("id", "")
        counts.append(Count(Site((device,), "" if name == "edge" else device), "", *span, total, line))

    stream(source, start)
    if not counts:
        raise InputError(source.name, "it holds no counts; give a table, or SUMO's induction loop or edgeData output")
    return counts


def read_vehicles(source: Source) -> tuple[list[str], list[Site], Ints, Ints, Floats]:
    """The vehicle ids and the loops, then for each entry the number of each, and the time."""
    vehicles, loops, found = Codes(), Codes(), []

    def start(name: str, attributes: Attributes, line: int) -> None:
        if name == "instantOut" and attributes.get("state") == "enter":
            time = _number(source, line, attributes, "time")
            found.append((vehicles[attributes.get("vehID", "")], loops[attributes.get("id", "")], time))

    stream(source, start)
    if not found:
        raise InputError(
            source.name, "it holds no reads; give a table, or the output of SUMO's instant induction loops"
        )
    plates, places, times = np.array(found).T
    return list(vehicles), [Site((loop,), loop) for loop in loops], plates.astype(int), places.astype(int), times


def _number(source: Source, line: int, attributes: Attributes, name: str) -> float:
    try:
        parts = attributes[name].split(":")[::-1]
        number = sum(float(part) * unit for part, unit in zip(parts, _SECONDS[: len(parts)], strict=True))
    except (KeyError, ValueError):
        number = math.nan
    if not 0 <= number <= 1e12:
        raise InputError(f"{source.name}, line {line}", f"its {name} is missing or out of range; run SUMO again")
    return number
