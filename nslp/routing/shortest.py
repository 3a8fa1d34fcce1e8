"""The k shortest loop-free routes between zones, by SciPy's Yen algorithm."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, yen

from nslp.formats.networks.graph import Arc

_CACHED_DISTANCES = 20_000_000


class Router:
    """A simple graph that stands for the network.

    A zone has a vertex to leave from and one to arrive at. So has a centroid, so that no route passes through it. A
    link parallel to another gets a vertex at its middle.
    """

    def __init__(self, arcs: Collection[Arc], zones: Mapping[str, Sequence[str]], centroids: Collection[str]) -> None:
        self._vertices: dict[tuple[str, str], int] = {}
        self._arcs: dict[tuple[int, int], Arc | None] = {}

        def leaving(node: str) -> int:
            return self._vertex("node", node)

        def entering(node: str) -> int:
            return self._vertex("end" if node in centroids else "node", node)

        for arc in arcs:
            if arc.time is None or arc.from_node == arc.to_node:
                continue
            start, end = leaving(arc.from_node), entering(arc.to_node)
            if (start, end) in self._arcs:
                middle = self._vertex("middle", arc.id)
                self._arcs[middle, end] = None
                end = middle
            self._arcs[start, end] = arc
        for zone, nodes in zones.items():
            origin, destination = self._vertex("origin", zone), self._vertex("destination", zone)
            for node in nodes:
                self._arcs[origin, leaving(node)] = self._arcs[entering(node), destination] = None

        times = np.array([arc.time or 0.0 if arc else 0.0 for arc in self._arcs.values()])
        # A sparse matrix has no edge of weight zero. The small extra also breaks ties towards fewer links.
        self._tick = 1e-9 * (float(np.median(times[times > 0])) if times.any() else 1.0)
        ends = np.array(list(self._arcs), dtype=np.int32).reshape(-1, 2)
        size = len(self._vertices)
        self._forward = csr_array((times + self._tick, (ends[:, 0], ends[:, 1])), shape=(size, size))
        self._backward = self._forward.T.tocsr()
        self._distances = lru_cache(max(2, _CACHED_DISTANCES // max(size, 1)))(self._find_distances)

    def _vertex(self, kind: str, name: str) -> int:
        return self._vertices.setdefault((kind, name), len(self._vertices))

    def _find_distances(self, vertex: int, forward: bool) -> NDArray[np.float64]:
        return np.asarray(dijkstra(self._forward if forward else self._backward, indices=vertex))

    def routes(self, origin: str, destination: str, k: int, detour: float) -> list[tuple[float, list[str]]]:
        """Up to k routes with their times, quickest first, none slower than `detour` times the first."""
        start, end = self._vertices["origin", origin], self._vertices["destination", destination]
        through = self._distances(start, True) + self._distances(end, False)
        if np.isinf(through[end]):
            return []
        # No route within the detour limit leaves these vertices.
        near = np.flatnonzero(through <= through[end] * detour + self._tick * len(through))
        source, sink = (int(index) for index in np.searchsorted(near, (start, end)))
        _, predecessors = yen(self._forward[near][:, near], source, sink, k, return_predecessors=True)
        found = []
        for before in predecessors:
            path = [sink]
            while path[-1] != source:
                path.append(before[path[-1]])
            arcs = [arc for step in pairwise(near[path[::-1]].tolist()) if (arc := self._arcs[step])]
            if arcs:
                found.append((sum(arc.time or 0.0 for arc in arcs), [arc.id for arc in arcs]))
        found.sort(key=lambda route: route[0])
        return [route for route in found if route[0] <= found[0][0] * detour * (1 + 1e-12)]
