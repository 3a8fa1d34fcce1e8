"""What a layout goes blind to when one sensor fails.

A failure opens new ways to change the readings unseen: a counter's reading may take any value, and vehicles may move
between the scan groups that a scanner kept apart. The other counters must be brought back by flows that the scanners
do not see. Each mix of openings that they can make up for is a new blind flow.
"""

from collections.abc import Iterator

import numpy as np

from nslp.observability.blind import BlindSpace
from nslp.observability.echelon import independent_mod_2, narrowest, reduce_rows
from nslp.observability.exact import Exact
from nslp.observability.groups import UNSCANNED, signatures
from nslp.observability.incidence import Incidence, Ints, Lists, Mask, mask_of
from nslp.observability.interruption import checkpoint
from nslp.observability.subtraction import Subtraction


def failure_flows(incidence: Incidence, space: BlindSpace, scanners: Mask, counters: Mask) -> tuple[Ints, Exact]:
    """Flows, a row each, and the link whose failure hides each. With `space` they span its blind flows."""
    counter_links = np.flatnonzero(counters)
    merge_links, merges = _merges(incidence, space.leaders, scanners)
    if not len(counter_links):
        return merge_links, merges
    subtraction = Subtraction(incidence, space, counter_links)

    # An opening is a move of route flows, and a change of counter readings to make up for.
    moves = merges.above(Exact.zeros(len(counter_links), incidence.route_count))
    changes = (merges @ subtraction.passes.transposed()).above(Exact.identity(len(counter_links)))
    opened = Lists.grouped(np.concatenate((merge_links, counter_links)), np.arange(len(moves)), len(scanners))
    links, mixes = _balanced_mixes(changes @ subtraction.balances.transposed(), opened)
    effects = Exact.identity(incidence.route_count).times(subtraction.denominator).above(subtraction.response.times(-1))
    return links, (mixes @ moves.beside(changes)) @ effects


def losses(
    incidence: Incidence, space: BlindSpace, scanners: Mask, counters: Mask, known: Lists
) -> Iterator[tuple[int, Ints]]:
    """Each link with a sensor, in order, and which of the `known` totals its failure loses."""
    links, flows = failure_flows(incidence, space, scanners, counters)
    totals = Exact.counting(known, incidence.route_count).transposed()
    hidden = Lists.grouped(links, np.arange(len(links)), len(scanners))
    for link in np.flatnonzero(scanners | counters).tolist():
        yield (
            link,
            np.unique((flows.take(hidden[link]) @ totals).columns.values) if hidden.sizes[link] else hidden[link],
        )


def needed_links(incidence: Incidence, scanners: Mask, counters: Mask, totals: Lists) -> Mask:
    """The links whose sensor's failure loses one of the totals that the layout makes known."""
    space = BlindSpace.of(incidence, scanners, counters)
    known = totals.take(np.flatnonzero(space.known(totals)))
    links, flows = failure_flows(incidence, space, scanners, counters)
    changes = flows @ Exact.counting(known, incidence.route_count).transposed()
    return mask_of(links[changes.columns.sizes > 0], incidence.link_count)


def critical_links(incidence: Incidence, can_scan: Mask, can_count: Mask, totals: Lists) -> Mask:
    """The links that are needed even when every other has the best sensor that it may."""
    return needed_links(incidence, can_scan, can_count & ~can_scan, totals)


def _balanced_mixes(imbalance: Exact, opened: Lists) -> tuple[Ints, Exact]:
    """For each link, a basis of the mixes of its openings whose imbalance is zero; and the link of each mix."""
    parities = [0] * len(imbalance)
    odd = imbalance.values % 2 == 1
    for row, column in zip(imbalance.columns.owners[odd].tolist(), imbalance.columns.values[odd].tolist(), strict=True):
        parities[row] |= 1 << column
    alone = imbalance.columns.sizes[opened.values] == 0
    links, rows, factors = [opened.owners[alone]], [opened.values[alone]], [np.ones(np.count_nonzero(alone), np.int64)]
    sizes = [np.ones(len(links[0]), np.int64)]
    rest = opened.where(~alone)
    for link in np.flatnonzero(rest.sizes > 1).tolist():
        # Most failures of a good layout end here.
        if independent_mod_2([parities[row] for row in rest[link].tolist()]):
            continue
        mixes = _left_null_space(imbalance.take(rest[link]))
        links.append(np.full(len(mixes), link))
        sizes.append(mixes.columns.sizes)
        rows.append(rest[link][mixes.columns.values])
        factors.append(mixes.values)
        checkpoint(2e-4)
    columns = Lists.sized(np.concatenate(sizes), np.concatenate(rows))
    return np.concatenate(links), Exact(columns, np.concatenate(factors), len(imbalance))


def _left_null_space(rows: Exact) -> Exact:
    columns, places = np.unique(rows.columns.values, return_inverse=True)
    matrix = np.eye(len(rows), len(columns) + len(rows), len(columns), narrowest(rows.largest))
    matrix[rows.columns.owners, places] = rows.values
    reduced, pivots = reduce_rows(matrix, len(columns))
    return Exact.from_dense(np.delete(reduced[:, len(columns) :], list(pivots), axis=0))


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
