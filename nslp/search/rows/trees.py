"""Rows over three or more routes, from a tree that has them as leaves.

Along each edge of the tree some links change between used and unused. Cut the edges on which a scanner's link changes,
and the routes that stay connected are in one scan group. So a scanner adds at most as many groups as its link has
changes. This holds for any tree; a short one gives a strong row.

A tree is a list of its root, then each route that joined and the node above which it did. Joiner j is node 2j - 1, and
the fork that it makes is node 2j. Route number `route_count` stands for no traffic.
"""

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from nslp.observability.incidence import Floats, Incidence, Ints
from nslp.search.rows.row import Row, Variables

Tree = list[list[int]]


def are_plain(incidence: Incidence, routes: list[int]) -> bool:
    """Whether the set of scanners that each passes is all that tells them apart, as every row here assumes."""
    if not (incidence.repeats or incidence.ordered):
        return True
    paths = [incidence.routes[route].tolist() for route in routes if route < incidence.route_count]
    if not incidence.ordered:
        return all(len(set(path)) == len(path) for path in paths)
    # Without a cycle, no route repeats a link and all agree on the order of any two.
    order: TopologicalSorter[int] = TopologicalSorter()
    for path in paths:
        for before, after in pairwise(path):
            order.add(after, before)
    try:
        order.prepare()
    except CycleError:
        return False
    return True


def tree_row(variables: Variables, tree: Tree) -> Row:
    """Each target route but the earliest route needs a counter or a group of its own."""
    instance = variables.instance
    routes = sorted((route for route, _ in tree if route < instance.route_count), key=instance.order.__getitem__)
    later = [route for route in routes[len(routes) == len(tree) :] if variables.route_target[route] >= 0]
    excuses = sorted(excuse for route in later for excuse in variables.excuses(route))
    changes = _changes(instance.incidence, tree).elements()
    return Row(len(later), (*sorted(link for link in changes if instance.can_scan[link]), *excuses))


def tree_rank_row(variables: Variables, tree: Tree, blind: int) -> Row:
    """Scanners must stop `blind` independent flows among the routes that sum to zero and that no counter can see.

    Of the totals that a scanner adds, one is what a counter on its link would see, so that one does not help.
    """
    instance = variables.instance
    changes = _changes(instance.incidence, tree)
    useful = {
        link: min(blind, n - int(instance.can_count[link])) for link, n in changes.items() if instance.can_scan[link]
    }
    return Row(blind, tuple(sorted(Counter(useful).elements())))


def short_tree(incidence: Incidence, routes: Ints, lengths: Floats) -> Tree:
    """Join the route nearest to an edge, again and again."""
    passes = incidence.routes.take(routes)
    links, columns = np.unique(passes.values, return_inverse=True)
    uses = np.zeros((len(routes), len(links)), np.bool_)
    uses[passes.owners, columns] = True
    varying = ~uses.all(axis=0)
    uses, lengths = uses[:, varying], lengths[links[varying]]
    codes, parents = np.zeros((2 * len(routes), len(lengths)), np.bool_), np.zeros(2 * len(routes), np.int64)
    codes[:3], parents[1] = uses[[0, 1, 0]], 2
    tree, left = [[int(routes[0]), 0], [int(routes[1]), 0]], list(range(2, len(routes)))
    for fork in range(4, 2 * len(routes), 2):
        nodes, joining = slice(1, fork - 1), uses[left, None]
        distances = ((joining != codes[nodes]) & (joining != codes[parents[nodes]])) @ lengths
        place, above = divmod(int(distances.argmin()), fork - 2)
        joiner, above = left.pop(place), above + 1
        codes[fork - 1], codes[fork] = (
            uses[joiner],
            np.where(uses[joiner] == codes[above], codes[above], codes[parents[above]]),
        )
        parents[fork - 1], parents[fork], parents[above] = fork, parents[above], fork
        tree.append([int(routes[joiner]), above])
    return tree


def _changes(incidence: Incidence, tree: Tree) -> Counter[int]:
    """The fewest changes that each link needs on the tree, by Fitch's rule."""
    children: dict[int, list[int]] = {0: [1]}
    parents = {1: 0}
    for joiner, (_, given) in enumerate(tree[2:], 2):
        leaf, fork = 2 * joiner - 1, 2 * joiner
        # Node 2 is a fork of one branch, so the edge above it is the edge above its child.
        above = children[0][0] if given == 2 else given
        siblings = children[parents[above]]
        siblings[siblings.index(above)] = fork
        children[fork] = [above, leaf]
        parents[fork], parents[above], parents[leaf] = parents[above], fork, fork
    changes: Counter[int] = Counter()

    def settle(node: int) -> tuple[set[int], set[int]]:
        """The links that the node must have, and those that it may have, at the fewest changes below it."""
        if node in children and node:
            return meet(*settle(children[node][0]), *settle(children[node][1]))
        route = tree[(node + 1) // 2][0]
        links = set(incidence.routes[route].tolist()) if route < incidence.route_count else set()
        return links, links

    def meet(must: set[int], may: set[int], other_must: set[int], other_may: set[int]) -> tuple[set[int], set[int]]:
        clash = (must - other_may) | (other_must - may)
        changes.update(clash)
        return (must | other_must) - clash, (may & other_may) | clash

    meet(*settle(children[0][0]), *settle(0))
    return changes
