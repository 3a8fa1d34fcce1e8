"""Which targets a layout makes known, from one random blind flow modulo a prime.

A target that the flow leaves unchanged is taken as known. Two totals that change alike, up to sign, become known
together, which shows what a further sensor would gain. All this only guides the search.
"""

from typing import NamedTuple

from nslp.observability.echelon import PRIME
from nslp.search.jit.compiler import Array, random_bits, routine, step, unsigned, wide
from nslp.search.local.signatures import Paths, flipped_signature

EMPTY, SCANNER, COUNTER = range(3)
# Places in `Survey.tally`. The first two are sums of the prices' columns.
COST, SENSORS, MISSED, STAMP, GAIN_STAMP, REGROUP, STALE, WORK, TALLIES = range(9)


class Survey(NamedTuple):
    """`table` is a hash table whose rows are a stamp, a key and a value; a new stamp empties it."""

    target_starts: Array
    target_routes: Array
    weights: Array
    prices: Array
    counter_order: Array
    kinds: Array
    scanners: Array
    codes: Array
    counters_passed: Array
    leaders: Array
    next_member: Array
    flow: Array
    changes: Array
    table: Array
    sums: Array
    marked: Array
    touched: Array
    row_starts: Array
    row_routes: Array
    row_factors: Array
    pivots: Array
    random: Array
    tally: Array


@routine
def put(paths: Paths, survey: Survey, link: int, kind: int) -> None:
    old = survey.kinds[link]
    scanning, counting = (old == SCANNER) != (kind == SCANNER), wide(kind == COUNTER) - wide(old == COUNTER)
    for place in range(paths.link_starts[link], paths.link_starts[link + 1]):
        survey.counters_passed[paths.link_routes[place]] += counting
        if scanning:
            survey.codes[paths.link_routes[place]] = flipped_signature(
                paths, survey.scanners, survey.codes, link, place
            )
    for column in (COST, SENSORS):
        survey.tally[column] += survey.prices[link, kind, column] - survey.prices[link, old, column]
    survey.kinds[link], survey.scanners[link] = kind, kind == SCANNER
    survey.tally[REGROUP] |= scanning
    survey.tally[STALE] = 1


@step
def _entry(survey: Survey, key: int) -> int:
    """The row of the table that holds this key, or else an empty one."""
    mask = len(survey.table) - 1
    row = unsigned(key & mask)
    while survey.table[row, 0] == survey.tally[STAMP] and survey.table[row, 1] != key:
        row = unsigned((wide(row) + 1) & mask)
    return row


@step
def _group(survey: Survey) -> None:
    """The route of no traffic comes last in number and is met first, so it leads the unscanned."""
    survey.tally[STAMP] += 1
    for route in range(len(survey.codes) - 1, -1, -1):
        row = _entry(survey, survey.codes[route])
        if survey.table[row, 0] != survey.tally[STAMP]:
            survey.table[row, 0], survey.table[row, 1], survey.table[row, 2] = (
                survey.tally[STAMP],
                survey.codes[route],
                route,
            )
            survey.next_member[route] = -1
        leader = survey.leaders[route] = survey.table[row, 2]
        if leader != route:
            survey.next_member[route], survey.next_member[leader] = survey.next_member[leader], route


@step
def _add(survey: Survey, count: int, index: int, amount: int) -> int:
    """Add to one of `sums`, and list it as touched."""
    place = unsigned(index)
    survey.sums[place] += amount
    survey.touched[count] = index
    count += not survey.marked[place]
    survey.marked[place] = True
    return count


@step
def _inverse(value: int) -> int:
    if value == 1 or value == PRIME - 1:
        return value
    result, power = 1, PRIME - 2
    while power:
        if power & 1:
            result = result * value % PRIME
        value, power = value * value % PRIME, power >> 1
    return result


@routine
def _add_counter(paths: Paths, survey: Survey, link: int, rows: int) -> bool:
    """Store the counter's row over the followers, less the earlier rows, if anything is left and it fits."""
    count = 0
    for place in range(paths.link_starts[link], paths.link_starts[link + 1]):
        route = paths.link_routes[place]
        if survey.leaders[route] != route:
            count = _add(survey, count, route, paths.link_passes[place])
        else:
            member = survey.next_member[route]
            while member >= 0:
                count = _add(survey, count, member, -paths.link_passes[place])
                member = survey.next_member[member]
    for row in range(rows):
        factor = survey.sums[survey.pivots[row]]
        if factor:
            factor %= PRIME
            survey.tally[WORK] += survey.row_starts[row + 1] - survey.row_starts[row]
            for place in range(survey.row_starts[row], survey.row_starts[row + 1]):
                count = _add(survey, count, survey.row_routes[place], -(factor * survey.row_factors[place] % PRIME))
    survey.tally[WORK] += 2 * count + rows // 4

    start = end = wide(survey.row_starts[rows])
    pivot, fewest = -1, wide(PRIME)
    for index in range(count):
        route = survey.touched[index]
        value = survey.sums[route] % PRIME
        survey.sums[route], survey.marked[route] = 0, False
        if value and start + count <= len(survey.row_routes):
            # A route that few counters see keeps the later rows short.
            seen = survey.counters_passed[route] + survey.counters_passed[survey.leaders[route]]
            if seen < fewest:
                pivot, fewest = end, seen
            survey.row_routes[end], survey.row_factors[end] = route, value
            end += 1
    if pivot < 0:
        return False
    survey.pivots[rows], survey.row_starts[rows + 1] = survey.row_routes[pivot], end
    scale = _inverse(survey.row_factors[pivot])
    if scale != 1:
        for place in range(start, end):
            survey.row_factors[place] = survey.row_factors[place] * scale % PRIME
    return True


@routine
def measure(paths: Paths, survey: Survey) -> None:
    """Draw a blind flow, and add up the weight of the targets that it changes."""
    if survey.tally[REGROUP]:
        _group(survey)
    survey.tally[REGROUP] = survey.tally[STALE] = 0
    rows = 0
    for link in survey.counter_order:
        if survey.kinds[link] == COUNTER:
            rows += _add_counter(paths, survey, link, wide(rows))

    flow = survey.flow
    for route in range(len(flow)):
        flow[route] = random_bits(survey.random) * (survey.leaders[route] != route)
    for row in range(rows - 1, -1, -1):
        total = flow[survey.pivots[row]] = 0
        for place in range(survey.row_starts[row], survey.row_starts[row + 1]):
            total += survey.row_factors[place] * flow[survey.row_routes[place]] % PRIME
        flow[survey.pivots[row]] = -total % PRIME
    for route in range(len(flow)):
        flow[survey.leaders[route]] -= flow[route] * (survey.leaders[route] != route)
    for route in range(len(flow)):
        flow[route] %= PRIME

    missed = 0
    for target in range(len(survey.weights)):
        total = 0
        for place in range(survey.target_starts[target], survey.target_starts[target + 1]):
            total += flow[survey.target_routes[place]]
        survey.changes[target] = change = _unsigned_change(total)
        missed += survey.weights[target] * (change != 0)
    survey.tally[MISSED] = missed
    survey.tally[WORK] += 3 * len(flow) + len(survey.target_routes) + len(survey.counter_order) // 4 + 50


@step
def _unsigned_change(total: int) -> int:
    change = total % PRIME
    return min(change, PRIME - change)


@routine
def list_gains(survey: Survey) -> None:
    """Fill the table with the weight that hangs on each change."""
    survey.tally[STAMP] += 1
    survey.tally[WORK] += len(survey.weights)
    for target in range(len(survey.weights)):
        change = survey.changes[target]
        if change:
            row = _entry(survey, change)
            if survey.table[row, 0] != survey.tally[STAMP]:
                survey.table[row, 0], survey.table[row, 1], survey.table[row, 2] = survey.tally[STAMP], change, 0
            survey.table[row, 2] += survey.weights[target]


@step
def _gain(survey: Survey, total: int) -> int:
    """The weight that knowing this total brings, once for each GAIN_STAMP."""
    row = _entry(survey, _unsigned_change(total))
    if survey.table[row, 0] != survey.tally[STAMP] or survey.table[row, 3] == survey.tally[GAIN_STAMP]:
        return 0
    survey.table[row, 3] = survey.tally[GAIN_STAMP]
    return wide(survey.table[row, 2])


@routine
def gains(paths: Paths, survey: Survey, link: int) -> tuple[int, int]:
    """At least what a scanner, and what a counter, would gain here."""
    count = total = 0
    for place in range(paths.link_starts[link], paths.link_starts[link + 1]):
        route = paths.link_routes[place]
        if survey.flow[route]:
            total += survey.flow[route] * paths.link_passes[place]
            count = _add(survey, count, survey.leaders[route], survey.flow[route])
    survey.tally[WORK] += paths.link_starts[link + 1] - paths.link_starts[link] + 2 * count
    survey.tally[GAIN_STAMP] += 1
    gained = counted = _gain(survey, total)
    for index in range(count):
        leader = survey.touched[index]
        gained += _gain(survey, survey.sums[leader])
        survey.sums[leader], survey.marked[leader] = 0, False
    return gained, counted
