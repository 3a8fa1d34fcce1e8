"""Why a problem has no valid layout."""

from collections.abc import Sequence

import numpy as np

from nslp.front import Conflict
from nslp.observability.blind import BlindSpace, Flow
from nslp.observability.incidence import Ints
from nslp.problem import Link, Problem
from nslp.search.instance import Encoding
from nslp.search.rows.rank_cuts import revealing_links

_MOST_CONFLICTS = 20
_MOST_NAMED = 8


def conflicts(
    encoding: Encoding, space: BlindSpace | None = None, *, scanners_alone: bool = False
) -> tuple[Conflict, ...]:
    """Blind flows that survive every allowed sensor; none if the problem is feasible. `space` has them, if known."""
    instance = encoding.instance
    space = space or instance.blind_space(instance.can_scan, np.zeros(0, np.int64) if scanners_alone else None)
    if scanners_alone or instance.totals is None:
        return _explain_all(encoding, space, space.free[:_MOST_CONFLICTS].tolist(), scanners_alone)
    return target_conflicts(encoding, space, instance.unknown(space))


def target_conflicts(encoding: Encoding, space: BlindSpace, unknown: Ints) -> tuple[Conflict, ...]:
    """Why the first few of the `unknown` targets stay so."""
    free = [space.movers(encoding.targets[target])[0] for target in unknown[:_MOST_CONFLICTS]]
    return _explain_all(encoding, space, free, scanners_alone=False)


def _explain_all(encoding: Encoding, space: BlindSpace, free: list[int], scanners_alone: bool) -> tuple[Conflict, ...]:
    flows = sorted(map(space.flow, dict.fromkeys(free)), key=len)
    return tuple(_explain(encoding, flow, scanners_alone) for flow in flows)


def _explain(encoding: Encoding, flow: Flow, scanners_alone: bool) -> Conflict:
    problem = encoding.problem
    routes = [problem.routes[route] for route in sorted(flow)]
    names = tuple(route.id for route in routes)
    scanners, counters = revealing_links(encoding.instance.incidence, flow, encoding.instance.can_scan)
    scanners.sort()
    links = tuple(encoding.numbering.link_ids[link] for link in scanners)
    if len(names) == 1:
        trouble = f"No sensor can see route {names[0]}."
    else:
        trouble = f"Routes {_listed(names)} cannot be told apart."

    if not links:
        reordered = not problem.scan_order and len({route.links for route in routes}) > 1
        remedy = "They use the same links" + (
            " in another order: turn on scan order, or merge them." if reordered else ": merge them."
        )
    else:
        rules = [f"{name} ({_rule(problem, encoding.links[link])})" for name, link in zip(links, scanners, strict=True)]
        remedy = f"Allow a scanner on {'link' if len(links) == 1 else 'one of links'} {_listed(rules)}."
        if counters and not scanners_alone:
            where = _listed([encoding.numbering.link_ids[link] for link in sorted(counters)])
            barred = ", but the problem is scanners only" if problem.scanners_only else ""
            remedy += f" A counter on {'link' if len(counters) == 1 else 'one of links'} {where} would also do{barred}."
    return Conflict(routes=names, links=links, explanation=f"{trouble} {remedy}")


def _rule(problem: Problem, link: Link) -> str:
    if problem.allowed_on(link) is link.allowed:
        return f"allowed: {link.allowed}"
    return f"{link.length:g} m, under the least length of {problem.min_link_length:g} m"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
