"""Which camera or detector is on which link, and what is known of it."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from nslp.errors import InputError
from nslp.flows.readings import rate, share
from nslp.formats import columns
from nslp.formats.dialect import Context, Dialect, quoted
from nslp.formats.tables import cells
from nslp.formats.tables.headers import NoHeaderError
from nslp.formats.tables.source import Kind, PathOrFrame, Source
from nslp.formats.tables.table import Schema, Table, holds_tables, read_table
from nslp.formats.tables.xml_stream import Attributes, stream

_DEVICES = Schema(
    "devices",
    ("link_id", "device", "lane", "direction", "read_rate", "counter_error"),
    lambda roles, _: "link_id" in roles and bool({"device", "read_rate", "counter_error"}.intersection(roles)),
    "give it the columns device and link, and if need be lane and direction",
)
_SUMO_DETECTORS = ("inductionLoop", "e1Detector", "instantInductionLoop")
_COMPASS = re.compile(r"(n|s|e|w)(?:orth|outh|ast|est)?(?:b|bound)?")
_NO_DIRECTION = ("", "unknown", "na", "none", "null")
# The lane id that SUMO gives its detectors, with the prefix that its own generator adds.
_SUMO_LANE = re.compile(r"(?:e1det_|e1_)?(.+)_\d+")


class Site(NamedTuple):
    """Where a reading was taken, in its file's words. `names` are from the device column and the link column."""

    names: tuple[str, ...]
    lane: str = ""
    direction: str = ""


class Mount(NamedTuple):
    """An empty lane or direction stands for all."""

    link: str
    lane: str = ""
    direction: str = ""


@dataclass(frozen=True)
class Devices:
    """The `mounts` of each device id, and the stated `read_rates` and `counter_errors` by link. Join two with `|`."""

    mounts: Mapping[str, tuple[Mount, ...]] = field(default_factory=dict)
    read_rates: Mapping[str, float] = field(default_factory=dict)
    counter_errors: Mapping[str, float] = field(default_factory=dict)

    def __or__(self, other: "Devices") -> "Devices":
        return Devices(*({**getattr(self, name), **getattr(other, name)} for name in vars(self)))


def read_devices(path: PathOrFrame, *, dialect: Dialect | None = None, required: bool = True) -> Devices:
    """Read a table of device and link, or SUMO's detector definitions. Unless `required`, any other file gives none."""
    source = Source(path)
    if required and source.kind is Kind.XML:
        return _from_sumo(source)
    if not (required or holds_tables(source)):
        return Devices()
    try:
        table = read_table(source, _DEVICES, Context(dialect))
    except NoHeaderError:
        if required:
            raise
        return Devices()
    table.check_width()
    links = cells.ids(table, table.index("link_id"))
    lanes, directions = cells.optional_ids(table, "lane"), cells.optional_ids(table, "direction")
    mounts = defaultdict(list)
    # A link table may have a column for cameras and another for loops, and several in a cell.
    for column in table.claims.get("device", ()):
        for row, text in enumerate(cells.ids(table, column, required=False)):
            for name in filter(None, map(str.strip, re.split(r"[;|]", text))):
                mounts[name].append(Mount(links[row], _lane(lanes[row]), _direction(directions[row])))
    stated = (_shares(table, role, links) for role in ("read_rate", "counter_error"))
    return Devices({name: tuple(found) for name, found in mounts.items()}, *stated)


def device_columns(table: Table) -> list[int]:
    """The columns of a link table that `read_devices` alone reads."""
    claims = columns.match(table.header, _DEVICES.roles, table.context.dialect.columns)
    if not _DEVICES.fits(claims, table.header):
        return []
    return sorted(set().union(*claims.values()).difference(*table.claims.values()))


def _shares(table: Table, role: str, links: Sequence[str]) -> dict[str, float]:
    """The mean over each link's devices."""
    if role not in table:
        return {}
    column, found = table.index(role), defaultdict(list)
    per_cent = ["%" in row[column] or "%" in table.header[column] for row in table.rows]
    for cell_row in table.rows:
        if "%" in cell_row[column]:
            cell_row[column] = cell_row[column].replace("%", "")
    for row, value in enumerate(cells.numbers(table, role, grouped=False)):
        try:
            if value is not None:
                found[links[row]].append((rate if role == "read_rate" else share)(role, value / 100 ** per_cent[row]))
        except InputError as error:
            raise InputError(table.place(row, column), f"{error.reason}, or a percentage with its % sign") from None
    return {link: sum(values) / len(values) for link, values in found.items()}


def _from_sumo(source: Source) -> Devices:
    mounts = {}

    def start(name: str, attributes: Attributes, _: int) -> None:
        if name in _SUMO_DETECTORS and "id" in attributes and "lane" in attributes:
            mounts[attributes["id"]] = (Mount(attributes["lane"].rpartition("_")[0]),)

    stream(source, start)
    if not mounts:
        raise InputError(source.name, "it defines no induction loop; give SUMO's additional file, or a device table")
    return Devices(mounts)


def _lane(text: str) -> str:
    return cells.plain(text).casefold().removeprefix("lane").strip().lstrip("0") or text[:1]


def _direction(text: str) -> str:
    word = columns.key(text) if text[:1] not in "+-" else text
    found = _COMPASS.fullmatch(word)
    return found[1] if found else "" if word in _NO_DIRECTION else word


def sites_of(table: Table) -> list[list[str]]:
    """The columns that tell where each row was read. `as_site` takes a row of them."""
    device = [cells.ids(table, table.claims["device"][0], required=False)] if "device" in table else []
    place = [cells.ids(table, table.index("sensor_link")), *device]
    return place + [cells.ids(table, table.index(role), required=False) for role in _parts(table)]


def _parts(table: Table) -> list[str]:
    return [role for role in ("lane", "direction") if role in table]


def as_site(table: Table, row: Sequence[str]) -> Site:
    names = len(row) - len(_parts(table))
    return Site(tuple(row[:names]), **dict(zip(_parts(table), row[names:], strict=True)))


def find_links(
    file: str, sites: Sequence[Site], devices: Devices, wanted: Collection[str] | None, *, private: bool
) -> list[str | None]:
    """The link of each site; None where the device table has the device, and not that lane or direction."""
    known = cells.Known(wanted or ())
    directions: dict[str, set[str]] = defaultdict(set)
    links: list[str | None] = []
    for site in sites:
        lane, direction = _lane(site.lane), _direction(site.direction)
        name = next((name for name in site.names[::-1] if name in devices.mounts), None)
        mounts = devices.mounts[name] if name else (Mount(_own_link(site, known)),)
        fitting = [one for one in mounts if _agree(one.lane, lane) and _agree(one.direction, direction)]
        if len({one.link for one in fitting}) > 1:
            raise InputError(
                file,
                f"the device table has {quoted(name or '')} on several links; give both files the lane or direction",
            )
        links.append(fitting[0].link if fitting else None)
        if fitting and direction and not fitting[0].direction and (wanted is None or fitting[0].link in wanted):
            directions[fitting[0].link].add(direction)
    for link, found in directions.items():
        if len(found) > 1:
            which = "one site" if private and wanted is None else f"link {quoted(link)}"
            raise InputError(
                file,
                f"{which} has readings in {len(found)} directions, and a link has one; give --devices a table of "
                "device, direction and link, or if all are meant, set the column aside with --column direction=",
            )
    return links


def _agree(first: str, second: str) -> bool:
    return not first or not second or first == second


def _own_link(site: Site, known: cells.Known) -> str:
    lanes = (found[1] for name in site.names if (found := _SUMO_LANE.fullmatch(name)) and site.lane == name)
    return next(filter(None, map(known.find, (*site.names, *lanes))), site.names[0])
