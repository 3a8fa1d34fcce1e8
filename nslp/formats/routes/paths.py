"""Laying routes on a network: nodes to links, the direction of two-way links, and continuity."""

from collections.abc import Sequence
from itertools import pairwise

from nslp._wording import count
from nslp.errors import InputError
from nslp.formats.dialect import Context, quoted
from nslp.formats.networks.graph import Arc, Graph, directed_id
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.routes.signs import resolve_signs


def lay_routes(drafts: Drafts, graph: Graph | None, context: Context) -> Graph | None:
    """Replace each draft's links by the network's arcs, in travel order. Returns the network that they lie on."""
    resolve_signs(drafts, graph, context)
    if graph is None:
        _without_network(drafts, context)
        return None
    try:
        paths = _lay_all(drafts, graph, context)
    except InputError:
        if not graph.as_drawn:
            raise
        graph = graph.both_ways()
        paths = _lay_all(drafts, graph, context)
        context.note(graph.name, "routes also run against the lines, so each link became ID:ab, as drawn, and ID:ba")
    for draft, path in zip(drafts.routes, paths, strict=True):
        draft.links = path
    if strays := [draft for draft in drafts.routes if draft.placeholder and not draft.links]:
        context.note(drafts.name, f"left out {count(len(strays), 'route')} with no vehicles and not on the network")
        drafts.routes = [draft for draft in drafts.routes if draft.links or not draft.placeholder]
    return graph


def _lay_all(drafts: Drafts, graph: Graph, context: Context) -> list[Sequence[str]]:
    two_way = len(graph.directions) > len(graph.arcs)
    laid: dict[object, Sequence[str]] = {}
    paths = []
    for draft in drafts.routes:
        key = (tuple(draft.links), tuple(draft.nodes), (draft.origin, draft.destination) if two_way else None)
        try:
            if key not in laid and draft.links:
                laid[key] = _lay(drafts.place(draft), draft, graph, ordered=drafts.ordered)
            elif key not in laid:
                laid[key] = [_step(drafts.place(draft), *step, graph, context) for step in pairwise(draft.nodes)]
        except InputError:
            if not draft.placeholder:
                raise
        paths.append(laid.get(key, ()))
    return paths


def _step(place: str, start: str, end: str, graph: Graph, context: Context) -> str:
    arcs = [graph.arcs[name] for name in graph.arcs_between(start, end)]
    if len(arcs) > 1 and graph.nameless and all(arc.length is not None for arc in arcs):
        context.note(graph.name, "where parallel links join two nodes of a route, took the shortest")
        return min(arcs, key=lambda arc: arc.length or 0).id
    return graph.arc_between(place, start, end)


def _without_network(drafts: Drafts, context: Context) -> None:
    if drafts.shared_numbers:
        _name_directions(drafts, context)
        return
    ends: dict[str, tuple[str, str]] = {}
    two_way: set[str] = set()
    for draft in drafts.routes:
        if not draft.links and draft.nodes:
            raise InputError(
                drafts.place(draft), "the route is a list of nodes; give the links between them with --links"
            )
        if len(draft.nodes) == len(draft.links) + 1:
            for link, (start, end) in zip(draft.links, pairwise(draft.nodes), strict=True):
                if ends.setdefault(link, (start, end)) == (end, start) and start != end:
                    two_way.add(link)
    if not drafts.ordered:
        context.note(drafts.name, "a matrix gives no travel order; give a network with --links before using scan order")
    if not two_way:
        return
    context.note(
        drafts.name,
        f"{count(len(two_way), 'link')} passed both ways became ID:ab, as first passed, and ID:ba",
    )
    for draft in drafts.routes:
        if two_way.isdisjoint(draft.links):
            continue
        if len(draft.nodes) != len(draft.links) + 1:
            raise InputError(drafts.place(draft), "its nodes do not fit its links; give the network with --links")
        draft.links = [
            link if link not in two_way else f"{link}:{'ab' if ends[link][0] == start else 'ba'}"
            for link, start in zip(draft.links, draft.nodes, strict=False)
        ]


def _name_directions(drafts: Drafts, context: Context) -> None:
    """By the same rule as the link list, so that a layout means the same with it and without it."""
    for draft in drafts.routes:
        if not draft.nodes:
            raise InputError(
                drafts.name,
                "a link's number does not tell its direction; add the columns FROMNODENO and TONODENO, or give the "
                "link list with --links",
            )
        draft.links = [directed_id(link, *step) for link, step in zip(draft.links, pairwise(draft.nodes), strict=True)]
    context.note(drafts.name, "both directions share a number, so links became ID:ab, from the lower node, and ID:ba")


def _lay(place: str, draft: Draft, graph: Graph, *, ordered: bool) -> Sequence[str]:
    links = [link if link in graph.directions else graph.link(place, link) for link in draft.links]
    if draft.jumps and all(link in graph.arcs for link in links):
        return links
    orders = [links] if ordered else _chains(place, draft, links, graph)
    walks = [_walk(graph, order, first) for order in orders for first in graph.directions[order[0]]]
    whole = list({tuple(walk): walk for walk in walks if len(walk) == len(links)}.values())
    if not whole:
        walk = max(walks, key=len)
        after = orders[walks.index(walk) * len(orders) // len(walks)][len(walk)]
        raise InputError(
            place,
            f"route {quoted(draft.id)} is not continuous on {graph.name}: link {quoted(walk[-1].id)} ends at node "
            f"{quoted(walk[-1].to_node)}, where link {quoted(after)} does not start; list its links in travel order, "
            "or give the network that the routes were made on",
        )
    if len(draft.nodes) == len(links) + 1:
        nodes = [graph.known_nodes.find(node) for node in draft.nodes]
        whole = [walk for walk in whole if [walk[0].from_node, *(arc.to_node for arc in walk)] == nodes]
        if not whole:
            raise InputError(
                place,
                f"the links of route {quoted(draft.id)} join other nodes in {graph.name} than those it lists; give "
                "the network that the routes were made on",
            )
    if len(whole) > 1:
        whole = [walk for walk in whole if _at(graph, draft.origin, walk[0].from_node)]
        if len(whole) != 1:
            raise InputError(
                place,
                f"route {quoted(draft.id)} could run either way along link {quoted(links[0])}; give its origin node, "
                "or write the link as ID:ab or ID:ba",
            )
    return [arc.id for arc in whole[0]]


def _at(graph: Graph, origin: str, node: str) -> bool:
    return node in graph.nodes.zones.get(origin, [graph.known_nodes.find(origin)])


def _walk(graph: Graph, links: Sequence[str], first: str) -> list[Arc]:
    """The arcs that follow on from `first`, as far as the links are continuous."""
    arcs, directions = graph.arcs, graph.directions
    walk = [arcs[first]]
    for link in links[1:]:
        for name in directions[link]:
            if (arc := arcs[name]).from_node == walk[-1].to_node:
                walk.append(arc)
                break
        else:
            break
    return walk


def _chains(place: str, draft: Draft, links: list[str], graph: Graph) -> list[list[str]]:
    """A set of links as a chain, from either end."""
    touching: dict[str, list[tuple[str, str]]] = {}
    for link in links:
        arc = graph.arcs[graph.directions[link][0]]
        touching.setdefault(arc.from_node, []).append((link, arc.to_node))
        touching.setdefault(arc.to_node, []).append((link, arc.from_node))
    tips = [node for node, found in touching.items() if len(found) == 1]
    chain: list[str] = []
    if len(tips) == 2 and all(len(found) <= 2 for found in touching.values()):
        node = tips[0]
        while node != tips[1]:
            link, node = next(step for step in touching[node] if [step[0]] != chain[-1:])
            chain.append(link)
    if len(chain) != len(links):
        raise InputError(
            place,
            f"the links of route {quoted(draft.id)} are not one loop-free chain on {graph.name}; correct them, or "
            "give the routes as lists in travel order",
        )
    return [chain, chain[::-1]]
