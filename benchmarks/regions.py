"""A whole region's routes, generated: every pair of zones on an irregular road network, up to three ways each.

Usage: python benchmarks/regions.py ROUTES FILE.csv
"""

import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

_WAYS = 3
_JUNCTIONS_A_ZONE = 1.5
_ROADS_KEPT = 0.68


def region_routes(count: int, seed: int = 0) -> Iterator[list[int]]:
    """Each way is the quickest under its own noisy travel times. A route starts and ends on its zones' connectors."""
    rng = np.random.default_rng(seed)
    zones = int((count / 2.0) ** 0.5) + 2
    points = rng.random((int(_JUNCTIONS_A_ZONE * zones), 2))
    triangles = Delaunay(points).simplices
    ends = np.unique(np.sort(np.vstack([triangles[:, pair] for pair in ([0, 1], [1, 2], [0, 2])])), axis=0)
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    kept = np.argsort(lengths)[: int(_ROADS_KEPT * len(ends))]
    tails, heads = np.vstack((ends[kept], ends[kept, ::-1])).T
    links = {pair: link for link, pair in enumerate(zip(tails.tolist(), heads.tolist(), strict=True))}
    graphs = (
        sparse.csr_array((np.tile(lengths[kept], 2) * rng.lognormal(0, 0.2, len(tails)), (tails, heads)))
        for _ in range(_WAYS)
    )
    trees = [dijkstra(graph, indices=range(zones), return_predecessors=True)[1].tolist() for graph in graphs]
    for trip in rng.permutation(zones * zones).tolist():
        origin, destination = divmod(trip, zones)
        ways = set()
        for tree in trees:
            way, node, before = [], destination, tree[origin]
            while before[node] >= 0:
                way.append(links[before[node], node])
                node = before[node]
            ways.add(tuple(reversed(way)))
        yield from ([len(links) + origin, *way, len(links) + zones + destination] for way in sorted(ways) if way)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    routes = islice(region_routes(int(sys.argv[1])), int(sys.argv[1]))
    with Path(sys.argv[2]).open("w", encoding="utf-8") as file:
        print("route_id,links", file=file)
        file.writelines(f"{number},{' '.join(map(str, links))}\n" for number, links in enumerate(routes, 1))
