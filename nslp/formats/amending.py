"""Link tables and networks laid over routes that were read before, as those of a saved result were."""

from collections.abc import Sequence
from dataclasses import replace

from nslp._wording import count
from nslp.dataset import Dataset, Network
from nslp.errors import InputError
from nslp.formats.dialect import Context, Dialect, quoted
from nslp.formats.network_files import read_links
from nslp.formats.networks.geometry import draw
from nslp.formats.networks.graph import Arc, Graph
from nslp.formats.networks.rules import Rules, has_rules
from nslp.formats.tables.source import PathOrFrame
from nslp.problem import Allowed, both_ways


def amend_dataset(
    dataset: Dataset,
    links: Sequence[PathOrFrame],
    nodes: PathOrFrame | None,
    *,
    connectors: str,
    crs: str | None,
    dialect: Dialect,
) -> Dataset:
    """The tables override prices and rules cell by cell. A network that has all the routes' links replaces the old."""
    context = Context(dialect)
    graph, tables = read_links(links, nodes, context)
    used = {link for route in dataset.routes for link in route.links}
    network = dataset.network
    if graph and used <= graph.arcs.keys():
        network = _with_shapes(draw(graph, crs, context), network)
    # A table of prices may name the ends of its few links without being a network.
    elif graph and not (network.roads and any(table.name == graph.name and has_rules(table) for table in tables)):
        raise InputError(
            graph.name,
            f"it lacks link {quoted(min(used - graph.arcs.keys()))} of the saved routes; give their network, or start "
            "again from the route file",
        )
    elif network.roads:
        graph = _as_graph(network)
    rules = Rules(dataset.links)
    for table in tables:
        rules.read(table, graph, used)
    closed = []
    if graph and connectors != "open":
        still_open = used - {link.id for link in dataset.links if link.allowed is Allowed.NONE}
        if closed := rules.undecided(arc.id for arc in graph.arcs.values() if arc.connector and arc.id in still_open):
            number = count(len(closed), "zone connector")
            context.note(graph.name, f"no sensor goes on {number}; to allow it, set --connectors open")
    context.check_columns_met()
    return replace(dataset, links=rules.links(closed), network=network, notes=tuple(context.notes))


def _with_shapes(new: Network, old: Network) -> Network:
    """A link table with no coordinates does not cost the study its map."""
    if any(road.shape for road in new.roads.values()):
        return new
    shaped = {name: replace(road, shape=old.roads[name].shape) for name, road in new.roads.items() if name in old.roads}
    return Network({**new.roads, **shaped}, old.geographic)


def _as_graph(network: Network) -> Graph:
    graph = Graph("the saved network", "saved network")
    for name, road in network.roads.items():
        graph.arcs[name], graph.directions[name] = Arc(name, road.from_node, road.to_node), (name,)
        if name in both_ways(name[:-3]) and name[:-3] not in network.roads:
            graph.directions[name[:-3]] = (*graph.directions.get(name[:-3], ()), name)
    return graph
