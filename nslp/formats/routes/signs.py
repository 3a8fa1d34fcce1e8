"""Link ids whose sign is the direction, as AequilibraE writes them."""

from nslp.errors import InputError
from nslp.formats.dialect import Context, quoted
from nslp.formats.networks.graph import Graph
from nslp.formats.routes.drafts import Drafts


def resolve_signs(drafts: Drafts, graph: Graph | None, context: Context) -> None:
    """In other files, such as SUMO's, -7 is a link of its own, and stays so."""
    negative = {link for draft in drafts.routes for link in draft.links if link[:1] == "-"}
    if not negative or not (_are_signs(negative, graph, sure=drafts.signed) if graph else drafts.signed):
        return
    context.note(drafts.name, "took the sign of a link's id for its direction: ID is ID:ab, and -ID is ID:ba")
    arcs: dict[str, str] = {}
    for draft in drafts.routes:
        for link in draft.links:
            if link not in arcs:
                arcs[link] = _arc(drafts.place(draft), link, graph)
        draft.links = [arcs[link] for link in draft.links]


def _are_signs(negative: set[str], graph: Graph, *, sure: bool) -> bool:
    if any(map(graph.known_links.find, negative)):
        return False
    links = filter(None, (graph.known_links.find(link[1:]) for link in negative))
    return sure or any(len(graph.directions[link]) == 2 or link in graph.backward for link in links)


def _arc(place: str, signed: str, graph: Graph | None) -> str:
    back = signed[0] == "-"
    if graph is None:
        return f"{signed[back:]}:{'ba' if back else 'ab'}"
    link = graph.link(place, signed[back:])
    arcs = graph.directions[link]
    if len(arcs) == 1 and back != (link in graph.backward):
        raise InputError(
            place,
            f"the sign of {quoted(signed)} is its direction, and {graph.name} has that link only the other way; give "
            "the network that the routes were made on, with its direction column",
        )
    return arcs[-1 if back else 0]
