"""The paper's second level: replacing scanners of a given layout by counters."""

from dataclasses import replace as changed
from threading import Event

import numpy as np

from nslp import _checks as checks
from nslp.bilevel.results import Replacement, Rule, Way, Ways
from nslp.errors import InputError
from nslp.layout import Layout
from nslp.observability.groups import UNSCANNED
from nslp.observability.incidence import Mask, mask_of
from nslp.options import Options
from nslp.problem import Problem
from nslp.search.cpsat.model import Model
from nslp.search.cpsat.solver import Settings, Tactic
from nslp.search.instance import Encoding, Instance
from nslp.search.rows.distinctness import (
    group_rows,
)
from nslp.search.rows.first_rows import add_first_rows
from nslp.search.rows.pool import RowPool
from nslp.search.rows.rank_cuts import rank_cuts
from nslp.search.rows.relaxation import Relaxation
from nslp.search.solve import find_front
from nslp.search.state.first_layouts import completed
from nslp.search.state.record import Record
from nslp.search.timing.clock import Clock, Deadline

_REJECTS_A_ROUND = 20
_CUTS_A_CANDIDATE = 10


def replace(
    problem: Problem,
    layout: Layout,
    options: Options = Options(),
    *,
    rule: Rule = Rule.EXACT,
    list_up_to: int = 0,
    max_ways: int = 1000,
    stop: Event | None = None,
) -> Replacement:
    """Find the front of the layouts that keep a subset of `layout`'s scanners, with counters wherever allowed.

    All of those scanners together must meet the rule. Counters are chosen afresh, and existing sensors stay.

    It also lists, for 1 to `list_up_to` scanners, up to `max_ways` ways each to replace that many. The lists get at
    most half of the time.
    """
    clock = Clock(options, stop)
    rule = checks.choice("rule", rule, Rule)
    list_up_to, max_ways = checks.whole("list_up_to", list_up_to, 0), checks.whole("max_ways", max_ways, 1)
    encoding = Encoding(problem)
    instance = _restricted(encoding, layout, rule)
    record = Record(instance)
    if (start := completed(instance, instance.can_scan)) is None:
        raise InputError("layout.scanners", "no counters can make these scanners observe every route; add scanners")
    if not record.offer(start):
        raise InputError("layout.scanners", "scanned routes share a signature; add scanners, or use the exact rule")

    deadline = clock.deadline().within(clock.limit / 2)
    pool = RowPool(instance)
    if list_up_to:
        add_first_rows(pool, deadline)
    sizes = range(1, min(list_up_to, int(np.count_nonzero(instance.can_scan & ~instance.has_scanner))) + 1)
    ways = tuple(_list_ways(encoding, pool, size, max_ways, deadline, record) for size in sizes)
    return Replacement(front=find_front(encoding, record, options, clock, None), ways=ways)


def _restricted(encoding: Encoding, layout: Layout, rule: Rule) -> Instance:
    instance = encoding.instance
    if instance.totals is not None:
        raise InputError("problem.targets", "replacement keeps every route known; leave the targets out, or use solve")
    if encoding.problem.survive_failure:
        raise InputError(
            "problem.survive_failure", "replacement does not plan for failures; leave it out, or use solve"
        )
    scanners = encoding.numbering.masks(layout)[0] | instance.has_scanner
    if barred := encoding.numbering.ids(scanners & ~instance.can_scan):
        raise InputError("layout.scanners", f"link {barred[0]!r} allows no scanner; remove it, or change its rule")
    return changed(instance, can_scan=scanners, lone_routes=rule is Rule.PAPER)


def _list_ways(encoding: Encoding, pool: RowPool, size: int, most: int, deadline: Deadline, record: Record) -> Ways:
    """Enumerate scanner sets with CP-SAT. Counters follow from them, so the model needs none."""
    if deadline.over():
        return Ways(replaced=size, ways=(), complete=False)
    instance, numbering = pool.instance, encoding.numbering
    relaxation = Relaxation.of(pool, counters=False)
    variables = pool.variables
    needs_counter = variables.needs_counter.all
    if not instance.lone_routes:
        # Counters are not counted here, and a free variable would list each set many times.
        relaxation.lower[needs_counter] = relaxation.upper[needs_counter]
    model = Model(relaxation)
    kept = int(np.count_nonzero(instance.can_scan)) - size
    model.between(mask_of(variables.scanner.numbers, variables.count).astype(np.int64), kept, kept)
    found: dict[tuple[int, ...], Way] = {}
    fresh: list[tuple[int, ...]] = []
    rejects = 0

    def judge(values: Mask) -> bool:
        nonlocal rejects
        scanners = values[variables.scanner.all]
        space = instance.blind_space(scanners)
        rows = rank_cuts(variables, space, space.free, scanners, _CUTS_A_CANDIDATE)
        rows += group_rows(variables, space.leaders, scanners, ~values[needs_counter] & (space.leaders != UNSCANNED))
        pool.add(rows)
        rejects += bool(rows)
        if not rows:
            removed = instance.can_scan & ~scanners
            placement = instance.place(scanners, mask_of(space.basis, instance.link_count))
            record.offer(placement)
            layout = Layout(numbering.ids(placement.scanners), numbering.ids(placement.counters))
            fresh.append(tuple(np.flatnonzero(removed).tolist()))
            found[fresh[-1]] = Way(removed=numbering.ids(removed), layout=layout, cost=encoding.money(placement.score))
        return len(found) > most or rejects >= _REJECTS_A_ROUND

    complete = False
    while not (complete or len(found) > most or deadline.over()):
        rejects = 0
        complete = model.solve(Settings(Tactic.LIST), deadline, judge).exhausted
        while fresh:
            model.clause(fresh.pop())
    return Ways(replaced=size, ways=tuple(found[removed] for removed in sorted(found)[:most]), complete=complete)
