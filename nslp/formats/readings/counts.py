"""Counter totals, from a row for each counter, or for each lane and interval."""

import re
from collections import defaultdict
from dataclasses import replace
from statistics import median

import numpy as np

from nslp import _checks as checks
from nslp._wording import count
from nslp.errors import InputError
from nslp.flows.log import Codes
from nslp.flows.readings import CounterTotal, Period
from nslp.formats.dialect import Context, Dialect, some
from nslp.formats.readings.count_series import Count, Series
from nslp.formats.readings.devices import as_site, find_links, sites_of
from nslp.formats.readings.options import OnNote, ReadingOptions, noting
from nslp.formats.readings.parts import table_parts
from nslp.formats.readings.sumo_output import read_counts
from nslp.formats.readings.times import DAY, Times
from nslp.formats.tables import cells
from nslp.formats.tables.source import Kind, PathOrFrame, Source
from nslp.formats.tables.table import Schema, Table

_COUNTS = Schema(
    "counter totals",
    ("sensor_link", "total", "start", "end", "date", "device", "lane", "direction", "vehicle_class", "status"),
    lambda roles, _: {"sensor_link", "total"}.issubset(roles),
    "give it the columns link and total, or name yours as in --column total=HEADER",
)
_OUTAGE = re.compile(
    r"[-\u2013*?x]+|#?n/?a|nan|null|none|nd|err(or)?|fault(y)?|fail(ed|ure)?|missing|no ?data|off(line)?|outage|down"
    r"|invalid|bad|dead",
    re.I,
)
# The largest values of a byte, a word and a field of nines are outage codes where they dwarf a lane's other counts.
_FULL_SCALE, _DWARFS = frozenset([255, 999, 9999, 32767, 65535, 99999, 999999]), 4
_RANGE = re.compile(r"(.*\d:\d\d(?:\s*[ap]m)?)\s*(?:-|\u2013|to)\s*(\d\d?:\d\d(?::\d\d)?(?:\s*[ap]m)?)", re.I)
# A lane that counts nothing where this many vehicles were to be expected has probably stopped.
_STUCK = 20


def read_counter_totals(
    path: PathOrFrame,
    *,
    dialect: Dialect | None = None,
    on_note: OnNote | None = None,
    options: ReadingOptions | None = None,
) -> tuple[CounterTotal, ...]:
    """Read a table of link and total, by lane and interval or not, or SUMO's output. An outage is not a zero."""
    return read_counter_periods(path, None, dialect=dialect, on_note=on_note, options=options)[0]


def read_counter_periods(
    path: PathOrFrame,
    period: float | None,
    *,
    dialect: Dialect | None = None,
    on_note: OnNote | None = None,
    options: ReadingOptions | None = None,
    window: tuple[float, float] | None = None,
) -> tuple[tuple[CounterTotal, ...], tuple[Period, ...]]:
    """The totals, and those of each `period` of so many seconds.

    `window` is the times of the first and last plate read. Counts with no date are put on its day, and counts of
    another time earn a warning.
    """
    source, options = Source(path), options or ReadingOptions()
    if period is not None and checks.amount("period", period) < 1:
        raise InputError("period", "it is under a second; give a length such as 900")
    with noting(dialect, on_note) as context:
        counts = read_counts(source) if source.kind is Kind.XML else _from_table(source, context, options)
        series = _in_layout(source.name, _on_day(counts, window), context, options)
        totals, missing = series.totals()
        if not totals:
            raise InputError(
                source.name, "every total is empty, negative or another outage code; export it again, or leave it out"
            )
        _note_gaps(source.name, context, series, totals, missing)
        if window and series.timed:
            _check_window(source.name, context, series.span, window)
        periods = series.by_period(period) if period and series.timed else {}
        if period and not periods:
            context.note(source.name, "it has no intervals as short as the period, so it bears only on the whole")
    errors = options.devices.counter_errors

    def with_errors(found: list[CounterTotal]) -> tuple[CounterTotal, ...]:
        return tuple(replace(one, error=errors[one.link]) if one.link in errors else one for one in found)

    return with_errors(totals), tuple(Period(start, (), with_errors(found)) for start, found in periods.items())


def _from_table(source: Source, context: Context, options: ReadingOptions) -> list[Count]:
    times = {"start": Times("start", options), "end": Times("end", options)}
    sites, parts, totals, numbers = [], [], [], []
    for table in table_parts(source, _COUNTS, context):
        if "start" not in table and "end" not in table and "date" in table:
            table.claims["start"] = table.claims["date"]
        sites += [as_site(table, row) for row in zip(*sites_of(table), strict=True)]
        parts += cells.labels(table, "vehicle_class")
        totals += _totals(table, options)
        numbers += table.numbers
        for role in filter(table.__contains__, times):
            texts = cells.texts(table, table.index(role), dates=True)
            # 08:00-08:15 is an interval. With seconds and a date, the same marks are a time and its zone.
            if (first := _RANGE.fullmatch(texts[0])) and not re.search(r"\d{4}.*:\d\d:\d\d-", first[0]):
                texts = [found[1] if (found := _RANGE.fullmatch(text)) else text for text in texts]
            times[role].add(table, texts)
    places = Codes().of(site.names[0] for site in sites)
    starts, ends = (
        own.seconds(places) if role in table else np.full(len(sites), np.nan) for role, own in times.items()
    )
    counts = _without_codes(list(map(Count, sites, parts, starts.tolist(), ends.tolist(), totals, numbers)))
    if outages := sum(np.isnan(one.total) for one in counts):
        empty = all(
            not row[table.index("total")].strip()
            for row, one in zip(table.rows[::-1], counts[::-1], strict=False)
            if np.isnan(one.total)
        )
        table.note(f"took {count(outages, 'empty total' if empty else 'outage code')} as missing, not as zero")
    if {"all", "total"} & set(parts) and len(set(parts)) > 1:
        return [one for one in counts if one.part in ("all", "total")]
    return counts


def _totals(table: Table, options: ReadingOptions) -> list[float]:
    column = table.index("total")
    faults = ("0", "false", "no", "n") if table.key("status") == "valid" else ()
    kept = [row[column] for row in table.rows]
    for row, status in zip(table.rows, cells.labels(table, "status"), strict=True):
        text = row[column].strip()
        if text in options.no_count or _OUTAGE.fullmatch(text) or _OUTAGE.fullmatch(status) or status in faults:
            row[column] = ""
    totals = cells.numbers(table, "total", signed=True)
    for row, cell in zip(table.rows, kept, strict=True):
        row[column] = cell
    return [np.nan if total is None or total < 0 else total for total in totals]


def _without_codes(counts: list[Count]) -> list[Count]:
    ordinary = defaultdict(list)
    for one in counts:
        if one.total not in _FULL_SCALE and not np.isnan(one.total):
            ordinary[one.site].append(one.total)
    limits = {site: _DWARFS * median(totals) for site, totals in ordinary.items()}
    most = _DWARFS**2 * max(map(max, ordinary.values()), default=np.inf)
    return [
        one._replace(total=np.nan) if one.total in _FULL_SCALE and one.total > limits.get(one.site, most) else one
        for one in counts
    ]


def _on_day(counts: list[Count], window: tuple[float, float] | None) -> list[Count]:
    first = np.fmin(counts[0].start, counts[0].end)
    if window is None or not (first < 2 * DAY < 365 * DAY < window[0]):
        return counts
    day = window[0] // DAY * DAY
    return [one._replace(start=one.start + day, end=one.end + day) for one in counts]


def _in_layout(file: str, counts: list[Count], context: Context, options: ReadingOptions) -> Series:
    sites = list(dict.fromkeys(one.site for one in counts))
    links = dict(zip(sites, find_links(file, sites, options.devices, options.links, private=False), strict=True))
    outside = {site for site, link in links.items() if link is None or link not in (options.links or (link,))}
    if len(outside) == len(sites):
        raise InputError(
            file,
            f"link {links[sites[0]] or sites[0].names[0]!r} has no counter in this layout, nor has any other in the "
            "file; check the layout, or give --devices a table of device and link",
        )
    if outside:
        names = dict.fromkeys(site.names[0] for site in sites if site in outside)
        context.note(file, f"left out {count(len(names), 'site')} outside the layout: {some(names)}")
    counts = [one for one in counts if one.site not in outside]
    found = [links[one.site] or "" for one in counts]
    if len(found) > len(set(found)):
        context.note(
            file, f"added up {count(len(found), 'row')} by lane and interval, for {count(len(set(found)), 'link')}"
        )
    return Series(file, counts, found)


def _note_gaps(file: str, context: Context, series: Series, totals: list[CounterTotal], missing: list[str]) -> None:
    if filled := {one.link: one.filled_share for one in totals if one.filled_share}:
        context.note(
            file,
            f"filled the gaps of {some(filled)} from the other intervals, up to {max(filled.values()):.0%} of a "
            "total, and widened their errors; if an absent row means no traffic, add it with 0",
        )
    if missing and series.timed:
        context.note(file, f"most of the count of {some(missing)} is missing, so it has no total")
    if stuck := series.stuck(_STUCK):
        context.note(file, f"{some(stuck)} counted nothing at a busy time; if that is an outage, add --no-count 0")


def _check_window(file: str, context: Context, span: tuple[float, float], window: tuple[float, float]) -> None:
    """Counts and reads of different times disagree, and that would be put down to the sensors."""
    shared = min(span[1], window[1]) - max(span[0], window[0])
    longest = max(span[1] - span[0], window[1] - window[0])
    if span[1] - span[0] > 1 and longest - shared > max(0.1 * longest, 1800):
        hours = (f"{max(seconds, 0) / 3600:,.1f} h" for seconds in (span[1] - span[0], window[1] - window[0], shared))
        context.warn(
            file, "its counts span {}, the plate reads {}, and they share {}; cut both to one time".format(*hours)
        )
