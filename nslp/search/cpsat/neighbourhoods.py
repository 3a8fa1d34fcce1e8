"""The CP-SAT task that frees the scanners of one area of a good layout, and solves that area exactly."""

from dataclasses import replace

import numpy as np

from nslp.observability.incidence import Mask, mask_of
from nslp.search.cpsat.model import Tactic
from nslp.search.cpsat.proving import close_gap
from nslp.search.instance import Placement
from nslp.search.rows.first_rows import seed
from nslp.search.state.parts import split
from nslp.search.state.record import Record
from nslp.search.state.workspace import Workspace
from nslp.search.timing.clock import Span
from nslp.search.timing.schedule import Steps, Turn

_SECONDS = 0.6


def improve(work: Workspace, turn: Turn) -> Steps:
    """The area grows while CP-SAT finishes in time, and shrinks when it does not."""
    links = 40.0
    while True:
        if not work.hard or work.awaits_rows(turn.span):
            yield False
            continue
        points = work.record.points
        base = points[(0, -1, -1, int(work.rng.integers(len(points))))[work.rng.integers(4)]]
        span = turn.span.within(_SECONDS)
        turn.judge(fruitful=_solve_area(work, base, _area(work, round(links)), span), weight=0.2)
        links = float(np.clip(links * (0.8 if span.over() else 1.15), 8, work.instance.link_count))
        yield True


def _area(work: Workspace, size: int) -> Mask:
    """The links most shared by routes that pass one random link."""
    incidence = work.instance.incidence
    routes = incidence.links[work.rng.choice(incidence.routes.values)]
    near = incidence.routes.take(work.rng.permutation(routes)[:200]).values
    closeness = np.bincount(near, minlength=incidence.link_count) / (incidence.links.sizes + 1.0)
    ranks = -closeness * work.rng.uniform(0.5, 1, len(closeness)) - 1e-9 * work.rng.random(len(closeness))
    return mask_of(np.argsort(ranks)[:size], incidence.link_count)


def _solve_area(work: Workspace, base: Placement, area: Mask, span: Span) -> bool:
    instance = work.instance
    fixed = (base.scanners & ~area) | instance.has_scanner
    narrowed = replace(instance, can_scan=fixed | (instance.can_scan & area))
    scanners, counters = fixed.copy(), np.zeros_like(fixed)
    span.clock.charge(10 * instance.work())
    for part in split(narrowed, fixed, span):
        start = part.instance.place(*part.narrow(base))
        local = Workspace(Record(part.instance), work.rng)
        local.record.offer(start)
        if np.any(part.instance.can_scan & ~part.instance.has_scanner):
            seed(local.pool, span)
            cap = local.record.limit if base is work.record.points[-1] else start.size
            while not span.over() and local.record.bound(cap) < local.record.score(cap):
                close_gap(local, cap, span, Tactic.QUICK)
            start = next(point for point in reversed(local.record.points) if point.size <= cap)
        part.widen(start, scanners, counters)
    return work.record.offer(instance.place(scanners, counters))
