"""The lines of the report's map, on a plane with y pointing down."""

import cmath
import math
from collections import Counter
from dataclasses import dataclass, field

from nslp.dataset import Network, Road

Line = list[complex]

_METRES_A_DEGREE = 111_320
_SPAN = 1_000_000


@dataclass(frozen=True)
class Drawing:
    """Each line is x, y, x, y, ... in whole units. `metres` is the length of a unit, where that is known."""

    lines: dict[str, list[int]] = field(default_factory=dict)
    schematic: bool = False
    metres: float | None = None


def draw(network: Network) -> Drawing:
    """To scale if at least half the roads have coordinates; else as a schematic of how they connect."""
    lines = {name: [complex(*point) for point in road.shape] for name, road in network.roads.items() if road.shape}
    # Files with no real coordinates often give every node the same ones.
    schematic = 2 * sum(len(set(line)) > 1 for line in lines.values()) < len(network.roads)
    if schematic:
        lines = _connections({name: road for name, road in network.roads.items() if road.from_node and road.to_node})
    if not lines:
        return Drawing()
    geographic = network.geographic and not schematic
    if geographic:
        lines = _flatten(lines)
    lines = _separate(lines)
    xs = [point.real for line in lines.values() for point in line]
    ys = [point.imag for line in lines.values() for point in line]
    left, top = min(xs), max(ys)
    unit = max(max(xs) - left, top - min(ys)) / _SPAN
    whole = {
        name: [round(value / unit) for point in line for value in (point.real - left, top - point.imag)]
        for name, line in lines.items()
    }
    return Drawing(whole, schematic, unit if geographic else None)


def _connections(roads: dict[str, Road]) -> dict[str, Line]:
    if not roads:
        return {}
    from nslp.report.schematic import place_nodes  # scipy is slow to import

    places = place_nodes((road.from_node, road.to_node) for road in roads.values())
    return {name: [complex(*places[road.from_node]), complex(*places[road.to_node])] for name, road in roads.items()}


def _flatten(lines: dict[str, Line]) -> dict[str, Line]:
    """Degrees to metres from a point of the network, which may straddle the date line."""
    latitudes = [point.imag for line in lines.values() for point in line]
    narrowing = math.cos(math.radians((min(latitudes) + max(latitudes)) / 2))
    meridian = next(iter(lines.values()))[0].real
    return {
        name: [complex(math.remainder(p.real - meridian, 360) * narrowing, p.imag) * _METRES_A_DEGREE for p in line]
        for name, line in lines.items()
    }


def _separate(lines: dict[str, Line]) -> dict[str, Line]:
    """Open loops that have no length, and bow links that would lie on one another."""
    lengths = sorted(length for line in lines.values() if (length := abs(line[-1] - line[0])))
    radius = (lengths[len(lengths) // 2] if lengths else 1.0) / 8
    seen: Counter[tuple[complex, ...]] = Counter()
    separated = {}
    for name, line in lines.items():
        start, end, earlier = line[0], line[-1], seen[tuple(line)]
        seen[tuple(line)] += 1
        if len(set(line)) == 1:
            reach = cmath.rect(radius * (1 + earlier / 2), math.pi / 4)
            separated[name] = [start + reach * (1 - cmath.rect(1, step * math.tau / 12)) for step in range(13)]
        elif earlier:
            bow = (end - start) * -0.6j * earlier
            path = line if len(line) > 2 else [start + (end - start) * step / 8 for step in range(9)]
            shares = [step / (len(path) - 1) for step in range(len(path))]
            separated[name] = [point + bow * share * (1 - share) for point, share in zip(path, shares, strict=True)]
        else:
            separated[name] = line
    return separated
