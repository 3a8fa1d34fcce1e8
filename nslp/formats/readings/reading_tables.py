"""What the sensors read: plate reads, scan-group totals and counter totals."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TypeVar

from nslp._wording import count
from nslp.errors import InputError
from nslp.flows.results import CounterTotal, GroupTotal, PlateRead
from nslp.formats.dialect import Context, Dialect, quoted
from nslp.formats.tables import cells
from nslp.formats.tables.lists import id_lists
from nslp.formats.tables.source import FilePath, Source
from nslp.formats.tables.table import Schema, Table, read_table

T = TypeVar("T")
OnNote = Callable[[str], None]

_PLATES = Schema(
    "plate reads",
    ("plate", "sensor_link", "time", "date"),
    lambda roles, _: {"plate", "sensor_link", "time"}.issubset(roles),
    "give it the columns plate, link and time, or name yours as in --column plate=HEADER",
    private=True,
)
_GROUPS = Schema(
    "group totals",
    ("scanners", "total"),
    lambda roles, _: len(roles) == 2,
    "give it the columns scanners and total, or name yours as in --column total=HEADER",
)
_COUNTERS = Schema(
    "counter totals",
    ("sensor_link", "total"),
    lambda roles, _: len(roles) == 2,
    "give it the columns link and total, or name yours as in --column total=HEADER",
)

_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*([ap]m)?", re.I)
_LOCAL_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4}),?[ T]+(.+)")
_TIME_REMEDY = "write every time as seconds, as 08:30:15, or as 2025-03-31 08:30:15"


def read_plate_reads(
    path: FilePath, *, dialect: Dialect | None = None, on_note: OnNote | None = None
) -> tuple[PlateRead, ...]:
    """Read a table of plate, link and time. No error or note quotes anything from the file."""
    with _table(path, _PLATES, dialect, on_note) as table:
        plates = cells.texts(table, table.index("plate"))
        links = cells.ids(table, table.index("sensor_link"))
        times = _times(table)
        if not any(plates):
            raise InputError(table.name, "its plate column is empty; export it again")
        if blank := plates.count(""):
            table.note(f"skipped {count(blank, 'read')} with no plate")
        reads = []
        for row, plate in enumerate(plates):
            try:
                if plate:
                    reads.append(PlateRead(plate, links[row], times[row]))
            except InputError as error:
                raise InputError(table.place(row), error.reason) from None
        return tuple(reads)


def read_group_totals(
    path: FilePath, *, dialect: Dialect | None = None, on_note: OnNote | None = None
) -> tuple[GroupTotal, ...]:
    """Read a table of scanners and total. A row with an empty total is a missing reading."""
    with _table(path, _GROUPS, dialect, on_note) as table:
        groups = list(map(tuple, id_lists(table, table.index("scanners"))))
        return tuple(_totals(table, groups, GroupTotal))


def read_counter_totals(
    path: FilePath, *, dialect: Dialect | None = None, on_note: OnNote | None = None
) -> tuple[CounterTotal, ...]:
    """Read a table of link and total. A row with an empty total is a missing reading."""
    with _table(path, _COUNTERS, dialect, on_note) as table:
        links = [(link,) for link in cells.ids(table, table.index("sensor_link"))]
        return tuple(_totals(table, links, lambda link, total: CounterTotal(link[0], total)))


@contextmanager
def _table(path: FilePath, schema: Schema, dialect: Dialect | None, on_note: OnNote | None) -> Iterator[Table]:
    context = Context(dialect)
    table = read_table(Source(path), schema, context)
    table.check_width()
    if not table.rows:
        raise InputError(table.name, f"it has a header and no {schema.subject}; export it again, or leave it out")
    yield table
    if on_note:
        for note in context.notes:
            on_note(note)


def _totals(
    table: Table, sensors: Sequence[tuple[str, ...]], make: Callable[[tuple[str, ...], float], T]
) -> Iterator[T]:
    totals = cells.numbers(table, "total")
    if totals.count(None) == len(totals):
        raise InputError(table.name, "every total is empty; export it again, or leave it out")
    if blank := totals.count(None):
        table.note(f"took {count(blank, 'empty total')} as missing, not as zero")
    first: dict[tuple[str, ...], int] = {}
    for row, (links, total) in enumerate(zip(sensors, totals, strict=True)):
        if first.setdefault(links, row) != row:
            raise InputError(
                table.place(row),
                f"{quoted(' '.join(links))} is also in row {table.numbers[first[links]]}; give it one total",
            )
        try:
            if total is not None:
                yield make(links, total)
        except InputError as error:
            raise InputError(table.place(row), error.reason) from None


def _times(table: Table) -> list[float]:
    column = table.index("time")
    texts = cells.texts(table, column, dates=True)
    if not all(texts):
        raise InputError(table.place(texts.index(""), column), f"the time is empty; {_TIME_REMEDY}")
    if "date" in table and _CLOCK.fullmatch(texts[0]):
        days = cells.texts(table, table.index("date"), dates=True)
        texts = [f"{day.removesuffix('T00:00:00')} {text}" for day, text in zip(days, texts, strict=True)]
    if ":" not in texts[0] and "T" not in texts[0]:
        if "date" in table and len(set(cells.labels(table, "date"))) > 1:
            raise InputError(table.place(0, column), "beside a date, write the time as 08:30:15")
        return _seconds(table, column)
    parse = _clock if _CLOCK.fullmatch(texts[0]) else _date_parser(table, texts)
    times = []
    for row, text in enumerate(texts):
        try:
            times.append(parse(text))
        except (ValueError, OverflowError):
            raise InputError(table.place(row, column), f"the time cannot be read; {_TIME_REMEDY}") from None
    return times


def _seconds(table: Table, column: int) -> list[float]:
    times = [time or 0 for time in cells.numbers(table, "time", signed=True, grouped=False)]
    first, last = min(times), max(times)
    # A spreadsheet holds a time as a fraction of a day, and a date of this century as 36,526 days or more.
    as_days = 0 <= first <= last < 1 or (36526 <= first <= last < 73051 and last - first < 400)
    if as_days and any(time != round(time, 3) for time in times):
        raise InputError(table.place(0, column), f"the times look like a spreadsheet's count of days; {_TIME_REMEDY}")
    return times


def _clock(text: str) -> float:
    found = _CLOCK.fullmatch(text)
    if not found:
        raise ValueError
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    return hours * 3600 + int(found[2]) * 60 + float((found[3] or "0").replace(",", "."))


def _date_parser(table: Table, texts: list[str]) -> Callable[[str], float]:
    """Times without a zone are read as UTC, so that no clock change falls between two of them."""
    dates = {(found[1], found[2], found[3]) for text in texts if (found := _LOCAL_DATE.fullmatch(text))}
    dates = {date for date in dates if len(date[0]) <= 2}
    day_first = not any(int(second) > 12 for _, _, second in dates)
    if day_first and len(dates) > 1 and all(int(first) <= 12 and mark != "." for first, mark, _ in dates):
        raise InputError(table.name, "its dates may give the day or the month first; write them as 2025-03-31")
    zoned: set[bool] = set()

    def parse(text: str) -> float:
        found = _LOCAL_DATE.fullmatch(text)
        if found and _CLOCK.fullmatch(found[5]):
            first, second, third = int(found[1]), int(found[3]), int(found[4])
            if len(found[1]) > 2:
                year, month, day = first, second, third
            else:
                year = third + 2000 * (third < 100)
                day, month = (first, second) if day_first else (second, first)
            moment, seconds = datetime(year, month, day), _clock(found[5])
        else:
            moment, seconds = datetime.fromisoformat(text.removesuffix(" UTC")), 0
        zoned.add(moment.tzinfo is not None)
        if len(zoned) > 1:
            raise ValueError
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() + seconds

    return parse
