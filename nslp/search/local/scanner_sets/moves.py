"""Annealing moves over scanner sets: add, drop and swap.

A move is first weighed without touching the basis. Only a promising one is made, measured and perhaps undone.
"""

from typing import NamedTuple

import numpy as np

from nslp.search.jit.compiler import Array, below, exponential, kernel, routine, step, wide
from nslp.search.local.scanner_sets.basis import (
    BLIND,
    COST,
    OVERFLOW,
    REUSE,
    ROWS,
    SCANNERS,
    SIZE,
    SLOT_WORDS,
    SLOTS,
    Basis,
    find,
    flip,
    next_mate,
    rebuild,
    reduce_pair,
)
from nslp.search.local.signatures import Paths, flipped_signature

# `Moves.weights` prices the tally up to BLIND, then gives the energy of a typical counter.
COUNTER = BLIND + 1
_ADDS_IN_100 = 30
# A substitute may miss this many more pairs than the move can afford, since it may split other groups.
_SPARE_MISSES = 3


class Moves(NamedTuple):
    """The best layout of each size is kept in `best_layouts`, at the size modulo their number."""

    weights: Array
    fixed: Array
    addable: Array
    counter_links: Array
    random: Array
    pairs: Array
    options: Array
    misses: Array
    passes: Array
    on_link: Array
    split_slots: Array
    trial_pivots: Array
    best_keys: Array
    best_layouts: Array


@step
def _energy(state: Moves, amounts: Array) -> float:
    return float(
        state.weights[COST] * amounts[COST]
        + state.weights[SIZE] * amounts[SIZE]
        + state.weights[REUSE] * amounts[REUSE]
    )


@step
def _merges(paths: Paths, basis: Basis, state: Moves, link: int) -> int:
    """List a pair of routes for each two groups that only this scanner separates."""
    count = 0
    for place in range(paths.link_starts[link], paths.link_starts[link + 1]):
        mate = find(basis, flipped_signature(paths, basis.scanners, basis.codes, link, place))
        if mate >= 0:
            route = paths.link_routes[place]
            if basis.route_slots[route] < 0 or next_mate(basis, route) < 0:
                state.pairs[count, 0], state.pairs[count, 1] = route, mate
                count += 1
    return count


@step
def _mark_difference(paths: Paths, state: Moves, route: int, mate: int, sign: int) -> None:
    for place in range(paths.route_starts[route], paths.route_starts[route + 1]):
        state.passes[paths.route_links[place]] += sign
    for place in range(paths.route_starts[mate], paths.route_starts[mate + 1]):
        state.passes[paths.route_links[place]] -= sign


@routine
def _separators(paths: Paths, basis: Basis, state: Moves, route: int, mate: int) -> int:
    """List the links where a new scanner could tell two routes apart."""
    count = 0
    _mark_difference(paths, state, route, mate, 1)
    for one in (route, mate):
        for place in range(paths.route_starts[one], paths.route_starts[one + 1]):
            link = paths.route_links[place]
            if (state.passes[link] or paths.ordered) and state.addable[link] and not basis.scanners[link]:
                state.options[count], state.misses[count] = link, 0
                count += 1
            state.passes[link] = 0
    return count


@routine
def _substitute(paths: Paths, basis: Basis, state: Moves, merges: int, pair: int, slack: float, heat: float) -> int:
    """A link that separates this pair, and the more of the other pairs the likelier; or -1."""
    count = _separators(paths, basis, state, state.pairs[pair, 0], state.pairs[pair, 1])
    per_miss = state.weights[COUNTER] * 2
    for other in range(merges):
        if count < 2:
            break
        if other == pair:
            continue
        _mark_difference(paths, state, state.pairs[other, 0], state.pairs[other, 1], 1)
        kept = 0
        for index in range(count):
            link = state.options[index]
            state.options[kept], state.misses[kept] = link, state.misses[index] + (state.passes[link] == 0)
            kept += state.misses[kept] * state.weights[COUNTER] <= slack
        count = kept
        _mark_difference(paths, state, state.pairs[other, 0], state.pairs[other, 1], -1)
    best, lowest = -1, np.inf
    for index in range(count):
        link = state.options[index]
        energy = _energy(state, basis.scanner_prices[link]) + per_miss * state.misses[index]
        energy -= heat * exponential(state.random)
        if energy < lowest:
            best, lowest = link, energy
    return best


@routine
def _splits(paths: Paths, basis: Basis, state: Moves, link: int) -> int:
    """Count the groups that a scanner here would split, and mark its routes and their slots."""
    first, last = paths.link_starts[link], paths.link_starts[link + 1]
    for place in range(first, last):
        state.on_link[paths.link_routes[place]] = link
    count = 0
    for place in range(first, last):
        route = paths.link_routes[place]
        slot = basis.route_slots[route]
        if slot >= 0:
            mate, leading, apart = find(basis, basis.codes[route]), -1, paths.ordered
            while mate >= 0 and (leading < 0 or not apart):
                if state.on_link[mate] != link:
                    apart = True
                elif leading < 0:
                    leading = mate
                mate = next_mate(basis, mate)
            if apart:
                count += leading == route
                state.split_slots[slot >> 6] |= 1 << (slot & 63)
    return count


@step
def _meets_split(basis: Basis, state: Moves, row: int) -> bool:
    met = 0
    for word in range(basis.tally[SLOT_WORDS]):
        met |= basis.rows[row, basis.counter_words + word] & state.split_slots[word]
    return met != 0


@routine
def _blind_pair(paths: Paths, basis: Basis, state: Moves, merges: int, splits: int, slack: float) -> int:
    """The pair at which the new blind flows cost more than `slack`, or -1. Each split may cure one of them."""
    per_blind = state.weights[BLIND] - state.weights[COUNTER]
    rows = basis.tally[ROWS]
    if splits and basis.tally[BLIND]:
        for place in range(rows):
            if splits and basis.row_pivots[basis.live[place]] < 0 and _meets_split(basis, state, basis.live[place]):
                splits -= 1
                slack += per_blind
    found, trials = -1, 0
    for pair in range(merges):
        if slack < 0 or rows + trials == len(basis.live):
            found = pair
            break
        row = basis.live[rows + trials]
        pivot = reduce_pair(paths, basis, row, state.pairs[pair, 0], state.pairs[pair, 1])
        if pivot >= 0:
            basis.pivot_rows[pivot], state.trial_pivots[trials] = row, pivot
            trials += 1
        elif splits and _meets_split(basis, state, row):
            splits -= 1
        else:
            slack -= per_blind
            if slack < 0:
                found = pair
                break
    for trial in range(trials):
        basis.pivot_rows[state.trial_pivots[trial]] = -1
    return max(found, 0) if slack < 0 else found


@step
def _worth_adding(paths: Paths, basis: Basis, state: Moves, link: int, merges: int, slack: float) -> bool:
    """Whether a scanner here may pay, with `merges` pairs about to lose theirs."""
    state.split_slots[: basis.tally[SLOT_WORDS]].fill(0)
    splits = _splits(paths, basis, state, link)
    left = 0
    for pair in range(merges):
        route, mate = state.pairs[pair, 0], state.pairs[pair, 1]
        state.pairs[left, 0], state.pairs[left, 1] = route, mate
        left += (state.on_link[route] == link) == (state.on_link[mate] == link)
    slack -= _energy(state, basis.scanner_prices[link]) + (left - splits) * state.weights[COUNTER]
    if not basis.counter_words:
        return bool(slack >= 0)
    return _blind_pair(paths, basis, state, left, splits, slack) < 0


@step
def _propose(paths: Paths, basis: Basis, state: Moves, slack: float, heat: float) -> tuple[int, int]:
    """A scanner to drop and one to add, each -1 for none."""
    if basis.tally[SLOTS] and (not basis.tally[SCANNERS] or below(state.random, 100) < _ADDS_IN_100):
        route = wide(basis.slot_routes[basis.slots[below(state.random, basis.tally[SLOTS])]])
        mate = next_mate(basis, route)
        count = _separators(paths, basis, state, route, mate if mate >= 0 else find(basis, basis.codes[route]))
        link = wide(state.options[below(state.random, count)])
        return -1, (link if count and _worth_adding(paths, basis, state, link, 0, slack) else -1)
    if not basis.tally[SCANNERS]:
        return -1, -1

    dropped = wide(basis.placed[below(state.random, basis.tally[SCANNERS])])
    merges = _merges(paths, basis, state, dropped)
    if not merges:
        return dropped, -1
    pair = below(state.random, merges)
    freed = slack + _energy(state, basis.scanner_prices[dropped]) - merges * state.weights[COUNTER]
    if freed >= 0:
        pair = _blind_pair(paths, basis, state, merges, 0, freed) if basis.counter_words else -1
        if pair < 0:
            return dropped, -1
    added = _substitute(paths, basis, state, merges, pair, slack + _SPARE_MISSES * state.weights[COUNTER], heat)
    if added >= 0 and _worth_adding(paths, basis, state, added, merges, freed + merges * state.weights[COUNTER]):
        return dropped, added
    return -1, -1


@routine
def _keep(basis: Basis, state: Moves) -> None:
    place = basis.tally[SIZE] % len(state.best_keys)
    best = state.best_keys[place]
    if basis.tally[BLIND] or (
        best[SIZE] == basis.tally[SIZE] and (best[COST], best[REUSE]) <= (basis.tally[COST], basis.tally[REUSE])
    ):
        return
    best[COST], best[SIZE], best[REUSE], best[BLIND] = basis.tally[COST], basis.tally[SIZE], basis.tally[REUSE], 1
    for link in range(len(basis.scanners)):
        state.best_layouts[place, 0, link], state.best_layouts[place, 1, link] = basis.scanners[link], False
    for bit in range(len(state.counter_links) if basis.counter_words else 0):
        state.best_layouts[place, 1, state.counter_links[bit]] = basis.pivot_rows[bit] >= 0


@kernel
def anneal(paths: Paths, basis: Basis, state: Moves, moves: int, heat: float, level: bool) -> int:
    """Try `moves` moves from `basis.scanners`, and count those made. On the `level`, cost and size may not change."""
    tally = basis.tally
    made = 0
    for _ in range(moves + 1):
        if tally[OVERFLOW]:
            rebuild(paths, basis, state.fixed)
            if tally[OVERFLOW]:
                break
            _keep(basis, state)
        slack = heat * exponential(state.random) + 1e-9
        dropped, added = _propose(paths, basis, state, slack, heat)
        if dropped < 0 and added < 0:
            continue
        made += 1
        cost, size = tally[COST], tally[SIZE]
        ceiling = _energy(state, tally) + state.weights[BLIND] * tally[BLIND] + slack
        for link in (added, dropped):
            if link >= 0:
                flip(paths, basis, link)
        strayed = level and (tally[COST] != cost or tally[SIZE] != size or tally[BLIND] > 0)
        if tally[OVERFLOW] or strayed or _energy(state, tally) + state.weights[BLIND] * tally[BLIND] > ceiling:
            for link in (dropped, added):
                if link >= 0:
                    flip(paths, basis, link)
        else:
            _keep(basis, state)
    return made
