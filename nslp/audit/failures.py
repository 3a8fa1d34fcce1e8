"""The known flows that each sensor's failure loses.

A failure opens new ways to change the readings unseen: a counter's reading may take any value, and vehicles may move
between the scan groups that a scanner kept apart. The other counters must be brought back by flows that the scanners
do not see. A known total is lost when some mix of openings that they can make up for changes it.
"""

from collections.abc import Iterator

import numpy as np

from nslp.observability.blind import BlindSpace
from nslp.observability.echelon import narrowest, reduce_rows
from nslp.observability.exact import Exact
from nslp.observability.groups import UNSCANNED, signatures
from nslp.observability.incidence import Incidence, Ints, Lists, Mask
from nslp.observability.subtraction import Subtraction


def losses(
    incidence: Incidence, space: BlindSpace, scanners: Mask, counters: Mask, known: Lists
) -> Iterator[tuple[int, Ints]]:
    """Each link with a sensor, in order, and which of the `known` totals its failure loses."""
    counter_links = np.flatnonzero(counters)
    subtraction = Subtraction(incidence, space, counter_links)
    totals = Exact.counting(known, incidence.route_count).transposed()
    spare = len(subtraction.balances)

    # An opening is a change of route flows, then the change of counter readings to make up for.
    merge_links, merges = _merges(incidence, space.leaders, scanners)
    misreadings = Exact.from_dense(np.eye(len(counter_links), dtype=np.int8))
    openings = merges.beside(merges @ subtraction.passes.transposed()).above(
        Exact.zeros(len(counter_links), incidence.route_count).beside(misreadings)
    )
    # Its effect is on the counters' balances, then on the totals.
    direct = Exact.zeros(incidence.route_count, spare).beside(totals.times(subtraction.denominator))
    made_up = subtraction.balances.transposed().beside((subtraction.response @ totals).times(-1))
    effects = direct.above(made_up)

    opened = Lists.grouped(np.concatenate((merge_links, counter_links)), np.arange(len(openings)), len(scanners))
    for link in np.flatnonzero(scanners | counters).tolist():
        yield link, _changed(openings.take(opened[link]) @ effects, spare)


def _changed(effects: Exact, spare: int) -> Ints:
    """The totals that change under some mix of the rows that keeps the first `spare` columns at zero."""
    columns, places = np.unique(effects.columns.values, return_inverse=True)
    balances = int(np.searchsorted(columns, spare))
    if balances:
        matrix = np.zeros((len(effects), len(columns)), narrowest(effects.largest))
        matrix[effects.columns.owners, places] = effects.values
        reduced, pivots = reduce_rows(matrix, balances)
        columns = columns[(np.delete(reduced, list(pivots), axis=0) != 0).any(axis=0)]
    return columns - spare


def _merges(incidence: Incidence, leaders: Ints, scanners: Mask) -> tuple[Ints, Exact]:
    """The moves of one vehicle between two groups' leaders, or out of a group, that one scanner alone sees."""
    heads = np.flatnonzero(leaders == np.arange(len(leaders)))
    seen = signatures(incidence, scanners).take(heads)
    firsts: dict[tuple[int, ...], int] = {(): UNSCANNED}
    firsts.update((tuple(seen[group].tolist()), head) for group, head in enumerate(heads.tolist()))
    shortened: dict[tuple[int, tuple[int, ...]], int] = {}
    found: list[tuple[int, int, int]] = []
    for group, link in _merge_candidates(seen, incidence.link_count):
        rest, head = tuple(other for other in seen[group].tolist() if other != link), int(heads[group])
        partner = firsts[rest] if rest in firsts else shortened.setdefault((link, rest), head)
        if partner != head:
            found.append((link, head, partner))
    links, gaining, losing = np.array(found, np.int64).reshape(-1, 3).T
    return links, Exact.moves(gaining, losing, np.ones(len(links), np.int64), incidence.route_count)


def _merge_candidates(seen: Lists, link_count: int) -> Iterator[tuple[int, int]]:
    """(group, scanner) pairs, among them all those where the group without that scanner looks like another."""
    keys = np.random.default_rng(0).integers(2**64, size=link_count, dtype=np.uint64)
    hashes = seen.sums(keys[seen.values])
    passes = Exact.counting(seen, link_count)
    groups, links = passes.columns.owners, passes.columns.values
    rests = hashes[groups] - keys[links] * passes.values.astype(np.uint64)
    _, matches, counts = np.unique(rests, return_inverse=True, return_counts=True)
    likely = (rests == 0) | np.isin(rests, hashes) | (counts[matches] > 1)
    return zip(groups[likely].tolist(), links[likely].tolist(), strict=True)
