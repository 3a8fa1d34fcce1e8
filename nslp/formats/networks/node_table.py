"""Node tables: coordinates and zones."""

from collections.abc import Collection, Sequence

from nslp.errors import InputError
from nslp.formats.dialect import Context, quoted
from nslp.formats.networks.geometry import LONGITUDE_LATITUDE, parse_point
from nslp.formats.networks.graph import Nodes
from nslp.formats.tables import cells
from nslp.formats.tables.source import Source
from nslp.formats.tables.table import Schema, read_table


def _fits(roles: Collection[str], _: Sequence[str]) -> bool:
    placed = ("x_coord" in roles and "y_coord" in roles) or "geometry" in roles
    return "node_id" in roles and (placed or "zone_id" in roles)


_NODES = Schema(
    "nodes",
    ("node_id", "x_coord", "y_coord", "zone_id", "node_type", "geometry"),
    _fits,
)


def read_node_table(source: Source, context: Context) -> Nodes:
    table = read_table(source, _NODES, context)
    table.check_width()
    if not table.rows:
        raise InputError(table.name, "it has a header and no nodes; give a file with the network's nodes")
    table.clear("nan", but=("node_id",))
    table.claim("is_centroid", "iscentroid")
    marks = cells.labels(table, "is_centroid")
    xs, ys = (cells.numbers(table, role, signed=True, grouped=False) for role in ("x_coord", "y_coord"))
    zones = cells.optional_ids(table, "zone_id")
    kinds, shapes = cells.labels(table, "node_type"), cells.labels(table, "geometry")
    # Some tools write zone 0 or -1 on every node that is in no zone.
    no_zone = {"", "-1"} | ({"0"} if zones.count("0") > 1 else set())
    nodes = Nodes(crs=LONGITUDE_LATITUDE if table.key("y_coord").startswith("lat") else table.crs)
    seen: set[str] = set()
    for row, name in enumerate(cells.ids(table, table.index("node_id"))):
        if name in seen:
            raise InputError(table.place(row), f"node {quoted(name)} is listed twice; give it one row")
        seen.add(name)
        x, y = xs[row], ys[row]
        if point := (x, y) if x is not None and y is not None else parse_point(shapes[row]):
            nodes.points[name] = point
        if zones[row] not in no_zone:
            nodes.zones.setdefault(zones[row], []).append(name)
        if "centroid" in kinds[row] or cells.plain(marks[row]) in ("1", "true"):
            nodes.centroids.add(name)
    return nodes
