"""The CP-SAT task that frees the scanners of one area of a good layout, and solves that area exactly."""

from dataclasses import replace

import numpy as np

from nslp.observability.incidence import Mask, mask_of
from nslp.search.cpsat.proving import close_gap
from nslp.search.cpsat.solver import Settings, Tactic
from nslp.search.instance import Placement
from nslp.search.rows.first_rows import add_first_rows
from nslp.search.state.parts import split
from nslp.search.state.record import Record
from nslp.search.state.workspace import Workspace
from nslp.search.timing.clock import Deadline
from nslp.search.timing.schedule import Allowance, Steps

# Many small areas do more than a few large ones, so each gets little time, and their size adapts to it.
_SECONDS = 0.6
_FIRST_LINKS, _FEWEST_LINKS = 40.0, 8
_SHRINK, _GROW = 0.8, 1.15
# One area is a small attempt, so its failure says little.
_ATTEMPT_WEIGHT = 0.2
# A sample of the routes is enough to tell which links are near.
_ROUTES_SAMPLED = 200


def improve(workspace: Workspace, allowance: Allowance) -> Steps:
    """The area grows while CP-SAT finishes in time, and shrinks when it does not."""
    links = _FIRST_LINKS
    while True:
        if not workspace.hard or workspace.awaits_rows(allowance.deadline):
            yield False
            continue
        points = workspace.record.points
        base = points[(0, -1, -1, int(workspace.rng.integers(len(points))))[workspace.rng.integers(4)]]
        deadline = allowance.deadline.within(_SECONDS)
        allowance.judge(
            fruitful=_solve_area(workspace, base, _area(workspace, round(links)), deadline), weight=_ATTEMPT_WEIGHT
        )
        links = float(
            np.clip(links * (_SHRINK if deadline.over() else _GROW), _FEWEST_LINKS, workspace.instance.link_count)
        )
        yield True


def _area(workspace: Workspace, size: int) -> Mask:
    """The links most shared by routes that pass one random link."""
    incidence = workspace.instance.incidence
    routes = incidence.links[workspace.rng.choice(incidence.routes.values)]
    near = incidence.routes.take(workspace.rng.permutation(routes)[:_ROUTES_SAMPLED]).values
    closeness = np.bincount(near, minlength=incidence.link_count) / (incidence.links.sizes + 1.0)
    ranks = -closeness * workspace.rng.uniform(0.5, 1, len(closeness)) - 1e-9 * workspace.rng.random(len(closeness))
    return mask_of(np.argsort(ranks)[:size], incidence.link_count)


def _solve_area(workspace: Workspace, base: Placement, area: Mask, deadline: Deadline) -> bool:
    instance = workspace.instance
    fixed = (base.scanners & ~area) | instance.has_scanner
    narrowed = replace(instance, can_scan=fixed | (instance.can_scan & area))
    scanners, counters = fixed.copy(), np.zeros_like(fixed)
    deadline.clock.charge(10 * instance.work())
    for part in split(narrowed, fixed, deadline):
        start = part.instance.place(*part.narrow(base))
        local = Workspace(Record(part.instance), workspace.rng)
        local.record.offer(start)
        if np.any(part.instance.can_scan & ~part.instance.has_scanner):
            add_first_rows(local.pool, deadline)
            cap = local.record.limit if base is workspace.record.points[-1] else start.size
            while not deadline.over() and local.record.bound(cap) < local.record.score(cap):
                close_gap(local, cap, deadline, Settings(Tactic.QUICK, local.seed()))
            start = next(point for point in reversed(local.record.points) if point.size <= cap)
        part.widen(start, scanners, counters)
    return workspace.record.offer(instance.place(scanners, counters))
