"""Places for nodes that have no coordinates: distance on the page follows the number of links between them."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from nslp.observability.incidence import Floats, Ints

# Distances are kept to this many pivot nodes only, so that memory grows linearly.
_PIVOTS = 120
_ROUNDS = 150
_MOST_TERMS = 30_000_000
_SETTLED = 0.002
_ASPECT = 1.4


def place_nodes(ends: Iterable[tuple[str, str]]) -> dict[str, tuple[float, float]]:
    """A point for each end of the given links, with links about one unit long and separate parts side by side."""
    index: dict[str, int] = {}
    pairs = np.array([[index.setdefault(node, len(index)) for node in pair] for pair in ends], np.int32)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    graph = csr_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(len(index), len(index)))
    graph = graph + graph.T
    _, labels = connected_components(graph, directed=False)
    parts = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    parts.sort(key=len, reverse=True)
    points = np.zeros((len(index), 2))
    for nodes, drawing in zip(parts, _side_by_side([_draw(graph, nodes) for nodes in parts]), strict=True):
        points[nodes] = drawing
    return {node: (x, y) for node, (x, y) in zip(index, points.tolist(), strict=True)}


def _draw(whole: csr_array, nodes: Ints) -> Floats:
    if len(nodes) <= 2:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[: len(nodes)]
    graph = whole[nodes][:, nodes]
    pivots, distances = _spread_pivots(graph)
    return _turn_to_fit(_relax(graph, _unfold(pivots, distances), pivots, distances))


def _turn_to_fit(points: Floats) -> Floats:
    """The drawing at the angle that lets it be largest on a landscape page."""
    turned = np.outer(points[:, 0] + 1j * points[:, 1], np.exp(1j * np.radians(np.arange(180))))
    best = turned[:, np.maximum(np.ptp(turned.real, axis=0) / _ASPECT, np.ptp(turned.imag, axis=0)).argmin()]
    return np.column_stack((best.real, best.imag))


def _spread_pivots(graph: csr_array) -> tuple[Ints, Floats]:
    """Nodes far from one another, and every node's distance to each."""
    count = graph.shape[0]
    if count <= _PIVOTS:
        return np.arange(count), shortest_path(graph, unweighted=True)
    pivots, distances = np.zeros(_PIVOTS, np.int64), np.zeros((count, _PIVOTS))
    nearest = np.full(count, np.inf)
    for column in range(_PIVOTS):
        pivots[column] = nearest.argmax()
        distances[:, column] = shortest_path(graph, unweighted=True, indices=pivots[column])
        nearest = np.minimum(nearest, distances[:, column])
    return pivots, distances


def _unfold(pivots: Ints, distances: Floats) -> Floats:
    """A first drawing, by pivot multidimensional scaling."""
    centred = distances**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, axes = np.linalg.eigh(centred.T @ centred)
    points = centred @ axes[:, -2:] / np.maximum(values[-2:], 1e-9) ** 0.25
    points *= distances.mean() / np.linalg.norm(points[:, None] - points[pivots], axis=2).mean()
    # Nodes with the same neighbours start on one spot, and nothing else would part them.
    return np.asarray(points + np.random.default_rng(0).normal(0, 0.05, points.shape))


def _relax(graph: csr_array, points: Floats, pivots: Ints, distances: Floats) -> Floats:
    """Stress majorisation, with each node pulled by its neighbours and by the pivots."""
    count = len(points)
    links = graph.tocoo()
    node, pivot = np.nonzero(distances > 1)
    pulled, other = np.concatenate((links.row, node)), np.concatenate((links.col, pivots[pivot]))
    wanted = np.concatenate((np.ones(links.nnz), distances[node, pivot]))
    weight = wanted**-2.0
    weight /= np.bincount(pulled, weight)[pulled]
    place = points[:, 0] + 1j * points[:, 1]
    for _ in range(min(_ROUNDS, _MOST_TERMS // len(pulled))):
        apart = place[pulled] - place[other]
        pull = weight * apart * (wanted / np.maximum(np.abs(apart), 1e-9) - 1)
        move = 0.8 * (np.bincount(pulled, pull.real, count) + 1j * np.bincount(pulled, pull.imag, count))
        place += move
        if np.abs(move).max() < _SETTLED:
            break
    return np.column_stack((place.real, place.imag))


def _side_by_side(drawings: list[Floats]) -> list[Floats]:
    sizes = [np.ptp(drawing, axis=0) + 1 for drawing in drawings]
    shelf_width = math.sqrt(_ASPECT * sum(size.prod() for size in sizes))
    placed = []
    left = top = shelf_height = 0.0
    for drawing, (width, height) in zip(drawings, sizes, strict=True):
        if left and left + width > shelf_width:
            left, top, shelf_height = 0.0, top - shelf_height, 0.0
        placed.append(drawing + np.array([left - drawing[:, 0].min(), top - drawing[:, 1].max()]))
        left, shelf_height = left + width, max(shelf_height, height)
    return placed
