"""Nested layouts, bought in phases."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from threading import Event

from nslp import _checks as checks
from nslp.front import Phase, Phasing, Status
from nslp.options import Options
from nslp.problem import Problem
from nslp.search.budget import begin_search, whole_units
from nslp.search.instance import Encoding
from nslp.search.jit.loader import ready
from nslp.search.run.phasing import PhaseSearch
from nslp.search.run.search import Search, own_threads
from nslp.search.run.weights import weighted_instance
from nslp.search.state.record import Record
from nslp.search.state.workspace import is_small
from nslp.search.timing.clock import Clock

# The best layouts for each sum alone are the plans' starting points and their bounds.
_ALONE_SHARE = 0.3
_LOADING_SHARE = 0.5


def solve_phases(
    problem: Problem, phases: Sequence[float], options: Options = Options(), *, stop: Event | None = None
) -> Phasing:
    """Find a layout for each phase, each holding the one before, with the largest sum of known shares.

    `phases` has the new money of each. What is not spent carries over, and nothing that was bought is removed, so a new
    counter never becomes a scanner. One plan is returned, whatever `options.schemes` says. `stop` is as for `solve`.
    """
    clock = Clock(options, stop)
    sums = list(accumulate(map(checks.decimal, checks.phases(phases))))
    encoding = Encoding(problem)
    instance = weighted_instance(encoding)
    caps = [whole_units(encoding, money) for money in sums]
    alone = Record(instance, caps[-1], focus=caps)
    options = replace(options, schemes=1)
    with own_threads():
        search = Search(encoding, alone, options, clock, None)
        begin_search(search, encoding, options, clock)
        deadline = clock.deadline()
        if not is_small(instance):
            # Loading the annealer could take all of this first share of a short limit.
            ready(deadline.within(_LOADING_SHARE * clock.limit), wait=True)
        search.explore(deadline.within(_ALONE_SHARE * deadline.left()))
        plans = PhaseSearch(encoding, search, caps, options, clock)
        reason = plans.run()

        total, found = instance.total_weight, []
        for money, cap, layout in zip(sums, caps, plans.best, strict=True):
            best = min(search.best_within(cap), layout, key=lambda one: (one.score, one.size))
            found.append(
                Phase(
                    budget=float(money),
                    cost=encoding.money(layout.size),
                    observed_share=(total - layout.score) / total,
                    scheme=search.scheme(layout),
                    alone_cost=encoding.money(best.size),
                    alone_share=(total - best.score) / total,
                    alone_share_upper_bound=(total - alone.bound(cap)) / total,
                    alone_scheme=search.scheme(best),
                )
            )
    return Phasing(
        status=Status.OPTIMAL if plans.proven else Status.FEASIBLE,
        stop_reason=reason,
        phases=tuple(found),
        share_sum_upper_bound=(len(caps) * total - plans.bound) / total,
        elapsed_seconds=clock.elapsed(),
    )
