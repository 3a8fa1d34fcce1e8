"""One small study of each kind, written out in full, with ids that look like a formula, markup and a number."""

from dataclasses import replace

import nslp
from nslp.audit.results import Audit, Confusion, Failure, ScanGroup
from nslp.report import Study

FORMULA, MARKUP, PADDED, SPARE = "=1+1", "</script><img src=x>$data", "007", "Straße"

PROBLEM = nslp.Problem(
    [
        nslp.Route("r1", [FORMULA], origin="1", destination="2", flow=10),
        nslp.Route("r2", [FORMULA, MARKUP], origin="1", destination="3", flow=20),
        nslp.Route("r3", [FORMULA, MARKUP, PADDED], origin="1", destination="4", flow=70),
    ],
    [nslp.Link(PADDED, existing="counter", scanner_cost=50), nslp.Link(MARKUP, counter_cost=0.2)],
    scanner_cost=100,
    counter_cost=0.1,
)
NETWORK = nslp.Network(
    {
        FORMULA: nslp.Road("1", "2", ((13.0, 60.0), (13.02, 60.0))),
        MARKUP: nslp.Road("2", "3", ((13.02, 60.0), (13.02, 60.01))),
        PADDED: nslp.Road("3", "4", ((13.02, 60.01), (13.01, 60.012), (13.0, 60.01))),
        SPARE: nslp.Road("4", "1"),
    },
    geographic=True,
)

_COUNTERS = nslp.Scheme([], [PADDED, FORMULA, MARKUP], nslp.ErrorGrowth(1.5, 1.25))
_FRONT = nslp.Front(
    status=nslp.Status.FEASIBLE,
    stop_reason=nslp.StopReason.TIME_LIMIT,
    points=(
        nslp.Point(
            cost=0.3,
            sensor_count=3,
            proven=True,
            cost_lower_bound=0.3,
            schemes=(_COUNTERS,),
            schemes_exhausted=True,
            shared=nslp.Layout([], _COUNTERS.counters),
        ),
        nslp.Point(
            cost=150,
            sensor_count=2,
            proven=False,
            cost_lower_bound=120,
            schemes=(nslp.Scheme([PADDED, FORMULA]), nslp.Scheme([PADDED, MARKUP])),
            schemes_exhausted=False,
            shared=nslp.Layout([PADDED]),
        ),
    ),
    cost_lower_bound=0.3,
    sensor_count_lower_bound=2,
    greedy=nslp.Baseline(cost=250, sensor_count=3),
    elapsed_seconds=1.5,
)
_INFEASIBLE = nslp.Front(
    status=nslp.Status.INFEASIBLE,
    stop_reason=nslp.StopReason.FINISHED,
    conflicts=(nslp.Conflict(routes=("r1", "r2"), links=(MARKUP,), explanation=f"{MARKUP} takes no sensor"),),
)
_BUDGET = nslp.BudgetFront(
    status=nslp.Status.OPTIMAL,
    stop_reason=nslp.StopReason.FINISHED,
    points=tuple(
        nslp.BudgetPoint(
            cost=cost,
            observed_share=share,
            sensor_count=len(counters),
            proven=True,
            share_upper_bound=share,
            schemes=(nslp.Scheme([], counters),),
            schemes_exhausted=True,
            shared=nslp.Layout([], counters),
        )
        for cost, share, counters in [(0, 0.7, [PADDED]), (0.2, 0.9, [PADDED, MARKUP])]
    ),
    share_upper_bound=0.9,
    elapsed_seconds=0.25,
)
_AUDIT = Audit(
    layout=nslp.Layout([FORMULA], [PADDED]),
    observable=False,
    targets_observed=False,
    observed_share=0.7,
    observed_routes=("r3",),
    unobserved_routes=("r1", "r2"),
    observed_od_pairs=(("1", "4"),),
    unobserved_od_pairs=(("1", "2"), ("1", "3")),
    observed_links=(PADDED, FORMULA),
    unobserved_links=(MARKUP,),
    confusions=(Confusion(routes=("r1", "r2"), missing_readings=1),),
    unsplit_groups=(ScanGroup(scanners=(FORMULA,), routes=("r1", "r2", "r3")),),
    failures=tuple(
        Failure(
            link=link,
            sensor=sensor,
            redundant=False,
            lost_share=share,
            lost_route_count=len(routes),
            lost_od_pair_count=len(pairs),
            lost_link_count=1,
            lost_routes=routes,
            lost_od_pairs=pairs,
            lost_links=(link,),
        )
        for link, sensor, share, routes, pairs in [
            (PADDED, nslp.Sensor.COUNTER, 0.7, ("r3",), (("1", "4"),)),
            (FORMULA, nslp.Sensor.SCANNER, 0.0, (), ()),
        ]
    ),
    error_growth=nslp.ErrorGrowth(1.0, 1.0),
)

STUDIES = {
    name: Study(result, PROBLEM, NETWORK)
    for name, result in {"solve": _FRONT, "infeasible": _INFEASIBLE, "budget": _BUDGET, "check": _AUDIT}.items()
}
STUDIES["replace"] = Study(_FRONT, PROBLEM, NETWORK, restricted=True)

# What version 2 of the saved result added.
STREET = '=Via "Costa", <b>'
_NAMED = replace(NETWORK, roads={**NETWORK.roads, FORMULA: replace(NETWORK.roads[FORMULA], name=STREET, length=1112.5)})
_MEASURED = replace(PROBLEM, links=[*PROBLEM.links, nslp.Link(FORMULA, length=1112.5)], min_link_length=5)
_PLAN = nslp.Phasing(
    status=nslp.Status.FEASIBLE,
    stop_reason=nslp.StopReason.TIME_LIMIT,
    phases=tuple(
        nslp.Phase(
            budget=budget,
            cost=cost,
            observed_share=share,
            scheme=scheme,
            alone_cost=cost,
            alone_share=share,
            alone_share_upper_bound=1,
            alone_scheme=scheme,
        )
        for budget, cost, share, scheme in [
            (0.25, 0.2, 0.9, nslp.Scheme([], [PADDED, MARKUP])),
            (0.25, 0.2, 0.9, nslp.Scheme([], [PADDED, MARKUP])),
            (60, 50.3, 1, nslp.Scheme([PADDED], [FORMULA, MARKUP])),
        ]
    ),
    share_sum_upper_bound=3,
    elapsed_seconds=2,
)
LATER_STUDIES = {
    "phases": Study(_PLAN, _MEASURED, _NAMED),
    "survive": Study(replace(_FRONT, critical_links=(PADDED,)), replace(_MEASURED, survive_failure=True), _NAMED),
    "budget": Study(
        replace(_BUDGET, reachable_share=0.9, conflicts=_INFEASIBLE.conflicts),
        replace(_MEASURED, routes=[*PROBLEM.routes, nslp.Route("idle", [MARKUP])]),
        _NAMED,
    ),
    "check": Study(replace(_AUDIT, survives_failure=False, critical_links=(PADDED,)), _MEASURED, _NAMED),
}
