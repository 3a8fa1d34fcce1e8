"""How long a car takes on each link of a table, and where it cannot pass."""

import re
from collections.abc import Mapping, Sequence
from statistics import median

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.dialect import some
from nslp.formats.tables import cells
from nslp.formats.tables.table import Table

Times = list[float | None]

_NOT_CARS = re.compile(r"walk|bike|bicycle|pedestrian|ped|foot|(light_?)?rail|train|tram|ferry|bus|transit|pt|none|w|b")
_CARS = re.compile(r"all|auto.*|cars?|sov.*|hov.*|driv.*|motor.*|passenger|vehicles?|a|c|p")
# Codes that planners give the car in AequilibraE and Visum, the surest first.
_CAR_CODES = ("car", "pkw", "c", "p")


def split_uses(text: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", text)


def travel_times(
    table: Table, groups: Mapping[str, str], drawn: Times, connectors: Sequence[bool]
) -> tuple[Times, Times]:
    """Free-flow times forward and back, in any one unit.

    `groups` has the uses of each GMNS use group, and `drawn` the lengths to fall back on.
    """
    closed = _closed(table, groups, connectors)
    if any(closed):
        table.note(f"routes avoid {count(sum(closed), 'link')} closed to cars or with no lane for them")
    if table.claim("toll", "toll") and any(text.strip("0.,") and text != "nan" for text in cells.labels(table, "toll")):
        table.note("routes ignore its tolls")
    times = _both_ways(table, "travel_time", "traveltime")
    if not any(times[0]) or any(time is None and not shut for time, shut in zip(times[0], closed, strict=True)):
        times = _from_lengths(table, closed, drawn)
    forward, back = ([None if shut else time for time, shut in zip(way, closed, strict=True)] for way in times)
    return forward, back


def _both_ways(table: Table, role: str, stem: str) -> tuple[Times, Times]:
    """AequilibraE has a column for each direction. Either stands in for the other where that is empty."""
    forward = cells.numbers(table, role, grouped=role != "travel_time")
    if table.key(role) != f"{stem}ab" or not table.claim(f"{role}_back", f"{stem}ba"):
        return forward, forward
    pairs = list(zip(forward, cells.numbers(table, f"{role}_back", grouped=False), strict=True))
    return [b if a is None else a for a, b in pairs], [a if b is None else b for a, b in pairs]


def _closed(table: Table, groups: Mapping[str, str], connectors: Sequence[bool]) -> list[bool]:
    texts = cells.labels(table, "allowed_uses")
    coded = table.key("allowed_uses") == "tsysset" or (table.key("allowed_uses"), table.key("from_node_id")) == (
        "modes",
        "anode",
    )
    shut = _closed_codes(table, set(texts)) if coded else _closed_uses(table, set(texts), groups)
    no_lanes = [cells.plain(text) == "0" for text in cells.labels(table, "lanes")]
    if all(no_lanes):
        no_lanes = [False] * len(texts)
    rows = zip(texts, no_lanes, connectors, strict=True)
    return [text in shut or (no_lane and not connector) for text, no_lane, connector in rows]


def _closed_uses(table: Table, texts: set[str], groups: Mapping[str, str]) -> set[str]:
    shut, doubtful = set(), set()
    for text in texts:
        uses = set(waiting := split_uses(text))
        while waiting:
            members = set(split_uses(groups.get(waiting.pop(), ""))) - uses
            uses |= members
            waiting += members
        uses = {use for use in uses if use not in groups or use in split_uses(groups[use])}
        if uses and all(map(_NOT_CARS.fullmatch, uses)):
            shut.add(text)
        elif uses and not any(map(_CARS.fullmatch, uses)):
            doubtful.add(text)
    if doubtful:
        table.note(
            f"took links for {some(sorted(doubtful))} to be open to cars; if they are not, give them the use none"
        )
    return shut


def _closed_codes(table: Table, texts: set[str]) -> set[str]:
    """AequilibraE gives each mode a letter, and Visum each transport system a code."""
    codes = {text: set(text if table.key("allowed_uses") == "modes" else split_uses(text)) for text in texts}
    car = next((code for code in _CAR_CODES if any(code in found for found in codes.values())), None)
    if car is None:
        table.note("no mode is called c or car, so every link with a mode is taken to be open to cars")
        return {""} if any(texts) else set()
    table.note(f"took mode {car!r} for the car")
    return {text for text, found in codes.items() if car not in found}


def _from_lengths(table: Table, closed: list[bool], drawn: Times) -> tuple[Times, Times]:
    lengths = cells.numbers(table, "length")
    if not any(lengths):
        if not any(drawn):
            raise InputError(table.name, "routes need a time or length for every link; add free_flow_time or length")
        table.note("with no lengths, each link is as long as its line")
        lengths = drawn
    if missing := sum(length is None and not shut for length, shut in zip(lengths, closed, strict=True)):
        table.note(f"routes avoid {count(missing, 'link')} with no length")
    speeds = _both_ways(table, "free_speed", "speed")
    given = [speed for speed in speeds[0] if speed]
    if not given:
        table.note("with no times or speeds, routes are the shortest by length")
    elif blank := sum(not speed and not shut for speed, shut in zip(speeds[0], closed, strict=True)):
        table.note(f"took the median speed, {median(given):g}, for {count(blank, 'link')} with none")
    usual = median(given or [1.0])
    forward, back = (
        [None if length is None else length / (speed or usual) for length, speed in zip(lengths, way, strict=True)]
        for way in speeds
    )
    return forward, back
