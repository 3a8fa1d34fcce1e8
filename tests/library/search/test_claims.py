"""A fault in a solver never passes as a proof, and a budget says what holds it back."""

import numpy as np
import pytest

from nslp import Link, Options, Problem, Route, Status, solve, solve_budget
from nslp.formats import example
from nslp.search.cpsat import solver
from nslp.search.instance import Encoding
from nslp.search.state.record import Record
from nslp.search.state.staircase import IMPOSSIBLE
from tests import brute, fuzz

TOY = Problem(example("toy").routes, scanner_cost=10, counter_cost=1)


def test_one_price_of_six_places_leaves_a_budget_right():
    """Its factors pass 2^31. With CP-SAT 9.15's presolve, 23,300 was proven to be the least that makes all known."""
    flows = {"pqs": 190, "pst": 70, "qt": 290, "r": 270, "s": 130, "st": 30, "t": 160}
    prices = {"p": (4400, 500), "q": (7400, 1300), "r": (6300, 1800), "s": (6000, 666.666667), "t": (7600, 800)}
    problem = Problem(
        [Route(path, list(path), flow=flow) for path, flow in flows.items()],
        [Link(link, scanner_cost=scanner, counter_cost=counter) for link, (scanner, counter) in prices.items()],
    )
    front = solve_budget(problem, 30_000, Options(work_limit=10, schemes=1))
    assert [point.cost for point in front.points] == [0, 1800, 11800, 13600, 19300, 21100]


def test_presolve_never_sees_large_factors(monkeypatch):
    seen, real = [], solver._solve

    def watch(model, parameters, *rest):
        rows = [row.linear for row in model.proto.constraints if row.has_linear()]
        rows += [model.proto.objective] if model.proto.has_objective() else []
        seen.append((max(sum(map(abs, row.coeffs)) for row in rows), parameters["cp_model_presolve"]))
        return real(model, parameters, *rest)

    monkeypatch.setattr(solver, "_solve", watch)
    for seed in range(12):
        fuzz.check(seed)
    assert {(factors > 2**24, presolved) for factors, presolved in seen} == {
        (True, False),
        (False, True),
        (False, False),
    }


def test_a_false_proof_by_presolve_is_caught_by_the_second_solve(monkeypatch, caplog):
    real = solver._solve

    def faulty(model, parameters, *rest):
        if parameters["cp_model_presolve"]:
            return solver.Outcome(IMPOSSIBLE, exhausted=True)
        return real(model, parameters, *rest)

    monkeypatch.setattr(solver, "_solve", faulty)
    options = Options(work_limit=10, schemes=1)
    fuzz.assert_front_holds(solve(TOY, options), brute.valid_layouts(TOY), options, finished=True)
    assert "false proof" in caplog.text


@pytest.mark.parametrize("layout_first", [False, True])
@pytest.mark.parametrize(
    "claim", [lambda record: record.bound_below({record.limit: 61}), lambda record: record.bound_sum(1, 1, 67)]
)
def test_a_bound_above_a_layout_drops_every_bound(claim, layout_first):
    instance = Encoding(TOY).instance
    record, shown = Record(instance), Record(instance)
    record.bound_below({3: IMPOSSIBLE})
    layout = instance.place(np.arange(instance.link_count) < 6, instance.has_counter)
    steps = [lambda: claim(record), lambda: record.offer(layout)]
    for step in steps[::-1] if layout_first else steps:
        shown.adopt_bounds(record)
        step()
    shown.adopt_bounds(record)
    assert (record.faults, record.proven(), record.least_size(), shown.least_size()) == (1, [False], 0, 0)


def test_a_warm_start_exposes_a_false_bound(monkeypatch):
    starts = [point.schemes[0] for point in solve(TOY).points]
    monkeypatch.setattr(
        "nslp.search.solve.bound_front", lambda record, **_: record.bound_below({record.limit: 31, 3: IMPOSSIBLE})
    )
    front = solve(TOY, Options(time_limit=0, warm_start=starts))
    assert (front.status, front.cost_lower_bound) == (Status.FEASIBLE, 0)
    assert not any(point.proven for point in front.points)


def test_a_budget_names_the_site_rules_that_hold_it_back():
    routes = [Route("r1", ["a", "b"], flow=30), Route("r2", ["a", "c"], flow=30), Route("r3", ["d"], flow=20)]
    front = solve_budget(Problem(routes, [Link("b", allowed="none"), Link("c", allowed="none")]), 1e6)
    assert front.reachable_share == front.points[-1].observed_share == 0.25
    assert [(conflict.routes, conflict.links) for conflict in front.conflicts] == [(("r1", "r2"), ("b", "c"))]
