"""Row weighting: add a sensor for a broken row, drop those that are missed least, and make broken rows weigh more.

It knows only the rows that it is given, so whatever it finds must still be checked.
"""

from typing import NamedTuple

from nslp.search.jit.compiler import Array, below, kernel, routine, step, wide

# Places in `Cover.tally`. The first two are sums of the prices' columns.
COST, SIZE, BROKEN, MOVES, WORK, TALLIES = range(6)


class Cover(NamedTuple):
    """Sensors are numbered as variables: scanners, then counters. The first entries of `broken` are in use.

    Attributes:
        worth: The weighted shortfall that a sensor would make up, or that it keeps away if it is chosen.
        moved: The move at which each sensor last came or went.
        existing: Sensors that stay, though a counter gives way while its link has a scanner.
    """

    row_starts: Array
    row_sensors: Array
    row_factors: Array
    sensor_starts: Array
    sensor_rows: Array
    sensor_factors: Array
    needs: Array
    prices: Array
    energies: Array
    existing: Array
    allowed: Array
    chosen: Array
    weights: Array
    counts: Array
    worth: Array
    moved: Array
    broken: Array
    broken_at: Array
    random: Array
    tally: Array


@step
def _row_worth(need: int, count: int, factor: int, chosen: bool) -> int:
    return min(factor, max(need - count + (factor if chosen else 0), 0))


@routine
def _credit(cover: Cover, row: int, weight: int) -> None:
    """Add this weight of a row to the worth of its sensors."""
    need, count = cover.needs[row], cover.counts[row]
    # No factor is above the need, so a row met twice over misses no sensor.
    if count < 2 * need:
        for place in range(cover.row_starts[row], cover.row_starts[row + 1]):
            sensor = cover.row_sensors[place]
            cover.worth[sensor] += weight * _row_worth(need, count, cover.row_factors[place], cover.chosen[sensor])
        cover.tally[WORK] += cover.row_starts[row + 1] - cover.row_starts[row]


@step
def _list(cover: Cover, row: int) -> None:
    at = cover.broken_at[row]
    if at < 0 and cover.counts[row] < cover.needs[row]:
        cover.broken[cover.tally[BROKEN]], cover.broken_at[row] = row, cover.tally[BROKEN]
        cover.tally[BROKEN] += 1
    elif at >= 0 and cover.counts[row] >= cover.needs[row]:
        cover.tally[BROKEN] -= 1
        last = cover.broken[cover.tally[BROKEN]]
        cover.broken[at], cover.broken_at[last] = last, at
        cover.broken_at[row] = -1


@routine
def _flip(cover: Cover, sensor: int) -> None:
    sign = -1 if cover.chosen[sensor] else 1
    for place in range(cover.sensor_starts[sensor], cover.sensor_starts[sensor + 1]):
        _credit(cover, wide(cover.sensor_rows[place]), -cover.weights[cover.sensor_rows[place]])
    cover.chosen[sensor] = sign > 0
    for place in range(cover.sensor_starts[sensor], cover.sensor_starts[sensor + 1]):
        row = wide(cover.sensor_rows[place])
        cover.counts[row] += sign * cover.sensor_factors[place]
        _credit(cover, row, cover.weights[row])
        _list(cover, row)
    for column in (COST, SIZE):
        cover.tally[column] += sign * cover.prices[sensor, column]
    cover.tally[WORK] += 3 * (cover.sensor_starts[sensor + 1] - cover.sensor_starts[sensor])
    cover.moved[sensor] = cover.tally[MOVES]


@routine
def _switch(cover: Cover, sensor: int) -> None:
    """Add or drop a sensor, keeping one on a link, and an existing counter where there is no scanner."""
    links = len(cover.chosen) // 2
    other = sensor + links if sensor < links else sensor - links
    _flip(cover, sensor)
    if cover.chosen[other] if cover.chosen[sensor] else cover.existing[other]:
        _flip(cover, other)


@step
def _best_to_add(cover: Cover, row: int) -> int:
    links = len(cover.chosen) // 2
    best, most = -1, (False, 0.0, 0)
    for place in range(cover.row_starts[row], cover.row_starts[row + 1]):
        sensor = wide(cover.row_sensors[place])
        other = sensor + links if sensor < links else sensor - links
        if cover.allowed[sensor] and not cover.chosen[sensor] and not (cover.chosen[other] and other < links):
            gain = cover.worth[sensor] - (cover.worth[other] if cover.chosen[other] else 0)
            # One that has just gone would only undo that move.
            rank = cover.moved[sensor] < cover.tally[MOVES] - 2, gain / cover.energies[sensor], -cover.moved[sensor]
            if best < 0 or rank > most:
                best, most = sensor, rank
    return best


@step
def _best_to_drop(cover: Cover) -> int:
    best, least = -1, (False, 0.0, 0)
    for sensor in range(len(cover.chosen)):
        if cover.chosen[sensor] and not cover.existing[sensor]:
            rank = (
                cover.moved[sensor] == cover.tally[MOVES],
                cover.worth[sensor] / cover.energies[sensor],
                cover.moved[sensor],
            )
            if best < 0 or rank < least:
                best, least = sensor, rank
    cover.tally[WORK] += len(cover.chosen)
    return best


@routine
def _drop_needless(cover: Cover) -> None:
    while True:
        dearest = -1
        for sensor in range(len(cover.chosen)):
            needless = cover.chosen[sensor] and not cover.existing[sensor] and not cover.worth[sensor]
            if needless and (dearest < 0 or cover.energies[sensor] > cover.energies[dearest]):
                dearest = sensor
        if dearest < 0:
            return
        _switch(cover, dearest)


@routine
def _start(cover: Cover) -> None:
    """Derive the worth of the sensors, and the broken rows, from `counts`."""
    cover.worth.fill(0)
    cover.broken_at.fill(-1)
    cover.tally[BROKEN] = 0
    for row in range(len(cover.needs)):
        _credit(cover, row, cover.weights[row])
        _list(cover, row)


@kernel
def cover_rows(cover: Cover, restart: bool, most_cost: int, most_size: int, work: int) -> bool:
    """Move until every row is met within the two limits, or this much work is done. Tells whether they are met."""
    tally = cover.tally
    tally[WORK] = 0
    if restart:
        _start(cover)
    while tally[WORK] < work:
        while tally[COST] > most_cost or tally[SIZE] > most_size:
            sensor = _best_to_drop(cover)
            if sensor < 0:
                return False
            _switch(cover, sensor)
        if not tally[BROKEN]:
            _drop_needless(cover)
            return True
        for place in range(tally[BROKEN]):
            cover.weights[cover.broken[place]] += 1
            _credit(cover, wide(cover.broken[place]), wide(1))
        tally[MOVES] += 1
        tally[WORK] += 10
        sensor = _best_to_add(cover, wide(cover.broken[below(cover.random, tally[BROKEN])]))
        if sensor >= 0:
            _switch(cover, sensor)
    return False
