"""From a network and its demand to routes with flows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from nslp import _checks as checks
from nslp._wording import count
from nslp.dataset import Dataset
from nslp.errors import InputError
from nslp.formats import folders
from nslp.formats.dataset import assemble, check_connectors
from nslp.formats.demand import read_demand
from nslp.formats.dialect import MUCH_LOST, Context, Dialect, some
from nslp.formats.network_files import read_links
from nslp.formats.networks.graph import Graph
from nslp.formats.routes.drafts import Draft, Drafts
from nslp.formats.tables.source import PathOrFrame, Source, folder_of, printable

MAX_K = 100
# A route that takes 10% longer than the quickest draws about 60% as much traffic.
_LOGIT_SCALE = 5


def build_routes(
    network: PathOrFrame,
    demand: PathOrFrame | None = None,
    *,
    nodes: PathOrFrame | None = None,
    k: int = 3,
    detour: float = 1.5,
    pairs: int | None = None,
    connectors: str = "merge",
    crs: str | None = None,
    dialect: Dialect | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Dataset:
    """The k quickest loop-free routes of each O-D pair at free flow, with its demand split among them by a logit.

    Args:
        network: A network as `links` takes it, other than SUMO's, or its folder.
        demand: TNTP trips or a demand table. It may be left out if `network` is a folder that holds it.
        detour: No route takes more than this many times as long as its pair's quickest.
        pairs: Keep only this many of the heaviest pairs.
        on_progress: Called with the pairs done and their number.

    The other arguments are those of `nslp.formats.read_dataset`.
    """
    from nslp.routing.shortest import Router

    checks.whole("k", k, 1, MAX_K)
    if pairs is not None:
        checks.whole("pairs", pairs, 1)
    if checks.amount("detour", detour, 1000) < 1:
        raise InputError("detour", f"{detour} is below 1; give a factor, such as 1.5 for routes up to 50% slower")
    check_connectors(connectors)
    context = Context(dialect)
    graph, tables = read_links([network], nodes, context, timed=True)
    if graph is None:
        raise InputError(tables[0].name, "its links have no ends; add from_node_id and to_node_id")
    source = _demand_source(network, demand, graph.name, context)
    demanded = read_demand(source, graph, context)
    trips = demanded.trips
    chosen = _heaviest(trips, pairs, source.name, context)
    router = Router(graph.arcs.values(), graph.nodes.zones, graph.nodes.centroids)
    drafts = Drafts(source.name, "shortest routes", unit="O-D pair")
    unreachable = []
    for done, (origin, destination) in enumerate(chosen, 1):
        found = router.routes(origin, destination, k, detour)
        if not found:
            unreachable.append((origin, destination))
        for (_, links), share in zip(found, _shares([time for time, _ in found]), strict=True):
            flow = trips[origin, destination] * share
            name = str(len(drafts.routes) + 1)
            drafts.routes.append(Draft(name, source.name, done, links, (), origin, destination, flow))
        if on_progress:
            on_progress(done, len(chosen))
    if not drafts.routes:
        raise InputError(graph.name, f"no O-D pair has a route on it; {_cause(graph, unreachable)}")
    unrouted = math.fsum(map(trips.__getitem__, unreachable))
    if unreachable:
        context.note(
            source.name,
            f"found no route for {count(len(unreachable), 'O-D pair')} with "
            f"{unrouted:,.2f} trips: {some(map(' to '.join, unreachable))}; {_cause(graph, unreachable)}",
        )
    dataset = assemble(drafts, graph, tables, context, connectors=connectors, crs=crs)
    # Pairs that the user left out count neither way.
    asked = math.fsum(map(trips.__getitem__, chosen))
    kept = math.fsum(route.flow or 0 for route in dataset.routes) / asked
    kept *= 1 - demanded.lost / (demanded.lost + math.fsum(trips.values()))
    if 1 - kept >= MUCH_LOST:
        context.note_loss(source.name, "the notes say why", 1 - kept, 1)
    return replace(dataset, notes=tuple(context.notes))


def _cause(graph: Graph, unreachable: Sequence[tuple[str, str]]) -> str:
    shut: dict[str, bool] = {}
    for arc in graph.arcs.values():
        for node in (arc.from_node, arc.to_node):
            shut[node] = shut.get(node, True) and arc.time is None
    zones = dict.fromkeys(zone for pair in unreachable for zone in pair)
    if cut_off := [zone for zone in zones if any(map(shut.get, graph.nodes.zones[zone]))]:
        return f"links with no finite time, or closed to cars, cut off zone {some(cut_off)}; give them a time or use"
    return "check the links' directions and times"


def _demand_source(network: PathOrFrame, demand: PathOrFrame | None, name: str, context: Context) -> Source:
    if demand is not None:
        return Source(demand, "the demand frame")
    found = None
    if folder := folder_of(network):
        name, found = printable(str(folder)), folders.only(folder, folders.DEMAND, "demand")
    if found is None:
        raise InputError(name, "no demand goes with it; name a demand.csv or _trips.tntp file after it")
    context.note(name, f"read the demand from {some([found.name])}")
    return Source(found)


def _heaviest(
    trips: dict[tuple[str, str], float], most: int | None, name: str, context: Context
) -> list[tuple[str, str]]:
    """In the order of the file, which keeps an origin's pairs together."""
    if most is None or most >= len(trips):
        return list(trips)
    kept = set(sorted(trips, key=lambda pair: -trips[pair])[:most])
    share = math.fsum(trips[pair] for pair in kept) / math.fsum(trips.values())
    context.note(name, f"kept the heaviest {most:,} of {len(trips):,} O-D pairs, with {share:.1%} of the trips")
    return [pair for pair in trips if pair in kept]


def _shares(times: Sequence[float]) -> list[float]:
    weights = [math.exp(-_LOGIT_SCALE * (time / times[0] - 1)) if times[0] else 1.0 for time in times]
    return [weight / sum(weights) for weight in weights]
