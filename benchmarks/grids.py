"""Seeded route sets on a square grid of two-way streets."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import yen

from nslp import Route


def grid_routes(side: int, pairs: int, seed: int) -> list[Route]:
    """Up to three shortest routes between each of `pairs` random pairs of junctions."""
    rng = np.random.default_rng(seed)
    nodes = np.arange(side * side, dtype=np.int32).reshape(side, side)
    one = np.concatenate((nodes[:, :-1], nodes[:-1]), axis=None)
    other = np.concatenate((nodes[:, 1:], nodes[1:]), axis=None)
    tails, heads = np.append(one, other), np.append(other, one)
    graph = sparse.csr_array((np.tile(rng.uniform(1, 3, len(one)), 2), (tails, heads)))
    ids = {ends: str(link) for link, ends in enumerate(zip(tails.tolist(), heads.tolist(), strict=True), 1)}
    trips = [(a, b) for a in range(nodes.size) for b in range(nodes.size) if a != b]
    routes: list[Route] = []
    for trip in rng.choice(len(trips), pairs, replace=False):
        origin, destination = trips[trip]
        for before in yen(graph, origin, destination, 3, return_predecessors=True)[1].tolist():
            links, node = [], destination
            while node != origin:
                links.append(ids[before[node], node])
                node = before[node]
            flow = round(float(rng.lognormal(3, 1)), 2)
            routes.append(
                Route(str(len(routes) + 1), links[::-1], origin=str(origin), destination=str(destination), flow=flow)
            )
    return routes
