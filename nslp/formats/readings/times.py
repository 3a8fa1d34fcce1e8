"""Times in any usual unit or spelling, as seconds. A time with no zone is taken as UTC, so no clock change falls in."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from nslp.errors import InputError
from nslp.flows.log import Codes
from nslp.formats.readings.options import TIME_UNITS, ReadingOptions
from nslp.formats.tables import cells
from nslp.formats.tables.table import Table
from nslp.observability.incidence import Floats, Ints

DAY = 86400.0
_REMEDY = "write every time as seconds, as 08:30:15, or as 2025-03-31 08:30:15"
_EPOCH = datetime(1970, 1, 1)
_ZONED_EPOCH = _EPOCH.replace(tzinfo=UTC)

_REST = r"\s*(?P<half>[ap])?(?(half)\.?m\b\.?)\s*(?P<zone>(?-i:[A-Z]{1,5})\b)?\s*(?P<offset>[+-]\d\d?:?(?:\d\d)?\b)?"
_CLOCKS = [
    re.compile(clock + _REST, re.I)
    for clock in (
        r"(?:(?<=/\d{4}):|(?<![\d:]))(?P<h>\d{1,3}):(?P<m>[0-5]\d)(?::(?P<s>[0-6]\d(?:[.,:]\d+)?))?(?!\d)",
        r"(?:^|(?<=[\sT_]))(?P<h>\d\d?)[.h-](?P<m>[0-5]\d)(?:[.m-](?P<s>[0-6]\d(?:[.,]\d+)?))?(?![\d./-])",
        r"(?:(?<=^\d{8})[ T_-]?|(?<=\s))(?P<h>[0-2]\d)(?P<m>[0-5]\d)(?P<s>[0-6]\d(?:\.\d+|\d{3})?)?(?![\d./-])",
    )
]
_NUMBER = re.compile(r"[+-]?[\d\s']*[.,]?\d*(?:[eE][+-]?\d+)?")
_COMPACT = re.compile(r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d(?:[0-6]\d(?:\.\d+|\d{3})?)?")
_FIGURES = re.compile(r"(\d{1,4})\s?([./年-])\s?(\d\d?)\s?[./月-]\s?(\d{1,4})[.日]?")
_ROUNDED = re.compile(r"\d[.,]\d{1,6}E\+\d\d")
_UNIT_IN_HEADER = re.compile(r"[\s_(\[](ms|us|ns|min|h)[)\]]?$|(milli|micro|nano|minute|hour)", re.I)
_UNIT_WORDS = {"milli": "ms", "micro": "us", "nano": "ns", "minute": "min", "hour": "h"}
# Seconds since 1970 lie here from 1995 to 2096. In each smaller unit they are a thousand times as many.
_RECENT = (8e8, 4e9)
# A spreadsheet's days from 2000 to 2099, and its day of 1 January 1970.
_SHEET_DAYS, _SHEET_EPOCH = (36526, 73051), 25569
# The names that two parts of one survey can bear, with their hours ahead of the zone's winter time.
_SUMMER = dict.fromkeys(("BST", "CEST", "MESZ", "EEST", "WEST", "EDT", "CDT", "MDT", "PDT", "ADT", "AEDT", "NZDT"), 1)
# Reads this near midnight, on both sides, may be of one trip.
_NEAR_MIDNIGHT = 3600.0
# A pause this long among times with no date is taken for the time between the survey's end and its start.
_PAUSE = 2 * 3600.0


class _Form(Enum):
    NUMBER = auto()
    CLOCK = auto()
    DATED = auto()


class Times:
    """One column's times. Its unit and the order of its dates are settled once all of it has been seen."""

    def __init__(self, role: str, options: ReadingOptions) -> None:
        self._role, self._options = role, options
        self._form: _Form | None = None
        self._dates, self._zones = Codes(""), set[str]()
        self._parts: list[tuple[Ints, Floats]] = []
        self._padded = False
        # A file sorted by site has each second of the day in many parts.
        self._parsed = lru_cache(2**17)(self._parse)

    def add(self, table: Table, texts: list[str] | None = None) -> None:
        self._table, column = table, table.index(self._role)
        texts = cells.texts(table, column, dates=True) if texts is None else texts
        if not all(texts):
            raise InputError(table.place(texts.index(""), column), f"the time is empty; {_REMEDY}")
        texts = self._with_dates(table, texts)
        if self._form is None:
            number = _NUMBER.fullmatch(texts[0]) and not _COMPACT.fullmatch(texts[0])
            self._form = _Form.NUMBER if number else _Form.CLOCK if _is_clock(texts[0]) else _Form.DATED
        if self._form is _Form.NUMBER:
            self._parts.append((np.zeros(0, np.int64), self._numbers(table, texts)))
            return
        distinct = Codes()
        codes, found = distinct.of(texts), []
        for text in distinct:
            try:
                found.append(self._parsed(text))
            except (ValueError, OverflowError):
                raise InputError(
                    table.place(texts.index(text), column), f"the time cannot be read; {_REMEDY}"
                ) from None
        dates, seconds = np.array(found).T
        self._parts.append((dates.astype(np.int64)[codes], seconds[codes]))

    def _with_dates(self, table: Table, texts: list[str]) -> list[str]:
        """Join a column of dates to one of clock times, which may be written as 083015."""
        sample = texts[:1000]
        figures = all(text.isdecimal() and len(text) <= 6 for text in sample)
        padded = figures and {len(text) for text in sample} in ({4}, {6}) and any(text[0] == "0" for text in sample)
        if padded and self._form is not _Form.NUMBER and self._options.time_unit is None:
            clocks = [":".join(re.findall("..", text)) for text in texts]
            if all(map(_is_clock, clocks[:1000])):
                self._padded, texts = True, clocks
        elif figures and self._padded:
            texts = [":".join(re.findall("..", text)) for text in texts]
        elif figures and table.key(self._role) == "hour":
            texts = [f"{text}:00" for text in texts]
        if "date" not in table or table.claims["date"] == table.claims[self._role]:
            return texts
        if _is_clock(texts[0]):
            days = cells.texts(table, table.index("date"), dates=True)
            return [
                f"{day.removesuffix('T00:00:00').removesuffix(' 00:00:00')} {text}"
                for day, text in zip(days, texts, strict=True)
            ]
        if _NUMBER.fullmatch(texts[0]) and len(texts[0]) < 9 and len(set(cells.labels(table, "date"))) > 1:
            raise InputError(table.place(0, table.index(self._role)), "beside a date, write the time as 08:30:15")
        return texts

    def _numbers(self, table: Table, texts: list[str]) -> Floats:
        column = table.index(self._role)
        if _ROUNDED.fullmatch(texts[0]):
            raise InputError(
                table.place(0, column), "a spreadsheet has rounded the time; export it with all its digits"
            )
        numbers = None
        with suppress(ValueError):
            numbers = np.array(texts, np.float64)
        if numbers is None or not np.isfinite(numbers).all():
            numbers = np.array(cells.numbers(table, self._role, signed=True, grouped=False), np.float64)
        if (wild := np.abs(numbers) > _RECENT[1] * 1e9).any():
            raise InputError(table.place(int(wild.argmax()), column), f"the time is out of range; {_REMEDY}")
        return numbers

    def _parse(self, text: str) -> tuple[int, float]:
        """The code of the date, or 0 if the seconds need none, and the seconds."""
        if text[4:5] == "-" and text[13:14] == ":" and self._form is _Form.DATED:
            with suppress(ValueError):
                moment = datetime.fromisoformat(text)
                self._zones.add("" if moment.tzinfo is None else "UTC")
                return 0, (moment - (_EPOCH if moment.tzinfo is None else _ZONED_EPOCH)).total_seconds()
        found = next(filter(None, (clock.search(text) for clock in _CLOCKS)), None)
        if found is None:
            # Only counts come by the day.
            if self._role == "time" or self._form is _Form.CLOCK:
                raise ValueError
            day, seconds = text, 0.0
        else:
            day, seconds = (
                f"{text[: found.start()].rstrip('T_')} {text[found.end() :]}".strip(" ,@"),
                self._clock(found),
            )
        if bool(day) != (self._form is _Form.DATED) or (day and day not in self._dates and not _readings(day)):
            raise ValueError
        return self._dates[day], seconds

    def _clock(self, found: re.Match[str]) -> float:
        hours, second = int(found["h"]), (found["s"] or "0").replace(",", ".").replace(":", ".")
        if found["half"]:
            hours = hours % 12 + 12 * (found["half"].lower() == "p")
        seconds = (
            hours * 3600 + int(found["m"]) * 60 + float(second) / (1000 if second.isdigit() and len(second) == 5 else 1)
        )
        zone = found["zone"] or ""
        if offset := found["offset"]:
            digits = offset[1:].replace(":", "")
            ahead = int(digits) * 3600 if len(digits) <= 2 else int(digits[:-2]) * 3600 + int(digits[-2:]) * 60
            seconds, zone = seconds - (-ahead if offset[0] == "-" else ahead), "UTC"
        self._zones.add(
            "UTC" if zone in ("Z", "GMT") else "" if not zone else zone if zone not in _SUMMER else "summer"
        )
        return seconds - 3600 * _SUMMER.get(zone, 0)

    def seconds(self, sites: Ints) -> Floats:
        """`sites` numbers the place of each row."""
        dates, seconds = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        if len(self._zones - {"summer"}) > 1 or {"", "summer"} <= self._zones:
            raise InputError(self._table.name, "its times are not all in one zone; give each an offset, or none")
        if self._zones == {"summer"}:
            seconds += 3600
        if self._form is _Form.NUMBER:
            return self._scaled(seconds)
        if self._form is _Form.CLOCK:
            return self._over_midnight(seconds, sites)
        return np.asarray(seconds + self._days(dates, seconds)[dates] * DAY)

    def _scaled(self, numbers: Floats) -> Floats:
        first, last = float(numbers.min()), float(numbers.max())
        unit = self._options.time_unit or self._unit(first, last, bool((numbers != numbers.round(3)).any()))
        if unit != "s" and not self._options.time_unit:
            words = {"ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds", "min": "minutes", "h": "hours"}
            self._table.note(f"took the times as {words.get(unit, 'days, as in a spreadsheet')}; else set --time-unit")
        if unit == "days" and first >= _SHEET_DAYS[0]:
            numbers = numbers - _SHEET_EPOCH
        seconds: Floats = (numbers * TIME_UNITS[unit]).round(3) if unit != "s" else numbers
        if np.abs(seconds).max() > 25 * _RECENT[1]:
            raise InputError(self._table.name, "its times are too large for seconds; name their unit with --time-unit")
        return seconds

    def _unit(self, first: float, last: float, fine: bool) -> str:
        for unit in ("s", "ms", "us", "ns"):
            if _RECENT[0] <= first * TIME_UNITS[unit] <= last * TIME_UNITS[unit] <= _RECENT[1]:
                return unit
        if named := _UNIT_IN_HEADER.search(self._table.header[self._table.index(self._role)]):
            return named[1].lower() if named[1] else _UNIT_WORDS[named[2].lower()]
        in_days = 0 <= first <= last < 1 or (_SHEET_DAYS[0] <= first <= last < _SHEET_DAYS[1] and last - first < 400)
        return "days" if in_days and fine else "s"

    def _over_midnight(self, seconds: Floats, sites: Ints) -> Floats:
        """Times with no date may run from one day into the next."""
        if seconds.max() >= DAY or seconds.min() + DAY - seconds.max() > _NEAR_MIDNIGHT:
            return seconds
        steps, ordered = np.diff(seconds, prepend=seconds[0]), np.unique(seconds)
        days, pauses = np.cumsum(steps < _NEAR_MIDNIGHT - DAY), np.diff(ordered)
        # A file sorted by site also goes back to the morning, but then no site is on two of its days.
        recurring = len(np.unique(sites * (days[-1] + 1) + days)) > 1.5 * len(np.unique(sites))
        if recurring and np.abs(steps[steps >= _NEAR_MIDNIGHT - DAY]).max() < DAY / 2:
            seconds = seconds + days * DAY
        elif pauses.max() >= _PAUSE:
            seconds = seconds + (seconds <= ordered[pauses.argmax()]) * DAY
        else:
            if self._role == "time":
                self._table.note("the times have no date and span midnight, where trips are cut in two; add the dates")
            return seconds
        self._table.note("the times have no date, and were taken to run over midnight; add the dates to be sure")
        return seconds

    def _days(self, dates: Ints, seconds: Floats) -> Floats:
        """Of each date since 1970. Where the dates allow several orders, that which keeps them closest together."""
        readings = [_readings(text) for text in list(self._dates)[1:]]
        orders = {None: ("dmy", "mdy", "ymd"), True: ("dmy",), False: ("mdy",)}[self._options.day_first]
        choices = {
            order: np.array([0, *(one[order] for one in readings)], np.float64)
            for order in orders
            if all(order in one for one in readings)
        }
        if not choices:
            raise InputError(
                self._table.name, "its dates fit no one order of day and month; check --day-first or --month-first"
            )
        if len(choices) > 1:
            choices.pop("ymd", None)
        order, *others = sorted(choices, key=lambda order: np.ptp(choices[order][1:]) if readings else 0)
        if others and not np.array_equal(choices[order], choices[others[0]]):
            dotted = all("." in text for text in list(self._dates)[1:])
            order = "dmy" if dotted else order
            late, early = (
                np.unique(dates[near]) for near in (seconds > DAY - _NEAR_MIDNIGHT, seconds < _NEAR_MIDNIGHT)
            )
            joins = [np.equal.outer(days[late] + 1, days[early]) for days in choices.values()]
            if not dotted and self._role == "time" and not np.array_equal(joins[0], joins[1]):
                raise InputError(
                    self._table.name, "its dates may give the day or the month first; add --day-first or --month-first"
                )
            if not dotted:
                first, flag = ("day", "--month-first") if order == "dmy" else ("month", "--day-first")
                self._table.note(f"took the {first} first in its dates; else add {flag}")
        return choices[order]


def _is_clock(text: str) -> bool:
    return bool(_CLOCKS[0].fullmatch(text) or (_CLOCKS[1].fullmatch(text) and not _NUMBER.fullmatch(text)))


def _readings(text: str) -> dict[str, int]:
    """The days since 1970 under each order of day, month and year in which this is a date."""
    from dateutil import parser

    figures = _FIGURES.fullmatch(text)
    found = {}
    for order in ("dmy", "mdy", "ymd"):
        with suppress(ValueError, OverflowError):
            if figures:
                parts = dict(
                    zip("ymd" if len(figures[1]) > 2 else order, map(int, figures.group(1, 3, 4)), strict=True)
                )
                day = date(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"])
            elif re.search(r"[A-Za-z]{3}|^\d{8}$", text):
                # Two defaults show whether the text names a day and a month of its own.
                day, other = (parser.parse(text, default=datetime(2000, n, n), ignoretz=True).date() for n in (1, 2))
                if day != other:
                    continue
            else:
                continue
            found[order] = (day - _EPOCH.date()).days
    return found
