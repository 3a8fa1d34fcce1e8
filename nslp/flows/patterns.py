"""Patterns: the scanners at which a trip was read, and the routes that could have shown each."""

from typing import Any

import numpy as np
from scipy import sparse

from nslp.observability.groups import first_equal
from nslp.observability.incidence import Floats, Ints, Lists

# Signatures are matched this many at a time, which bounds the memory.
_BLOCK = 2000


def in_link_order(lists: Lists) -> Lists:
    """Without scan order, the same scanners in another order are the same pattern."""
    return Lists(lists.starts, lists.values[np.lexsort((lists.values, lists.owners))])


def joined(first: Lists, second: Lists) -> Lists:
    return Lists.sized(np.concatenate((first.sizes, second.sizes)), np.concatenate((first.values, second.values)))


def merged(patterns: Lists, trips: Floats) -> tuple[Ints, Floats]:
    """The first of each set of equal patterns, and the set's trips."""
    firsts, copies = np.unique(first_equal(patterns), return_inverse=True)
    return firsts, np.bincount(copies, trips, len(firsts)).astype(np.float64)


def places_among(patterns: Lists, signatures: Lists) -> Ints:
    """For each pattern the first signature equal to it, or -1."""
    found = first_equal(joined(signatures, patterns))[len(signatures) :]
    return np.where(found < len(signatures), found, -1)


def ways_to_show(patterns: Lists, signatures: Lists) -> Any:
    """Patterns by signatures: in how many ways missed reads leave the one of the other. Patterns must be distinct.

    Every signature walks down a trie of the patterns, so the work follows the matches and not all the pairs.
    """
    base = int(max(patterns.values.max(initial=0), signatures.values.max(initial=0))) + 1
    levels = _trie(patterns, int(signatures.sizes.max(initial=0)), base)
    blocks = [
        _walk(levels, signatures.take(np.arange(start, min(start + _BLOCK, len(signatures)))), len(patterns), base)
        for start in range(0, len(signatures), _BLOCK)
    ]
    return sparse.hstack(blocks, format="csr") if blocks else sparse.csr_array((len(patterns), 0))


def _trie(patterns: Lists, depth: int, base: int) -> list[tuple[Ints, Ints]]:
    """For each depth, its nodes as sorted keys of parent and scanner, and the pattern that ends at each, or -1."""
    levels: list[tuple[Ints, Ints]] = []
    rows = np.flatnonzero((patterns.sizes > 0) & (patterns.sizes <= depth))
    nodes = np.zeros(len(rows), np.int64)
    while len(rows):
        keys, nodes = np.unique(
            nodes * base + patterns.values[patterns.starts[rows] + len(levels)], return_inverse=True
        )
        ends, done = np.full(len(keys), -1), patterns.sizes[rows] == len(levels) + 1
        ends[nodes[done]] = rows[done]
        levels.append((keys, ends))
        rows, nodes = rows[~done], nodes[~done]
    return levels


def _walk(levels: list[tuple[Ints, Ints]], signatures: Lists, pattern_count: int, base: int) -> Any:
    shape, size = (pattern_count, len(signatures)), len(signatures.values)
    repeats = len(np.unique(signatures.owners * base + signatures.values)) < size
    owners, places = np.arange(len(signatures)), signatures.starts[:-1]
    nodes, ways = np.zeros(len(owners), np.int64), np.ones(len(owners))
    found = [(ways[:0], nodes[:0], nodes[:0])]
    for keys, ends in levels:
        left = signatures.starts[owners + 1] - places
        parents = np.repeat(np.arange(len(left)), left)
        places = np.arange(len(parents)) + (places - np.cumsum(left) + left)[parents]
        wanted = nodes[parents] * base + signatures.values[places]
        nodes = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        hits = np.flatnonzero(keys[nodes] == wanted)
        nodes, places, ways = nodes[hits], places[hits], ways[parents[hits]]
        if repeats:
            # Walks that meet go on as one, or a route that circles would multiply them without end.
            states, copies = np.unique(nodes * size + places, return_inverse=True)
            (nodes, places), ways = np.divmod(states, size), np.bincount(copies, ways).astype(np.float64)
        owners, places, whole = signatures.owners[places], places + 1, ends[nodes] >= 0
        found.append((ways[whole], ends[nodes[whole]], owners[whole]))
    counts, rows, columns = map(np.concatenate, zip(*found, strict=True))
    return sparse.csr_array((counts, (rows.astype(np.int32), columns.astype(np.int32))), shape)
