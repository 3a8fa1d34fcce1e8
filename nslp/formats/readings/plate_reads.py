"""Plate reads. No error or note quotes a cell below the header."""

import re
from collections.abc import Callable

import numpy as np

from nslp._collector import no_collection
from nslp._wording import count
from nslp.errors import InputError
from nslp.flows.log import Codes, PlateLog, all_spelled_plainly, spelled_plainly
from nslp.flows.readings import PlateRead
from nslp.formats.dialect import Context, Dialect
from nslp.formats.readings.devices import Site, as_site, find_links, sites_of
from nslp.formats.readings.options import OnNote, ReadingOptions, noting
from nslp.formats.readings.parts import table_parts
from nslp.formats.readings.sumo_output import read_vehicles
from nslp.formats.readings.times import Times
from nslp.formats.tables import cells
from nslp.formats.tables.source import Kind, PathOrFrame, Source
from nslp.formats.tables.table import Schema
from nslp.observability.incidence import Floats, Ints, Mask

_PLATES = Schema(
    "plate reads",
    ("plate", "sensor_link", "time", "date", "device", "lane", "direction"),
    lambda roles, _: {"plate", "sensor_link", "time"}.issubset(roles),
    "give it the columns plate, link and time, or name yours as in --column plate=HEADER",
    private=True,
)
# As `spelled_plainly` leaves them.
_NO_PLATE = re.compile(
    r"[\W_]*(?:NO[T_]*(?:READ|PLATE|TAG|VRM|LP|MATCH|FOUND|DATA|DETECTED|RECOGNI[SZ]ED)|UN(?:KNOWN|READ|READABLE"
    r"|RECOGNI[SZ]ED|IDENTIFIED|DEFINED|K)|NULL|NONE|NIL|NAN|N/?A|\\N|ERROR|FAILED|INVALID|MISSING|MISREAD|BLANK|EMPTY"
    r"|UNBEKANNT|INCONNUE?|ONBEKEND|DESCONOCID[OA]|无车?号?牌照?|未识别|无法识别|未知|0[0-]+|X{4,}|)[\W_]*"
)
_CLASSES = frozenset(["CAR", "VAN", "BUS", "TRUCK", "LORRY", "HGV", "LGV", "MOTORCYCLE", "TAXI", "SUV", "PKW", "LKW"])


def read_plate_reads(
    path: PathOrFrame,
    *,
    dialect: Dialect | None = None,
    on_note: OnNote | None = None,
    options: ReadingOptions | None = None,
) -> tuple[PlateRead, ...]:
    """Read a table of plate, link and time, or the output of SUMO's instant induction loops."""
    log = read_plate_log(path, dialect=dialect, on_note=on_note, options=options)
    plates, links = (
        map(log.plate_names.__getitem__, log.plates.tolist()),
        map(log.link_ids.__getitem__, log.links.tolist()),
    )
    return tuple(map(PlateRead, plates, links, log.times.tolist()))


def read_plate_log(
    path: PathOrFrame,
    *,
    dialect: Dialect | None = None,
    on_note: OnNote | None = None,
    options: ReadingOptions | None = None,
    on_progress: Callable[[float], object] | None = None,
) -> PlateLog:
    """As `read_plate_reads`, in a far smaller form that `tally_plates` takes too. `on_progress` gets the share read."""
    source, options = Source(path), options or ReadingOptions()
    with noting(dialect, on_note) as context:
        if source.kind is Kind.XML:
            names, sites, plates, places, times = read_vehicles(source)
        else:
            with no_collection():
                names, sites, plates, places, times = _from_table(source, context, options, on_progress)
        unread = _unread(source.name, names, options)[plates]
        if unread.all():
            raise InputError(source.name, "its plate column is empty; export it again")
        if unread.any():
            context.note(source.name, f"skipped {count(int(unread.sum()), 'read')} with no plate")
        link_ids = Codes()
        found = find_links(source.name, sites, options.devices, options.links, private=True)
        links = np.array([-1 if link is None else link_ids[link] for link in found], np.int64)[places]
        if unmounted := int((links[~unread] < 0).sum()):
            context.note(source.name, f"skipped {count(unmounted, 'read')} in a lane or direction that has no link")
        kept = ~unread & (links >= 0)
        return PlateLog(names, list(link_ids), plates[kept], links[kept], times[kept])


def _from_table(
    source: Source, context: Context, options: ReadingOptions, on_progress: Callable[[float], object] | None
) -> tuple[list[str], list[Site], Ints, Ints, Floats]:
    names, sites, times = Codes(), Codes(), Times("time", options)
    plates, places = [], []
    for table in table_parts(source, _PLATES, context, on_progress):
        plates.append(names.of(cells.texts(table, table.index("plate"))))
        places.append(sites.of(zip(*sites_of(table), strict=True)))
        times.add(table)
    at = np.concatenate(places)
    return list(names), [as_site(table, row) for row in sites], np.concatenate(plates), at, times.seconds(at)


def _unread(file: str, names: list[str], options: ReadingOptions) -> Mask:
    plain = all_spelled_plainly(names)
    if len(plain) < len(_CLASSES) * 2 and 2 * len(_CLASSES.intersection(plain)) > len(plain):
        raise InputError(file, "its plate column holds kinds of vehicle; name the right one with --column plate=HEADER")
    # Among vehicles that are numbered from nought, nought is one of them.
    numbered = {len(name) for name in filter(str.isdecimal, plain) if name.lstrip("0") == "1"}
    unread = {name for name in filter(_NO_PLATE.fullmatch, plain) if not (name.isdecimal() and len(name) in numbered)}
    unread.update(map(spelled_plainly, options.no_plate), () if numbered else ("0",))
    return np.fromiter(map(unread.__contains__, plain), np.bool_, len(plain))
