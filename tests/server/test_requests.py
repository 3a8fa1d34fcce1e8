import math

import grpc
import pytest

from nslp import Options
from nslp.v1 import search_pb2
from nslp.v1.questions import METHODS, SERVICE
from tests.service import LONG, TOY, TOY_FRONT, details, first_front, hard_problem, points, request

ROUTE = {"id": "r", "links": ["a"]}


def problem(**fields):
    return {"problem": {"routes": [ROUTE], **fields}}


def violation(call, message):
    with pytest.raises(grpc.RpcError) as caught:
        call(message)
    assert caught.value.code() is grpc.StatusCode.INVALID_ARGUMENT
    (found,) = details(caught.value)["BadRequest"].field_violations
    return found


def test_unary_and_streamed_calls_give_the_papers_toy_front(server):
    answer = server.stub.Solve(request("Solve", problem=TOY))
    *before, last = (
        u.front for u in server.stub.StreamSolve(request("StreamSolve", problem=TOY)) if u.HasField("front")
    )
    assert points(answer) == points(last) == TOY_FRONT
    assert (last.status, last.stop_reason) == (search_pb2.STATUS_OPTIMAL, search_pb2.STOP_REASON_FINISHED)
    assert all(front.stop_reason == search_pb2.STOP_REASON_RUNNING for front in before)
    budget = server.stub.SolveBudget(request("SolveBudget", problem=TOY, budget=23))
    assert (budget.points[-1].cost, budget.points[-1].observed_share) == (23, 1)


@pytest.mark.parametrize(
    ("method", "fields", "field"),
    [
        ("Solve", {}, "problem"),
        ("Solve", problem(routes=[]), "problem.routes"),
        ("Solve", problem(routes=[ROUTE, ROUTE]), "problem.routes[1].id"),
        ("Solve", problem(routes=[ROUTE, {"id": " ", "links": ["a"]}]), "problem.routes[1].id"),
        ("Solve", problem(routes=[{"id": "r"}]), "problem.routes[0].links"),
        ("Solve", problem(routes=[{"id": "r", "links": ["a", ""]}]), "problem.routes[0].links[1]"),
        ("Solve", problem(routes=[{**ROUTE, "flow": math.inf}]), "problem.routes[0].flow"),
        ("Solve", problem(scanner_cost=math.nan), "problem.scanner_cost"),
        ("Solve", problem(links=[{"id": "a", "counter_cost": -1}]), "problem.links[0].counter_cost"),
        ("Solve", problem(links=[{"id": "a", "allowed": 9}]), "problem.links[0].allowed"),
        ("Solve", problem(links=[{"id": "a", "existing": -1}]), "problem.links[0].existing"),
        ("Solve", problem(targets=7), "problem.targets"),
        ("Solve", problem(target_routes=["x"]), "problem.target_routes[0]"),
        ("Solve", {**problem(), "options": {"time_limit": math.nan}}, "options.time_limit"),
        ("Solve", {**problem(), "options": {"time_limit": 3601}}, "options.time_limit"),
        ("Solve", {**problem(), "options": {"schemes": 0}}, "options.schemes"),
        ("Solve", {**problem(), "options": {"schemes": 101}}, "options.schemes"),
        ("Solve", {**problem(), "options": {"warm_start": [{"scanners": [""]}]}}, "options.warm_start[0].scanners[0]"),
        ("SolveBudget", problem(), "budget"),
        ("SolveBudget", {**problem(), "budget": -1}, "budget"),
        ("SolvePhases", problem(), "phases"),
        ("SolvePhases", {**problem(), "phases": [1, -1]}, "phases[1]"),
        ("Replace", problem(), "layout"),
        ("Replace", {**problem(), "layout": {}, "rule": 3}, "rule"),
        ("Replace", {**problem(), "layout": {}, "max_ways": 100_001}, "max_ways"),
        ("Check", {**problem(), "layout": {"scanners": ["a"], "counters": ["a"]}}, "layout.counters"),
        (
            "EstimateFlows",
            {**problem(), "readings": {"counters": [{"link": "a", "total": math.nan}]}},
            "readings.counters[0].total",
        ),
    ],
)
def test_a_bad_request_names_its_field(server, method, fields, field):
    assert violation(getattr(server.stub, method), METHODS[method].request(**fields)).field == field


def test_bytes_that_are_no_request_are_an_invalid_argument(server):
    assert violation(server.channel.unary_unary(f"/{SERVICE}/Solve"), b"\xff\xff\xff").field == "request"


def test_a_huge_id_does_not_overflow_the_status(server):
    route = {"id": "\N{AUTOMOBILE}" * 50_000, "links": ["a"]}
    found = violation(server.stub.Greedy, METHODS["Greedy"].request(**problem(routes=[route, route])))
    assert found.description.endswith("list each id once")


def test_size_limits_are_refused_without_waiting_for_a_worker(server):
    running = server.stub.StreamSolve(request("StreamSolve", problem=hard_problem(), options=LONG))
    first_front(running)
    routes = METHODS["Solve"].request()
    routes.MergeFromString(METHODS["Solve"].request(**problem(routes=[{}])).SerializeToString() * 1_000_001)
    links = METHODS["Solve"].request(**problem(routes=[{"id": "r", "links": map(str, range(100_001))}]))
    assert "--max-routes" in violation(server.stub.Solve, routes).description
    assert "--max-links" in violation(server.stub.Solve, links).description
    assert running.cancel()


def test_requests_may_pass_grpcs_default_size_but_not_the_servers(server):
    large = METHODS["Greedy"].request(**problem(routes=[{"id": "r" * 5 * 2**20, "links": ["a"]}]))
    assert list(server.stub.Greedy(large).layout.scanners) == ["a"]
    with pytest.raises(grpc.RpcError) as caught:
        server.channel.unary_unary(f"/{SERVICE}/Solve")(bytes(256 * 2**20 + 1))
    assert caught.value.code() is grpc.StatusCode.RESOURCE_EXHAUSTED


def test_a_warm_start_is_checked_not_trusted(server):
    message = request("Solve", problem=TOY, options=Options())
    message.options.warm_start.add(scanners=["1"])
    message.options.warm_start.add(counters=["no such link"])
    assert points(server.stub.Solve(message)) == TOY_FRONT
