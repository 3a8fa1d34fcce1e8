"""Scan groups and the rank of the counters modulo 2, both updated as scanners come and go.

Each row of the basis is a flow that the scanners miss: first a bit for each counter that sees it, then a bit for each
route in it. Counters are ordered by price and a row's pivot is its lowest bit, so the pivots are the cheapest counters
that complete the layout. A row without a pivot is a blind flow. All this only guides the search.
"""

from typing import NamedTuple

from nslp.search.jit.compiler import Array, lowest_bit, routine, step, unsigned, wide
from nslp.search.local.signatures import Paths, flipped_signature, signature

# Places in `Basis.tally`. The first three are sums of the prices' columns.
COST, SIZE, REUSE, BLIND, ROWS, SLOTS, SLOT_WORDS, SCANNERS, OVERFLOW, TALLIES = range(10)


class Basis(NamedTuple):
    """`slots`, `live` and `placed` are permutations whose first entries are in use; `*_at` are their inverses."""

    scanner_prices: Array
    counter_prices: Array
    counter_bits: Array
    counter_words: int
    scanners: Array
    placed: Array
    placed_at: Array
    codes: Array
    buckets: Array
    chain: Array
    route_slots: Array
    slot_routes: Array
    slots: Array
    slots_at: Array
    rows: Array
    live: Array
    row_pivots: Array
    pivot_rows: Array
    holders: Array
    tally: Array


@step
def find(basis: Basis, code: int) -> int:
    """A route with this signature, or -1."""
    route = basis.buckets[unsigned(code & (len(basis.buckets) - 1))]
    while route >= 0 and basis.codes[unsigned(route)] != code:
        route = basis.chain[unsigned(route)]
    return wide(route)


@step
def next_mate(basis: Basis, route: int) -> int:
    """The next route of the same group after this one, or -1."""
    mate = basis.chain[route]
    while mate >= 0 and basis.codes[mate] != basis.codes[route]:
        mate = basis.chain[mate]
    return wide(mate)


@step
def _move_to(order: Array, at: Array, item: int, place: int) -> None:
    other = order[place]
    order[at[item]], at[other] = other, at[item]
    order[place], at[item] = item, place


@step
def _take_slot(basis: Basis, route: int) -> None:
    if basis.route_slots[route] < 0:
        slot = basis.slots[basis.tally[SLOTS]]
        basis.tally[SLOTS] += 1
        basis.tally[SLOT_WORDS] = max(basis.tally[SLOT_WORDS], (slot >> 6) + 1)
        basis.route_slots[route], basis.slot_routes[slot] = slot, route


@step
def _free_slot(basis: Basis, route: int) -> None:
    basis.tally[SLOTS] -= 1
    _move_to(basis.slots, basis.slots_at, basis.route_slots[route], basis.tally[SLOTS])
    basis.route_slots[route] = -1


@step
def _pay(tally: Array, prices: Array, item: int, sign: int) -> None:
    for column in range(BLIND):
        tally[column] += sign * prices[item, column]


@step
def _add_row(basis: Basis, row: int, other: int, first: int) -> None:
    for word in range(unsigned(first), unsigned(basis.counter_words + basis.tally[SLOT_WORDS])):
        basis.rows[row, word] ^= basis.rows[other, word]


@step
def reduce_pair(paths: Paths, basis: Basis, row: int, route: int, mate: int) -> int:
    """Fill a row with the flow between two routes, less what the basis explains. Gives its pivot, or -1 if blind."""
    for word in range(unsigned(basis.counter_words + basis.tally[SLOT_WORDS])):
        basis.rows[row, word] = 0
    for one in (wide(route), wide(mate)):
        for place in range(paths.route_starts[one], paths.route_starts[one + 1]):
            bit = basis.counter_bits[paths.route_links[place]]
            if bit >= 0:
                basis.rows[row, bit >> 6] ^= 1 << (bit & 63)
        slot = basis.route_slots[one]
        if slot >= 0:
            basis.rows[row, basis.counter_words + (slot >> 6)] ^= 1 << (slot & 63)
    for word in range(basis.counter_words):
        while basis.rows[row, word]:
            pivot = 64 * word + lowest_bit(basis.rows[row, word])
            if basis.pivot_rows[pivot] < 0:
                return wide(pivot)
            _add_row(basis, row, basis.pivot_rows[pivot], word)
    return -1


@routine
def _bind(paths: Paths, basis: Basis, route: int, mate: int) -> None:
    """Add the flow between a route and the group that it joins."""
    if basis.counter_words and basis.tally[ROWS] == len(basis.live):
        basis.tally[OVERFLOW] = 1
        return
    _take_slot(basis, route)
    _take_slot(basis, mate)
    pivot = -1
    if basis.counter_words:
        row = basis.live[basis.tally[ROWS]]
        basis.tally[ROWS] += 1
        basis.row_pivots[row] = pivot = reduce_pair(paths, basis, row, route, mate)
        if pivot >= 0:
            basis.pivot_rows[pivot] = row
            _pay(basis.tally, basis.counter_prices, pivot, 1)
    basis.tally[BLIND] += pivot < 0


@routine
def _unbind(basis: Basis, route: int) -> None:
    """Keep only the flows that leave this route alone."""
    pivot = -1
    if basis.counter_words:
        slot = basis.route_slots[route]
        word, bit = unsigned(basis.counter_words + (slot >> 6)), 1 << (slot & 63)
        count = 0
        for place in range(basis.tally[ROWS]):
            basis.holders[count] = place
            count += (basis.rows[basis.live[place], word] & bit) != 0
        # Spending a blind row, or else the one with the last pivot, leaves the other pivots as they are.
        spent = basis.holders[0]
        for index in range(1, count):
            place = basis.holders[index]
            if unsigned(basis.row_pivots[basis.live[place]]) > unsigned(basis.row_pivots[basis.live[spent]]):
                spent = place
        row = basis.live[spent]
        pivot = basis.row_pivots[row]
        for index in range(count):
            if basis.holders[index] != spent:
                _add_row(basis, basis.live[basis.holders[index]], row, basis.counter_words if pivot < 0 else pivot >> 6)
        basis.tally[ROWS] -= 1
        basis.live[spent], basis.live[basis.tally[ROWS]] = basis.live[basis.tally[ROWS]], row
        if pivot >= 0:
            basis.pivot_rows[pivot] = -1
            _pay(basis.tally, basis.counter_prices, pivot, -1)
    basis.tally[BLIND] -= pivot < 0
    _free_slot(basis, route)
    mate = find(basis, basis.codes[route])
    if next_mate(basis, mate) < 0:
        _free_slot(basis, mate)


@step
def _join(paths: Paths, basis: Basis, route: int, code: int) -> None:
    mate = find(basis, code)
    bucket = unsigned(code & (len(basis.buckets) - 1))
    basis.codes[route], basis.chain[route], basis.buckets[bucket] = code, basis.buckets[bucket], route
    if mate >= 0:
        _bind(paths, basis, wide(route), mate)


@step
def _leave(basis: Basis, route: int) -> None:
    bucket = unsigned(basis.codes[route] & (len(basis.buckets) - 1))
    before = basis.buckets[bucket]
    if before == route:
        basis.buckets[bucket] = basis.chain[route]
    else:
        while basis.chain[before] != route:
            before = basis.chain[before]
        basis.chain[before] = basis.chain[route]
    if basis.route_slots[route] >= 0 and not basis.tally[OVERFLOW]:
        _unbind(basis, wide(route))


@routine
def flip(paths: Paths, basis: Basis, link: int) -> None:
    """Add or remove a scanner. If the rows run out, OVERFLOW is set and only `scanners` stays right."""
    for place in range(paths.link_starts[link], paths.link_starts[link + 1]):
        code = flipped_signature(paths, basis.scanners, basis.codes, link, place)
        _leave(basis, paths.link_routes[place])
        _join(paths, basis, paths.link_routes[place], code)
    basis.scanners[link] = not basis.scanners[link]
    _note_scanner(basis, link)


@step
def _note_scanner(basis: Basis, link: int) -> None:
    added = basis.scanners[link]
    _pay(basis.tally, basis.scanner_prices, link, 1 if added else -1)
    _move_to(basis.placed, basis.placed_at, link, basis.tally[SCANNERS] - (not added))
    basis.tally[SCANNERS] += 1 if added else -1


@routine
def rebuild(paths: Paths, basis: Basis, fixed: Array) -> None:
    """Derive everything from `scanners`. The `fixed` ones are free and stay out of `placed`."""
    basis.tally.fill(0)
    basis.buckets.fill(-1)
    basis.route_slots.fill(-1)
    basis.pivot_rows.fill(-1)
    for slot in range(len(basis.slots)):
        basis.slots[slot] = basis.slots_at[slot] = slot
    # Slot words come into use later, and must be clean then.
    basis.rows.fill(0)
    for link in range(len(fixed)):
        if basis.scanners[link] and not fixed[link]:
            _note_scanner(basis, link)
    for route in range(len(basis.codes) - 1, -1, -1):
        _join(paths, basis, route, signature(paths, basis.scanners, route, -1))
