"""Link lengths in metres."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from nslp.formats.dialect import Context
from nslp.formats.networks.graph import Graph, Point

_METRES = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048, "miles": 1609.344}
_SPELLINGS = {
    "metres": r"m|met(?:er|re)s?",
    "kilometres": r"kms?|kilomet(?:er|re)s?",
    "feet": r"ft|foot|feet",
    "miles": r"mi|miles?",
}
_METRES_PER_DEGREE = 111_195
# A road is about as long as its line on the map, or somewhat longer. The band is too narrow to hold both km and miles.
_FITTING = (0.85, 1.35)
_FITTING_SHARE = 2 / 3
# A stated unit gives way only to one that is this many times off, since maps are often schematic.
_CLEARLY_OFF = 3


def metres_in(text: str) -> float | None:
    """The unit that a header or setting names, as in `km`, `Length (ft)` or `length_m`."""
    words = re.findall(r"[a-z]+", text.lower())
    found = [unit for unit, spelling in _SPELLINGS.items() if words and re.fullmatch(spelling, words[-1])]
    return _METRES[found[0]] if found else None


def drawn_length(shape: Sequence[Point], *, geographic: bool) -> float:
    """In metres if the points are degrees, else in their own unit."""
    if not geographic:
        return sum(math.dist(*step) for step in pairwise(shape))
    return _METRES_PER_DEGREE * sum(
        math.hypot(math.remainder(b[0] - a[0], 360) * math.cos(math.radians(a[1] + b[1]) / 2), b[1] - a[1])
        for a, b in pairwise(shape)
    )


def in_metres(graph: Graph, shapes: Sequence[Sequence[Point]] | None, context: Context) -> list[float | None]:
    """Each arc's length. `shapes` are the arcs' in degrees, if they are known."""
    arcs = list(graph.arcs.values())
    drawn = [drawn_length(shape, geographic=True) for shape in shapes] if shapes else [0.0] * len(arcs)
    metres = graph.metres
    shown = _unit_shown([arc.length / line for arc, line in zip(arcs, drawn, strict=True) if arc.length and line])
    if shown and not (metres and 1 / _CLEARLY_OFF < metres / _METRES[shown] < _CLEARLY_OFF):
        against = ", though another unit is stated" if metres else ""
        context.note(graph.name, f"took the lengths for {shown}, as the coordinates show{against}")
        metres = _METRES[shown]
    found: list[float | None] = []
    for arc, line in zip(arcs, drawn, strict=True):
        if arc.length is not None and metres and math.isfinite(arc.length * metres):
            found.append(round(arc.length * metres, 3))
        else:
            found.append(round(line, 1) if arc.shape and line else None)
    return found


def _unit_shown(ratios: list[float]) -> str | None:
    low, high = _FITTING
    for unit, metres in _METRES.items():
        if ratios and sum(low <= ratio * metres <= high for ratio in ratios) >= _FITTING_SHARE * len(ratios):
            return unit
    return None
