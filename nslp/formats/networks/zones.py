"""Zones, their centroids, and the connectors at those."""

from dataclasses import replace

from nslp._wording import count
from nslp.formats.dialect import Context
from nslp.formats.networks.graph import Graph

# Zones and nodes are both numbered from 1, so a few may hold the node of their number by chance, but not nearly all.
_NUMBERED_SHARE = 0.9


def find_centroids(graph: Graph, context: Context) -> None:
    """Where zone_id says in which zone each node lies, a zone's trips start and end only at its centroids."""
    nodes = graph.nodes
    nodes.centroids = nodes.centroids or _numbered_centroids(graph)
    areas = [zone for zone, names in nodes.zones.items() if len(names) > 1]
    centroids = {zone: [name for name in nodes.zones[zone] if name in nodes.centroids] for zone in areas}
    narrowed = {zone: names for zone, names in centroids.items() if 0 < len(names) < len(nodes.zones[zone])}
    nodes.zoned = {name for zone, names in nodes.zones.items() if zone != "0" for name in names}
    nodes.zones.update(narrowed)
    if narrowed:
        context.note(
            graph.name, f"of the several nodes in {count(len(narrowed), 'zone')}, took only the centroid for the zone"
        )
    if without := sum(not names for names in centroids.values()):
        context.note(
            graph.name,
            f"found several nodes and no centroid in {count(without, 'zone')}, so a route may start or end at any of "
            "them; to mark a centroid, set its node_type to centroid",
        )


def _numbered_centroids(graph: Graph) -> set[str]:
    """Many tools give a centroid its zone's id. Such nodes are junctions if they adjoin, or are alone and abound."""
    zones = {zone: names for zone, names in graph.nodes.zones.items() if zone != "0" or zone in names}
    nodes = {zone for zone, names in zones.items() if zone in names}
    touches = [(arc.from_node in nodes) + (arc.to_node in nodes) for arc in graph.arcs.values()]
    if any(len(names) > 1 for names in zones.values()):
        junctions = len(nodes) < _NUMBERED_SHARE * len(zones)
    else:
        junctions = len(nodes) < len(zones) or 2 * sum(touches) >= len(touches)
    return set() if junctions or 2 in touches else nodes


def mark_connectors(graph: Graph) -> None:
    for name, arc in graph.arcs.items():
        if arc.from_node in graph.nodes.centroids or arc.to_node in graph.nodes.centroids:
            graph.arcs[name] = replace(arc, connector=True)
