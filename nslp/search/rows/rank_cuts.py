"""Rank cuts: some sensor must see each flow that changes a target."""

from collections import defaultdict

import numpy as np

from nslp.observability.blind import BlindSpace, Flow
from nslp.observability.incidence import Floats, Incidence, Ints, Mask
from nslp.search.rows.row import Row, Variables, clause

# Building a flow is the slow part. So only a few times as many are built as are wanted, and few for one target.
_BUILT_FOR_EACH_KEPT = 4
_FLOWS_A_TARGET = 3


def rank_cut(variables: Variables, flow: Flow, preference: Floats | Mask) -> Row:
    """A scanner outside a maximal set that is blind to `flow`, or a counter where it does not cancel."""
    instance = variables.instance
    scanners, counters = revealing_links(instance.incidence, flow, preference)
    cut = clause(
        *sorted(variables.scannable.intersection(scanners)),
        *sorted(variables.counter(link) for link in counters if instance.can_count[link]),
    )
    return cut if instance.critical is None else survival_cut(variables, cut, instance.critical)


def survival_cut(variables: Variables, cut: Row, critical: Mask) -> Row:
    """Two of a cut's sensors, since one may fail; or one on a critical link, whose failure is excused."""
    excused = [sensor for sensor in cut.variables if critical[variables.link_of(sensor)]]
    return Row(2, tuple(sorted((*cut.variables, *excused))))


def target_cuts(variables: Variables, flow: Flow, preference: Floats | Mask) -> list[Row]:
    """The cut of a flow, if it changes a target. Where targets may be missed, each that it changes has its own."""
    if variables.instance.totals is None:
        return [rank_cut(variables, flow, preference)]
    changes: dict[int, int] = defaultdict(int)
    for route, change in flow.items():
        for target in variables.targets_of[route].tolist():
            changes[target] += change
    changed = [target for target, change in changes.items() if change]
    if not changed:
        return []
    cut = rank_cut(variables, flow, preference)
    if variables.instance.weights is None:
        return [cut]
    return [clause(*cut.variables, variables.missed(target)) for target in changed]


def rank_cuts(
    variables: Variables, space: BlindSpace, unknown: Ints, preference: Floats | Mask, most: int
) -> list[Row]:
    """Cuts from blind flows that change the `unknown` targets, the flows of fewest routes first."""
    totals = variables.instance.totals
    unknown = unknown[:: -(-len(unknown) // (_BUILT_FOR_EACH_KEPT * most)) or 1]
    if totals is None:
        free = unknown.tolist()
    else:
        free = [mover for target in unknown for mover in space.movers(totals[target])[:_FLOWS_A_TARGET]]
    flows = sorted(map(space.flow, dict.fromkeys(free)), key=len)
    return [row for flow in flows[:most] for row in target_cuts(variables, flow, preference)]


def revealing_links(incidence: Incidence, flow: Flow, preference: Floats | Mask) -> tuple[list[int], list[int]]:
    """The links of a cut: those outside a maximal scanner set blind to `flow`, and those where it does not cancel.

    The set takes links in falling `preference`, so it contains any blind set that is preferred to the other links.
    """
    paths = {route: incidence.routes[route].tolist() for route in flow}
    passing: dict[int, dict[int, int]] = defaultdict(dict)
    for route, path in paths.items():
        for link in path:
            passing[link][route] = passing[link].get(route, 0) + 1
    links = np.fromiter(passing, np.int64, len(passing))
    blind: set[int] = set()
    groups = dict.fromkeys(flow, 0)
    fresh = 1
    scanners, counters = [], []
    for link in links[np.argsort(-preference[links].astype(np.float64), kind="stable")].tolist():
        split: dict[tuple[int, object], list[int]] = defaultdict(list)
        for route, passes in passing[link].items():
            split[groups[route], _places(paths[route], link, blind) if incidence.ordered else passes].append(route)
        if any(sum(map(flow.__getitem__, routes)) for routes in split.values()):
            scanners.append(link)
            if sum(flow[route] * passes for route, passes in passing[link].items()):
                counters.append(link)
            continue
        blind.add(link)
        for routes in split.values():
            groups.update(dict.fromkeys(routes, fresh))
            fresh += 1
    return scanners, counters


def _places(path: list[int], link: int, scanners: set[int]) -> tuple[int, ...]:
    """Where a new scanner on `link` would stand in the route's signature."""
    return tuple(place for place, one in enumerate(n for n in path if n == link or n in scanners) if one == link)
