"""Finding small sets of routes that a fractional layout seems to separate more cheaply than any real one can.

From each route a tree is grown over its near, later routes. Lengths are sums of the scanner fractions on the links
that change along the tree, and a route may join in the middle of an edge.
"""

from typing import NamedTuple

import numpy as np

from nslp.search.jit.compiler import Array, kernel, lowest_bit, routine, step, wide

NEIGHBOURS = 48
LARGEST_TREE = 28


class TreeSearch(NamedTuple):
    """Routes hold only their fractional links, and the last one is no traffic. `gains` is 1 less the route's excuses.

    A tree is written to `trees` as its root, then each route that joined and the node above which it did. Joiner j is
    node 2j - 1, and the fork that it makes is node 2j.
    """

    route_starts: Array
    route_links: Array
    link_starts: Array
    link_routes: Array
    fractions: Array
    lengths: Array
    gains: Array
    order: Array
    shared: Array
    touched: Array
    near: Array
    near_lengths: Array
    near_codes: Array
    link_bits: Array
    bit_links: Array
    node_codes: Array
    parents: Array
    trees: Array
    violations: Array
    partners: Array
    partner_lengths: Array


@step
def _consider(search: TreeSearch, count: int, root: int, route: int, length: float) -> int:
    """Note the root as the route's partner if it is the nearest yet, and keep the best routes in `near`."""
    if length < search.partner_lengths[route]:
        search.partners[route], search.partner_lengths[route] = root, length
    length -= search.gains[route]
    if length > 1.0 or (count == NEIGHBOURS and length >= search.near_lengths[count - 1]):
        return count
    place = min(count, NEIGHBOURS - 1)
    while place and search.near_lengths[place - 1] > length:
        search.near[place], search.near_lengths[place] = search.near[place - 1], search.near_lengths[place - 1]
        place -= 1
    search.near[place], search.near_lengths[place] = route, length
    return min(count + 1, NEIGHBOURS)


@routine
def _neighbours(search: TreeSearch, root: int) -> int:
    touched = 0
    for place in range(search.route_starts[root], search.route_starts[root + 1]):
        link = search.route_links[place]
        for other in range(search.link_starts[link], search.link_starts[link + 1]):
            route = search.link_routes[other]
            search.touched[touched] = route
            touched += search.shared[route] == 0
            search.shared[route] += search.fractions[link]
    count = 0
    for index in range(touched):
        route = search.touched[index]
        if search.order[route] > search.order[root]:
            length = search.lengths[root] + search.lengths[route] - 2 * search.shared[route]
            count = _consider(search, count, root, wide(route), length)
        search.shared[route] = 0
    return count


@routine
def _encode(search: TreeSearch, root: int, count: int) -> int:
    """Give each near route a word with a bit for each link where it differs from the root, while 64 bits last."""
    bits, root_code = 0, 0
    for index in range(-1, count):
        route = root if index < 0 else search.near[index]
        code = 0
        for place in range(search.route_starts[route], search.route_starts[route + 1]):
            link = search.route_links[place]
            if search.link_bits[link] < 0 and bits < 64:
                search.link_bits[link], search.bit_links[bits] = bits, link
                bits += 1
            if search.link_bits[link] < 0:
                count = min(count, max(index, 0))
            else:
                code |= 1 << search.link_bits[link]
        if index < 0:
            root_code = code
        else:
            search.near_codes[index] = code ^ root_code
    for bit in range(bits):
        search.link_bits[search.bit_links[bit]] = -1
    return count


@step
def _length(search: TreeSearch, code: int, most: float) -> float:
    length = 0.0
    while code and length < most:
        length += search.fractions[search.bit_links[lowest_bit(code)]]
        code &= code - 1
    return length


@routine
def _grow(search: TreeSearch, root: int, count: int, first: int) -> None:
    """Join the most promising route again and again, and keep the stage with the largest violation for its size."""
    tree, codes, parents = search.trees[root], search.node_codes, search.parents
    first = min(first, count - 1)
    codes[0], codes[1], codes[2], parents[1], parents[2] = 0, search.near_codes[first], 0, 2, 0
    tree[0, 0], tree[1, 0], tree[1, 1] = root, search.near[first], 0
    violation, taken, size = -search.near_lengths[first], 1 << first, 0
    for joiner in range(2, min(LARGEST_TREE, count + 1)):
        best, chosen, above = -0.5, -1, -1
        for index in range(count):
            if not taken >> index & 1:
                gain, code = search.gains[search.near[index]], search.near_codes[index]
                for node in range(1, 2 * joiner - 1):
                    net = gain - _length(search, (code ^ codes[node]) & (code ^ codes[parents[node]]), gain - best)
                    if net > best + 1e-9:
                        best, chosen, above = net, index, node
        if chosen < 0:
            break
        code, lower, upper = search.near_codes[chosen], codes[above], codes[parents[above]]
        leaf, fork = 2 * joiner - 1, 2 * joiner
        codes[leaf], codes[fork] = code, (code & lower) | (code & upper) | (lower & upper)
        parents[leaf], parents[fork], parents[above] = fork, parents[above], fork
        tree[joiner, 0], tree[joiner, 1] = search.near[chosen], above
        taken |= 1 << chosen
        violation += best
        if violation / joiner**0.75 > search.violations[root]:
            search.violations[root], size = violation / joiner**0.75, joiner + 1
    tree[0, 1] = size


@kernel
def grow_trees(search: TreeSearch, roots: Array, first: int) -> None:
    """Grow a tree from each root, starting with its `first` nearest route."""
    for root in roots:
        count = 0
        if root == len(search.lengths) - 1:
            for route in range(root):
                count = _consider(search, count, root, route, search.lengths[route])
        else:
            count = _neighbours(search, root)
        count = _encode(search, root, count)
        if count > 1:
            _grow(search, root, count, first)


def prepare_trees(
    routes: Array, links: Array, route_count: int, fractions: Array, gains: Array, order: Array
) -> TreeSearch:
    """Scratch space over the passes of `routes` on `links`, ordered by route."""
    size = route_count + 1
    useful = gains[routes] > 1e-3
    by_link = np.argsort(links[useful], kind="stable")
    return TreeSearch(
        route_starts=np.searchsorted(routes, np.arange(size + 1)).astype(np.uint32),
        route_links=links.astype(np.uint32),
        link_starts=np.searchsorted(links[useful][by_link], np.arange(len(fractions) + 1)).astype(np.uint32),
        link_routes=routes[useful][by_link].astype(np.uint32),
        fractions=np.ascontiguousarray(fractions),
        lengths=np.bincount(routes, fractions[links], size).astype(np.float64),
        gains=np.append(gains, 0.0),
        order=np.append(order, -1),
        shared=np.zeros(size),
        touched=np.zeros(size + 1, np.uint32),
        near=np.zeros(NEIGHBOURS, np.int64),
        near_lengths=np.zeros(NEIGHBOURS),
        near_codes=np.zeros(NEIGHBOURS, np.int64),
        link_bits=np.full(len(fractions), -1),
        bit_links=np.zeros(64, np.int64),
        node_codes=np.zeros(2 * LARGEST_TREE, np.int64),
        parents=np.zeros(2 * LARGEST_TREE, np.int64),
        trees=np.zeros((size, LARGEST_TREE, 2), np.int32),
        violations=np.zeros(size),
        partners=np.full(size, -1),
        partner_lengths=np.full(size, np.inf),
    )
