"""The first rows of a pool, from pairs of routes that differ on few links."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nslp.observability.groups import UNSCANNED
from nslp.observability.incidence import Incidence, Ints
from nslp.search.rows.distinctness import distinctness_row, separating_links
from nslp.search.rows.pool import RowPool
from nslp.search.rows.rank_cuts import target_cuts
from nslp.search.rows.row import Row, Variables
from nslp.search.timing.clock import Deadline

# Routes that differ on more links than this are told apart by nearly any layout.
_SHORT_DIFFERENCE = 12
# Bounds the memory of one block of pairs.
_BLOCK_ENTRIES = 2_000_000
# About as many rows as the solvers can take, shared out over the routes.
_PAIRS, _LEAST_PAIRS_A_ROUTE = 40_000, 4
# For chosen targets a pair gives a cut for each target that it changes, so only the nearest few get them.
_CUTS_A_ROUTE = 4


def add_first_rows(pool: RowPool, deadline: Deadline) -> None:
    """Add distinctness rows for near routes, and a cut wherever two pairs differ in the same way."""
    instance, variables = pool.instance, pool.variables
    incidence = instance.incidence
    found = [
        np.stack((np.arange(instance.route_count), np.full(instance.route_count, UNSCANNED), incidence.routes.sizes))
    ]
    found.extend(
        _near_pairs(incidence, instance.order, max(_LEAST_PAIRS_A_ROUTE, _PAIRS // instance.route_count), deadline)
    )
    pairs = np.concatenate(found, axis=1)
    pairs = pairs[:, np.argsort(pairs[2], kind="stable")]
    deadline.clock.charge(1e-5 * pairs.shape[1])

    cuts = _twin_cuts(variables, pairs[:, pairs[2] <= _SHORT_DIFFERENCE], deadline)
    pool.add(cuts)
    # A row adds nothing if it holds all the links of a cut, or of a shorter row of its route.
    settled: dict[int, list[frozenset[int]]] = defaultdict(list)
    for row in cuts:
        if row.variables and row.variables[-1] in variables.scanner:
            settled[row.variables[0]].append(frozenset(row.variables))
    shorter: dict[int, list[frozenset[int]]] = defaultdict(list)
    rows: list[Row] = []
    for index, (route, other) in enumerate(pairs[:2].T.tolist()):
        if not index % 256 and deadline.over():
            break
        links = separating_links(variables, route, other, instance.has_scanner)
        held = frozenset(links)
        if any(map(held.issuperset, shorter[route])) or any(any(map(held.issuperset, settled[n])) for n in links):
            continue
        shorter[route].append(held)
        rows += distinctness_row(variables, route, links)
        if instance.critical is not None or (instance.totals is not None and len(shorter[route]) <= _CUTS_A_ROUTE):
            rows += target_cuts(variables, _pair_flow(route, other), instance.has_scanner)
    pool.add(rows)


def _pair_flow(route: int, other: int) -> dict[int, int]:
    return {route: 1} if other == UNSCANNED else {route: 1, other: -1}


def _near_pairs(incidence: Incidence, order: Ints, per_route: int, deadline: Deadline) -> Iterator[Ints]:
    """Rows of route, earlier route and links that differ, a block at a time so that no square matrix is held."""
    routes = incidence.routes
    uses = sparse.csr_array((np.ones(len(routes.values), np.bool_), (routes.owners, routes.values))).astype(np.int32)
    sizes, transposed = np.diff(uses.indptr), uses.T.tocsr()
    blocks = np.cumsum(np.minimum(routes.sums(incidence.links.sizes[routes.values]), len(routes))) // _BLOCK_ENTRIES
    for block in np.split(np.arange(len(routes)), np.flatnonzero(np.diff(blocks)) + 1):
        if deadline.over():
            return
        shared = (uses[block] @ transposed).tocoo()
        deadline.clock.charge(4e-8 * shared.nnz)
        route, other = block[shared.row], shared.col
        differing = sizes[route] + sizes[other] - 2 * shared.data
        # On small problems every pair fits, and a model that lacks none needs fewer rounds.
        near = (order[other] < order[route]) & ((differing <= _SHORT_DIFFERENCE) | (per_route >= len(routes)))
        pairs = np.stack((route[near], other[near], differing[near])).astype(np.int64)
        pairs = pairs[:, np.lexsort((pairs[2], pairs[0]))]
        yield pairs[:, np.arange(pairs.shape[1]) - np.searchsorted(pairs[0], pairs[0]) < per_route]


def _twin_cuts(variables: Variables, pairs: Ints, deadline: Deadline) -> list[Row]:
    """No counter sees traffic that moves one way within a pair and back within its twin."""
    instance = variables.instance
    routes = instance.incidence.routes
    # The hash only proposes twins. Each cut comes from its flow, so it is valid whatever the hash says.
    labels = np.random.default_rng(0).integers(1, 2**62, instance.link_count)
    hashes = np.append(routes.sums(labels[routes.values]), 0)
    differences = hashes[pairs[0]] - hashes[pairs[1]]
    ranked = np.argsort(np.abs(differences), kind="stable")
    same = np.diff(np.abs(differences[ranked])) == 0
    rows: list[Row] = []
    # One cut settles a whole class of twins, unless each target has its own way out.
    wanted = same & ~np.append(False, same[:-1]) if instance.weights is None else same
    for place in np.flatnonzero(wanted):
        if deadline.over():
            break
        one, twin = ranked[place : place + 2]
        flow = _pair_flow(*pairs[:2, one].tolist())
        for route, change in _pair_flow(*pairs[:2, twin].tolist()).items():
            flow[route] = flow.get(route, 0) + (change if differences[one] != differences[twin] else -change)
        if flow := {route: change for route, change in flow.items() if change}:
            preference = np.ones(instance.link_count)
            preference[separating_links(variables, int(pairs[0, one]), int(pairs[1, one]), instance.has_scanner)] = 0
            rows += target_cuts(variables, flow, preference)
    return rows
