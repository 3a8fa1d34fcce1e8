"""Coordinates: WKT, reference systems, and the map's roads."""

import cmath
import math
import re
from collections.abc import Iterable
from itertools import islice
from statistics import median

from nslp._wording import count
from nslp.dataset import Network, Road
from nslp.errors import InputError
from nslp.formats.dialect import Context, quoted
from nslp.formats.networks.graph import Arc, Graph, Placement, Point
from nslp.formats.networks.lengths import in_metres

PLANE = "plane"
LONGITUDE_LATITUDE = "EPSG:4326"

# Degrees, about a kilometre, by which the middle of a network may miss its stated bounds.
_MARGIN = 0.01
_WKT = re.compile(r"(?:srid=\d+;)?\s*(?:multi)?(linestring|point)\s*z?m?\s*\((.*)\)", re.I | re.S)


def _parse(text: str, kind: str) -> tuple[Point, ...]:
    found = _WKT.fullmatch(text)
    if not found or found[1].lower() != kind:
        return ()
    return parse_points(part.split() for part in found[2].replace("(", " ").replace(")", " ").split(","))


def parse_points(pairs: Iterable[list[str]]) -> tuple[Point, ...]:
    """Points from their coordinates as text, heights left out; none if any is malformed."""
    try:
        points = tuple((float(pair[0]), float(pair[1])) for pair in pairs)
    except (ValueError, IndexError):
        return ()
    return points if all(math.isfinite(x + y) for x, y in points) else ()


def parse_line(text: str) -> tuple[Point, ...]:
    points = _parse(text, "linestring")
    return points if len(points) > 1 else ()


def parse_point(text: str) -> Point | None:
    return next(iter(_parse(text, "point")), None)


def draw(graph: Graph, crs: str | None, context: Context) -> Network:
    """The network for maps. `crs` is the user's word, which goes before the files'."""
    shapes = [_shape(arc, graph.nodes.points) for arc in graph.arcs.values()]
    if 0 < (missing := shapes.count(())) < len(shapes):
        context.note(graph.name, f"there are no coordinates for {count(missing, 'link')}")
    points = [point for shape in shapes for point in shape]
    system = crs or graph.crs
    if system is None and _look_geographic(points):
        context.note(graph.name, f"took the coordinates for longitude and latitude; if not, set --crs {PLANE}")
        system = LONGITUDE_LATITUDE
    geographic = False
    if points and system not in (None, PLANE):
        moved = _to_degrees(points, graph.placement, str(system))
        if moved and (crs or _within(moved, graph.placement.bounds)):
            stream = iter(moved)
            shapes, geographic = [tuple(islice(stream, len(shape))) for shape in shapes], True
        elif crs:
            raise InputError("--crs", f"{quoted(crs)} is unknown or does not fit the coordinates; give an EPSG code")
        else:
            context.note(
                graph.name, f"its coordinates do not fit {quoted(str(system))}; drawn flat, unless --crs is set"
            )
    arcs = zip(graph.arcs.values(), shapes, in_metres(graph, shapes if geographic else None, context), strict=True)
    roads = {
        arc.id: Road(arc.from_node, arc.to_node, shape, " ".join(arc.name.split()), length)
        for arc, shape, length in arcs
    }
    return Network(roads, geographic)


def _shape(arc: Arc, points: dict[str, Point]) -> tuple[Point, ...]:
    start, end = points.get(arc.from_node), points.get(arc.to_node)
    if start is None or end is None:
        return arc.shape
    if not arc.shape:
        return start, end
    first, last = arc.shape[0], arc.shape[-1]
    # Files often get dir_flag wrong; the nodes show which way the points run.
    backward = math.dist(first, end) + math.dist(last, start) < math.dist(first, start) + math.dist(last, end)
    return arc.shape[::-1] if backward else arc.shape


def _look_geographic(points: list[Point]) -> bool:
    """Degrees of a real region: precise, close together, and away from (0, 0), where sketches are drawn."""
    if not points or not _in_degrees(points):
        return False
    xs, ys = zip(*points, strict=True)
    span = max(max(xs) - min(xs), max(ys) - min(ys))
    distance = max(min(map(abs, xs)), min(map(abs, ys)))
    return distance > max(3, 2 * span) and any(x != round(x, 2) for x in xs)


def _in_degrees(points: list[Point]) -> bool:
    return all(abs(x) <= 180 and abs(y) <= 90 for x, y in points)


def _within(points: list[Point], bounds: tuple[Point, Point] | None) -> bool:
    if bounds is None or not _in_degrees(list(bounds)):
        return True
    middles = (median(values) for values in zip(*points, strict=True))
    return all(low - _MARGIN <= mid <= high + _MARGIN for mid, low, high in zip(middles, *bounds, strict=True))


def _to_degrees(points: list[Point], placement: Placement, system: str) -> list[Point] | None:
    system = f"EPSG:{system}" if system.isdecimal() else system
    if system.upper() != LONGITUDE_LATITUDE or any(placement.offset):
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            transformer = Transformer.from_crs(system, LONGITUDE_LATITUDE, always_xy=True)
            x0, y0 = placement.offset
            xs, ys = transformer.transform([x - x0 for x, _ in points], [y - y0 for _, y in points])
        except (ProjError, ValueError):
            return None
        points = list(zip(xs, ys, strict=True))
    if placement.rotation:
        turned = (complex(*point) * cmath.rect(1, math.radians(placement.rotation)) for point in points)
        points = [(point.real, point.imag) for point in turned]
    return points if _in_degrees(points) else None
