"""The files that lie beside a network under a fixed name. Nobody asked for them, so none stops a command."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nslp.errors import InputError
from nslp.formats import folders
from nslp.formats.dialect import Context, some
from nslp.formats.networks.graph import Graph
from nslp.formats.networks.lengths import metres_in
from nslp.formats.tables import cells
from nslp.formats.tables.headers import NoHeaderError
from nslp.formats.tables.source import Kind, Source
from nslp.formats.tables.table import Schema, Table, read_table

_CONFIG = Schema("settings", ("crs", "long_length"), lambda roles, _: bool(roles))
_GEOMETRY = Schema("geometry", ("geometry_id", "geometry"), lambda roles, _: len(roles) == 2)
_USE_GROUPS = Schema("use groups", ("use_group", "uses"), lambda roles, _: len(roles) == 2)
_NOT_APPLIED = r"(movement|link_tod|segment_tod|lane_tod)\.csv"


@contextmanager
def optional(network: str, subject: str, context: Context) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        context.warn(network, f"went on without the {subject} beside it: {error}")


def nodes_beside(source: Source) -> Path | None:
    if source.kind is Kind.TNTP_NETWORK and (stem := re.match(r"(.*)_net\.", source.path.name, re.I)):
        return folders.only(source.path.parent, re.escape(stem[1]) + r"_nodes?\.tntp(\.txt)?(\.gz)?", "nodes")
    return folders.only(source.path.parent, folders.NODE_TABLE, "nodes") if _is_named_link(source) else None


def apply_config(graph: Graph, source: Source, context: Context) -> None:
    table = _beside(source, "config.csv", _CONFIG, context) if _is_named_link(source) else None
    if not table or not table.rows:
        return
    if not graph.crs and (crs := cells.plain(cells.free_text(table, "crs")[0])):
        context.note(source.name, f"took the coordinate system {some([crs])} from 'config.csv' beside it")
        graph.crs = crs
    if not graph.metres and (unit := cells.free_text(table, "long_length")[0]):
        graph.metres = metres_in(unit)
        told = "gives the lengths in" if graph.metres else "has the unknown length unit"
        context.note(source.name, f"'config.csv' beside it {told} {some([unit])}")


def shapes(source: Source, links: Table, context: Context) -> dict[str, str]:
    return _lookup(source, "geometry.csv", _GEOMETRY, context) if "geometry_id" in links else {}


def use_groups(source: Source, links: Table, context: Context) -> dict[str, str]:
    return _lookup(source, "use_group.csv", _USE_GROUPS, context) if "allowed_uses" in links else {}


def note_not_applied(source: Source, context: Context) -> None:
    if _is_named_link(source) and (found := folders.matching(source.path.parent, _NOT_APPLIED)):
        names = some(path.name for path in found)
        context.note(source.name, f"routes ignore turn bans and times of day, as in {names} beside it")


def _is_named_link(source: Source) -> bool:
    return source.path.name.lower().partition(".")[0] in ("link", "links")


def _lookup(source: Source, name: str, schema: Schema, context: Context) -> dict[str, str]:
    """A side table's second column by its first."""
    table = _beside(source, name, schema, context)
    if table is None:
        return {}
    context.note(source.name, f"read the {schema.subject} from {name!r} beside it")
    keys, values = (cells.labels(table, role) for role in schema.roles)
    return dict(zip(map(cells.plain, keys), values, strict=True))


def _beside(source: Source, name: str, schema: Schema, context: Context) -> Table | None:
    """A GMNS side table. A file of that name with other columns is not ours."""
    for path in folders.matching(source.path.parent, re.escape(name)) if source.frame is None else ():
        with optional(source.name, schema.subject, context), suppress(NoHeaderError):
            return read_table(Source(path), schema, context)
    return None
