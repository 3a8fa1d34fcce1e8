"""Error growth: how much of the readings' error reaches a known flow.

A known total is a weighted sum of readings. With an independent unit error on each reading, least squares uses the
weights of smallest norm, and that norm is the total's standard error. Which readings and routes are independent is
settled in integers; floating point only measures.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from nslp.layout import ErrorGrowth
from nslp.observability.blind import BlindSpace
from nslp.observability.echelon import narrowest, reduce_rows
from nslp.observability.groups import UNSCANNED, followers, scan_groups
from nslp.observability.incidence import Floats, Incidence, Ints, Lists, Mask

# Up to this many routes, setting up sparse matrices costs more than the arithmetic.
_DENSE_ROUTES = 100
_BLOCK_ENTRIES = 4_000_000
# Given for subtraction so steep that floating point breaks down on it.
_UNMEASURABLE = 1e15


def error_growth(
    incidence: Incidence, scanners: Mask, counters: Mask, totals: Lists, leaders: Ints | None = None
) -> ErrorGrowth | None:
    """The growth over `totals`, which must be known. A caller that has the scan groups' `leaders` can pass them."""
    if not len(totals):
        return None
    if leaders is None:
        leaders = scan_groups(incidence, scanners)
    measure = _dense_variances if incidence.route_count <= _DENSE_ROUTES else _sparse_variances
    try:
        with np.errstate(all="ignore"):
            factors = np.sqrt(measure(incidence, leaders, np.flatnonzero(counters), totals))
    except (linalg.LinAlgError, RuntimeError):
        factors = np.array([_UNMEASURABLE])
    factors = np.fmin(factors, _UNMEASURABLE)
    # Rounded, so that equally good layouts compare as equal.
    return ErrorGrowth(worst=float(f"{factors.max():.7g}"), median=float(f"{np.median(factors):.7g}"))


def pass_matrix(lists: Lists, width: int) -> Any:
    """A sparse row for each list, with how often it holds each number."""
    return sparse.csr_array((np.ones(len(lists.values)), lists.values, lists.starts), (len(lists), width))


def _dense_variances(incidence: Incidence, leaders: Ints, counters: Ints, totals: Lists) -> Floats:
    def dense(lists: Lists) -> Floats:
        matrix = np.zeros((len(lists), len(leaders)))
        np.add.at(matrix, (lists.owners, lists.values), 1)
        return matrix

    heads = np.flatnonzero(leaders == np.arange(len(leaders)))
    independent = np.concatenate((heads, BlindSpace(incidence, leaders, counters).pinned))
    readings = np.vstack((leaders == heads[:, None], dense(incidence.links.take(counters))))
    triangle = np.linalg.qr(readings[:, independent], mode="r")
    variances: Floats = ((dense(totals)[:, independent] @ np.linalg.inv(triangle)) ** 2).sum(axis=1)
    return variances


def _sparse_variances(incidence: Incidence, leaders: Ints, counters: Ints, totals: Lists) -> Floats:
    """Solve for the counters' weights alone: a group's weight is what they leave of its leader's part in the total."""
    leads = leaders == np.arange(len(leaders))
    moves = _moves(leaders)
    passes = incidence.links.take(counters)
    rows, columns, seen = _independent_block(pass_matrix(passes, len(leaders)) @ moves)
    led_passes = pass_matrix(passes.where(leads[passes.values]), len(leaders))
    led_totals = pass_matrix(totals.where(leads[totals.values]), len(leaders))
    led_totals.sum_duplicates()
    variances: Floats = led_totals.power(2).sum(axis=1)
    if not len(counters):
        return variances
    led_counters = led_passes.T.tocsr()
    gram = led_passes @ led_counters + sparse.eye_array(len(counters))
    inverse = _inverse(seen, rows)
    slack = _slack(seen, rows, inverse, gram)
    moved = pass_matrix(totals, len(leaders)) @ moves[:, columns]
    wanted = np.arange(len(totals)) if slack.size else np.flatnonzero(np.diff(moved.indptr))
    gram_slack, step = gram @ slack, max(1, _BLOCK_ENTRIES // len(counters))
    for start in range(0, len(wanted), step):
        block = wanted[start : start + step]
        weights, overlap = moved[block] @ inverse, led_totals[block] @ led_counters
        variances[block] += (weights * (weights @ gram - 2 * overlap)).sum(axis=1)
        variances[block] -= ((overlap @ slack - weights @ gram_slack) ** 2).sum(axis=1)
    return variances


def _moves(leaders: Ints) -> Any:
    """A column for each follower: one vehicle moves to it from its leader."""
    routes = followers(leaders)
    led = np.flatnonzero(leaders[routes] != UNSCANNED)
    places = np.concatenate((routes, leaders[routes[led]])), np.concatenate((np.arange(len(routes)), led))
    return sparse.csr_array((np.repeat([1.0, -1.0], [len(routes), len(led)]), places), (len(leaders), len(routes)))


def _independent_block(matrix: Any) -> tuple[Ints, Ints, Any]:
    """The rows and columns of a largest invertible block of an integer matrix, and the matrix cut to those columns."""
    entries = matrix.tocoo()
    rows, columns, values = entries.row, entries.col, entries.data
    partners = np.full(matrix.shape[0], -1)
    # An entry alone in its row or column is a pivot that needs no elimination.
    while len(lone := np.flatnonzero((np.bincount(columns)[columns] == 1) | (np.bincount(rows)[rows] == 1))):
        lone = lone[np.unique(rows[lone], return_index=True)[1]]
        lone = lone[np.unique(columns[lone], return_index=True)[1]]
        partners[rows[lone]] = columns[lone]
        taken = np.zeros(matrix.shape[1], np.bool_)
        taken[columns[lone]] = True
        rest = (partners[rows] < 0) & ~taken[columns]
        rows, columns, values = rows[rest], columns[rest], values[rest]
    if len(values):
        (row_ids, rows), (column_ids, columns) = (np.unique(part, return_inverse=True) for part in (rows, columns))
        core = np.zeros((len(row_ids), len(column_ids)), narrowest(int(np.abs(values).max())))
        core[rows, columns] = values
        pivots = reduce_rows(core)[1]
        partners[row_ids[list(pivots)]] = column_ids[list(pivots.values())]
    pivot_rows = np.flatnonzero(partners >= 0)
    return pivot_rows, partners[pivot_rows], matrix[:, partners[pivot_rows]]


def _inverse(seen: Any, rows: Ints) -> Any:
    """For each column of `seen`, the weights on the counters of `rows` that single it out; sparse if mostly zero."""
    inverse = np.zeros(seen.shape[::-1])
    if len(rows):
        inverse[:, rows] = splu(seen[rows].tocsc()).solve(np.eye(len(rows), order="F"))
    places = np.flatnonzero(inverse != 0)
    if len(places) > inverse.size // 8:
        return inverse
    return sparse.csr_array((inverse.flat[places], np.divmod(places, inverse.shape[1])), inverse.shape)


def _slack(seen: Any, rows: Ints, inverse: Any, gram: Any) -> Floats:
    """Spare counters leave the weights free to change: these columns span the changes, orthonormal under `gram`."""
    spare = np.setdiff1d(np.arange(seen.shape[0]), rows)
    if not len(spare):
        return np.zeros((seen.shape[0], 0))
    changes = -(seen[spare] @ inverse)
    changes = changes.toarray() if sparse.issparse(changes) else changes
    changes[np.arange(len(spare)), spare] = 1
    factor = linalg.cholesky(changes @ (gram @ changes.T), lower=True, check_finite=False)
    slack: Floats = np.ascontiguousarray(linalg.solve_triangular(factor, changes, lower=True, check_finite=False).T)
    return slack
