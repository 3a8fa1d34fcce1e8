"""Deadlines, cancelling, crashes and load. A suspended worker stands for one that is stuck in native code."""

import os

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from nslp import Layout
from nslp.v1 import search_pb2, solve_pb2
from nslp_server.failure import _trim
from tests import brute
from tests.service import (
    LONG,
    TOY,
    TOY_FRONT,
    Server,
    details,
    first_front,
    gone,
    hard_problem,
    points,
    request,
    wait_for,
)


def long_stream(server, **call):
    return server.stub.StreamSolve(request("StreamSolve", problem=hard_problem(), options=LONG), **call)


def assert_valid(front):
    scheme = front.points[0].schemes[0]
    assert all(brute.known(hard_problem(), set(scheme.scanners), scheme.counters))


def assert_still_serves(server):
    assert points(server.stub.Solve(request("Solve", problem=TOY))) == TOY_FRONT


def test_a_search_answers_before_its_deadline(server):
    front = server.stub.Solve(request("Solve", problem=hard_problem(), options=LONG), timeout=2)
    assert front.stop_reason == search_pb2.STOP_REASON_TIME_LIMIT
    assert_valid(front)


def test_a_stuck_worker_still_yields_its_front_by_the_deadline_and_is_replaced(server):
    stream, worker = long_stream(server, timeout=3), server.worker()
    first_front(stream)
    worker.suspend()
    last = list(stream)[-1].front
    assert last.stop_reason == search_pb2.STOP_REASON_TIME_LIMIT
    assert_valid(last)
    assert_still_serves(server)
    assert gone([worker])


def test_cancelling_frees_the_worker(server):
    stream = long_stream(server)
    first_front(stream)
    stream.cancel()
    assert_still_serves(server)


def test_a_cancelled_call_that_cannot_stop_loses_its_worker(server):
    worker = server.worker("check")
    worker.suspend()
    call = server.stub.Greedy.future(request("Greedy", problem=TOY))
    wait_for(lambda: server.metric("nslp_workers", pool="quick", state="busy"))
    call.cancel()
    assert len(server.stub.Greedy(request("Greedy", problem=TOY)).layout.scanners) == 5
    assert gone([worker])


def test_a_crash_fails_only_its_own_call_which_keeps_its_front(server):
    worker = server.worker()
    before = worker.cpu_times().user
    doomed = server.stub.Solve.future(request("Solve", problem=hard_problem(), options=LONG))
    wait_for(lambda: worker.cpu_times().user > before + 1)
    queued = server.stub.Solve.future(request("Solve", problem=TOY))
    wait_for(lambda: server.metric("nslp_queued_calls"))
    worker.kill()
    assert doomed.code() is grpc.StatusCode.INTERNAL
    assert details(doomed)["ErrorInfo"].reason == "WORKER_CRASHED"
    assert_valid(details(doomed)["SolveResponse"])
    assert points(queued.result()) == TOY_FRONT


def test_a_front_is_trimmed_to_fit_a_status_and_stays_true():
    ids = [f"link{at}" for at in range(60)]
    point = {"schemes": [{"scanners": ids}, {"counters": ids}], "schemes_exhausted": True}
    front = solve_pb2.SolveResponse(status="STATUS_OPTIMAL", points=[{**point, "cost": cost} for cost in range(30)])
    assert _trim(front)
    assert front.ByteSize() < 4000
    assert (front.status, front.points[0].cost, front.points[-1].cost) == (search_pb2.STATUS_FEASIBLE, 0, 29)
    assert all(not point.schemes_exhausted and point.shared.scanners == ids for point in front.points)
    assert not _trim(solve_pb2.SolveResponse(points=[{"schemes": [{"scanners": ids * 20}]}]))


def test_a_full_queue_refuses_with_a_hint_while_quick_calls_and_health_answer(server):
    running = long_stream(server)
    first_front(running)
    server.worker().suspend()
    queued = [server.stub.StreamSolve(request("StreamSolve", problem=TOY)) for _ in range(2)]
    assert all(next(stream).progress.queued for stream in queued)
    refused = server.stub.Solve.future(request("Solve", problem=TOY))
    assert refused.code() is grpc.StatusCode.RESOURCE_EXHAUSTED
    assert details(refused)["ErrorInfo"].reason == "QUEUE_FULL"
    assert details(refused)["RetryInfo"].retry_delay.seconds >= 1

    health = health_pb2_grpc.HealthStub(server.channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health.SERVING
    assert server.stub.Check(request("Check", problem=TOY, layout=Layout(["1", "3", "6", "4", "2"]))).observable

    queued[0].cancel()
    wait_for(lambda: server.metric("nslp_queued_calls") == 1)
    server.worker().resume()
    running.cancel()
    assert points(list(queued[1])[-1].front) == TOY_FRONT


def test_a_reader_that_stalls_holds_no_worker_and_gets_the_latest_front(server):
    # With a window this small the server cannot write until the client reads.
    options = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1), ("grpc.enable_http_proxy", 0)]
    with grpc.insecure_channel(server.address, options) as channel:
        message = request("StreamSolve", problem=hard_problem(), options=LONG)
        message.options.time_limit = 1.5
        stream = type(server.stub)(channel).StreamSolve(message)
        next(stream)
        assert_still_serves(server)
        updates = list(stream)
    assert len(updates) <= 3
    assert updates[-1].front.stop_reason == search_pb2.STOP_REASON_TIME_LIMIT


def test_a_worker_over_its_memory_cap_fails_its_call_and_no_worker_outlives_a_killed_server():
    with Server("--worker-memory-mib", 10, "--cores", 1) as server:
        with pytest.raises(grpc.RpcError) as caught:
            list(long_stream(server))
        assert caught.value.code() is grpc.StatusCode.RESOURCE_EXHAUSTED
        assert details(caught.value)["ErrorInfo"].reason == "MEMORY_CAP"
        wait_for(lambda: server.events("worker_replaced") and len(server.children()) == 2)
        workers = psutil.Process(server.process.pid).children(recursive=True)
        if hasattr(os, "sched_getaffinity"):
            assert len({cpu for worker in workers for cpu in worker.cpu_affinity()}) == 1
        server.process.kill()
        wait_for(lambda: gone(workers))
