"""Which targets a layout makes known, from one random blind flow modulo a prime.

A target that the flow leaves unchanged is taken as known. Two totals that change alike, up to sign, become known
together, which shows what a further sensor would gain. All this only guides the search.
"""

from typing import NamedTuple

from nslp.observability.echelon import PRIME
from nslp.search.jit.compiler import Array, random_bits, routine, step, unsigned, wide
from nslp.search.local.signatures import Paths, flipped_signature

EMPTY, SCANNER, COUNTER = range(3)
# Places in `Evaluation.tally`. The first two are sums of the prices' columns.
COST, SENSORS, MISSED, STAMP, GAIN_STAMP, REGROUP, STALE, WORK, TALLIES = range(9)


class Evaluation(NamedTuple):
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
def put(paths: Paths, evaluation: Evaluation, link: int, kind: int) -> None:
    old = evaluation.kinds[link]
    scanning, counting = (old == SCANNER) != (kind == SCANNER), wide(kind == COUNTER) - wide(old == COUNTER)
    for place in range(paths.link_starts[link], paths.link_starts[link + 1]):
        evaluation.counters_passed[paths.link_routes[place]] += counting
        if scanning:
            evaluation.codes[paths.link_routes[place]] = flipped_signature(
                paths, evaluation.scanners, evaluation.codes, link, place
            )
    for column in (COST, SENSORS):
        evaluation.tally[column] += evaluation.prices[link, kind, column] - evaluation.prices[link, old, column]
    evaluation.kinds[link], evaluation.scanners[link] = kind, kind == SCANNER
    evaluation.tally[REGROUP] |= scanning
    evaluation.tally[STALE] = 1


@step
def _entry(evaluation: Evaluation, key: int) -> int:
    """The row of the table that holds this key, or else an empty one."""
    mask = len(evaluation.table) - 1
    row = unsigned(key & mask)
    while evaluation.table[row, 0] == evaluation.tally[STAMP] and evaluation.table[row, 1] != key:
        row = unsigned((wide(row) + 1) & mask)
    return row


@step
def _group(evaluation: Evaluation) -> None:
    """The route of no traffic comes last in number and is met first, so it leads the unscanned."""
    evaluation.tally[STAMP] += 1
    for route in range(len(evaluation.codes) - 1, -1, -1):
        row = _entry(evaluation, evaluation.codes[route])
        if evaluation.table[row, 0] != evaluation.tally[STAMP]:
            evaluation.table[row, 0], evaluation.table[row, 1], evaluation.table[row, 2] = (
                evaluation.tally[STAMP],
                evaluation.codes[route],
                route,
            )
            evaluation.next_member[route] = -1
        leader = evaluation.leaders[route] = evaluation.table[row, 2]
        if leader != route:
            evaluation.next_member[route], evaluation.next_member[leader] = evaluation.next_member[leader], route


@step
def _add(evaluation: Evaluation, count: int, index: int, amount: int) -> int:
    """Add to one of `sums`, and list it as touched."""
    place = unsigned(index)
    evaluation.sums[place] += amount
    evaluation.touched[count] = index
    count += not evaluation.marked[place]
    evaluation.marked[place] = True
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
def _add_counter(paths: Paths, evaluation: Evaluation, link: int, rows: int) -> bool:
    """Store the counter's row over the followers, less the earlier rows, if anything is left and it fits."""
    count = 0
    for place in range(paths.link_starts[link], paths.link_starts[link + 1]):
        route = paths.link_routes[place]
        if evaluation.leaders[route] != route:
            count = _add(evaluation, count, route, paths.link_passes[place])
        else:
            member = evaluation.next_member[route]
            while member >= 0:
                count = _add(evaluation, count, member, -paths.link_passes[place])
                member = evaluation.next_member[member]
    for row in range(rows):
        factor = evaluation.sums[evaluation.pivots[row]]
        if factor:
            factor %= PRIME
            evaluation.tally[WORK] += evaluation.row_starts[row + 1] - evaluation.row_starts[row]
            for place in range(evaluation.row_starts[row], evaluation.row_starts[row + 1]):
                count = _add(
                    evaluation, count, evaluation.row_routes[place], -(factor * evaluation.row_factors[place] % PRIME)
                )
    evaluation.tally[WORK] += 2 * count + rows // 4

    start = end = wide(evaluation.row_starts[rows])
    pivot, fewest = -1, wide(PRIME)
    for index in range(count):
        route = evaluation.touched[index]
        value = evaluation.sums[route] % PRIME
        evaluation.sums[route], evaluation.marked[route] = 0, False
        if value and start + count <= len(evaluation.row_routes):
            # A route that few counters see keeps the later rows short.
            seen = evaluation.counters_passed[route] + evaluation.counters_passed[evaluation.leaders[route]]
            if seen < fewest:
                pivot, fewest = end, seen
            evaluation.row_routes[end], evaluation.row_factors[end] = route, value
            end += 1
    if pivot < 0:
        return False
    evaluation.pivots[rows], evaluation.row_starts[rows + 1] = evaluation.row_routes[pivot], end
    scale = _inverse(evaluation.row_factors[pivot])
    if scale != 1:
        for place in range(start, end):
            evaluation.row_factors[place] = evaluation.row_factors[place] * scale % PRIME
    return True


@routine
def measure(paths: Paths, evaluation: Evaluation) -> None:
    """Draw a blind flow, and add up the weight of the targets that it changes."""
    if evaluation.tally[REGROUP]:
        _group(evaluation)
    evaluation.tally[REGROUP] = evaluation.tally[STALE] = 0
    rows = 0
    for link in evaluation.counter_order:
        if evaluation.kinds[link] == COUNTER:
            rows += _add_counter(paths, evaluation, link, wide(rows))

    flow = evaluation.flow
    for route in range(len(flow)):
        flow[route] = random_bits(evaluation.random) * (evaluation.leaders[route] != route)
    for row in range(rows - 1, -1, -1):
        total = flow[evaluation.pivots[row]] = 0
        for place in range(evaluation.row_starts[row], evaluation.row_starts[row + 1]):
            total += evaluation.row_factors[place] * flow[evaluation.row_routes[place]] % PRIME
        flow[evaluation.pivots[row]] = -total % PRIME
    for route in range(len(flow)):
        flow[evaluation.leaders[route]] -= flow[route] * (evaluation.leaders[route] != route)
    for route in range(len(flow)):
        flow[route] %= PRIME

    missed = 0
    for target in range(len(evaluation.weights)):
        total = 0
        for place in range(evaluation.target_starts[target], evaluation.target_starts[target + 1]):
            total += flow[evaluation.target_routes[place]]
        evaluation.changes[target] = change = _unsigned_change(total)
        missed += evaluation.weights[target] * (change != 0)
    evaluation.tally[MISSED] = missed
    evaluation.tally[WORK] += 3 * len(flow) + len(evaluation.target_routes) + len(evaluation.counter_order) // 4 + 50


@step
def _unsigned_change(total: int) -> int:
    change = total % PRIME
    return min(change, PRIME - change)


@routine
def list_gains(evaluation: Evaluation) -> None:
    """Fill the table with the weight that hangs on each change."""
    evaluation.tally[STAMP] += 1
    evaluation.tally[WORK] += len(evaluation.weights)
    for target in range(len(evaluation.weights)):
        change = evaluation.changes[target]
        if change:
            row = _entry(evaluation, change)
            if evaluation.table[row, 0] != evaluation.tally[STAMP]:
                evaluation.table[row, 0], evaluation.table[row, 1], evaluation.table[row, 2] = (
                    evaluation.tally[STAMP],
                    change,
                    0,
                )
            evaluation.table[row, 2] += evaluation.weights[target]


@step
def _gain(evaluation: Evaluation, total: int) -> int:
    """The weight that knowing this total brings, once for each GAIN_STAMP."""
    row = _entry(evaluation, _unsigned_change(total))
    if evaluation.table[row, 0] != evaluation.tally[STAMP] or evaluation.table[row, 3] == evaluation.tally[GAIN_STAMP]:
        return 0
    evaluation.table[row, 3] = evaluation.tally[GAIN_STAMP]
    return wide(evaluation.table[row, 2])


@routine
def gains(paths: Paths, evaluation: Evaluation, link: int) -> tuple[int, int]:
    """At least what a scanner, and what a counter, would gain here."""
    count = total = 0
    for place in range(paths.link_starts[link], paths.link_starts[link + 1]):
        route = paths.link_routes[place]
        if evaluation.flow[route]:
            total += evaluation.flow[route] * paths.link_passes[place]
            count = _add(evaluation, count, evaluation.leaders[route], evaluation.flow[route])
    evaluation.tally[WORK] += paths.link_starts[link + 1] - paths.link_starts[link] + 2 * count
    evaluation.tally[GAIN_STAMP] += 1
    gained = counted = _gain(evaluation, total)
    for index in range(count):
        leader = evaluation.touched[index]
        gained += _gain(evaluation, evaluation.sums[leader])
        evaluation.sums[leader], evaluation.marked[leader] = 0, False
    return gained, counted
