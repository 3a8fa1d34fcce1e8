import asyncio
import dataclasses
import functools
import inspect
import itertools
import socket
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

import nslp
import nslp_client
from nslp import InputError, Layout, Link, Options, Rule, Status, StopReason
from nslp.flows.readings import CounterTotal, GroupTotal, Readings
from nslp.v1.questions import METHODS
from nslp_client import AsyncClient, Client, ServiceError
from tests import brute
from tests.service import LONG, TOY, TOY_FRONT, hard_problem, points, wait_for
from tests.traffic import field_survey, grid_problem

SCANNED = Layout(["1", "3", "6", "4", "2"])


@functools.cache
def local(function, *arguments):
    return function(*arguments)


@pytest.fixture
def client(server):
    with Client(server.address) as client:
        yield client


@pytest.fixture(params=["library", "sync", "asyncio"])
def api(request, server, client):
    """The three ways to call, behind one face."""

    class Awaited:
        def __getattr__(self, name):
            async def call(*args, **kwargs):
                async with AsyncClient(server.address) as client:
                    return await getattr(client, name)(*args, **kwargs)

            return lambda *args, **kwargs: asyncio.run(call(*args, **kwargs))

    return {"library": nslp, "sync": client, "asyncio": Awaited()}[request.param]


def test_every_method_gives_the_librarys_answer(api):
    assert points(api.solve(TOY)) == TOY_FRONT
    shares = [(point.cost, point.observed_share) for point in api.solve_budget(TOY, 12).points]
    assert shares == [(cost, pytest.approx(float(-share))) for cost, share in brute.budget_front(TOY, 12)]
    plan, own = api.solve_phases(TOY, [6, 6]), local(nslp.solve_phases, TOY, (6, 6))
    assert (plan.status, [phase.budget for phase in plan.phases]) == (Status.OPTIMAL, [6, 12])
    assert sum(phase.observed_share for phase in plan.phases) == pytest.approx(own.share_sum_upper_bound)
    assert api.greedy(TOY).layout == SCANNED
    assert [len(size.ways) for size in api.replace(TOY, SCANNED, rule=Rule.PAPER, list_up_to=3).ways] == [2, 3, 2]
    layout, readings = Layout(["1"], ["4"]), Readings([GroupTotal(["1"], 10)], [CounterTotal("4", 3)])
    assert api.check(TOY, layout) == nslp.check(TOY, layout)
    flows = api.estimate_flows(TOY, layout, readings)
    assert flows == nslp.estimate_flows(TOY, layout, readings)
    assert (flows.routes["r1"].value, flows.routes["r2"].high, flows.routes["r3"].high) == (3, 7, None)


def test_a_survey_and_a_simulation_cross_the_wire_whole(api):
    problem = grid_problem(size=3)
    links = sorted({link for route in problem.routes for link in route.links})
    layout = Layout(links[:9], links[9:])
    _, reads, counts = field_survey(problem, layout, 0)
    stated = {"read_rates": {links[0]: 0.9}, "counter_error": 0.03}
    readings = nslp.tally_plates(problem, layout, reads, period=3600).readings(counts, **stated)
    flows = api.estimate_flows(problem, layout, readings)
    assert (flows.modelled, len(flows.periods), bool(flows.travel_times)) == (True, 3, True)
    assert dataclasses.asdict(flows) == dataclasses.asdict(local(nslp.estimate_flows, problem, layout, readings))
    conditions = nslp.Conditions(surveys=1, misread_rate=0)
    assert api.simulate(problem, (layout,), conditions) == local(nslp.simulate, problem, (layout,), conditions)


def test_infeasible_is_an_answer_and_bad_input_an_input_error(api):
    front = api.solve(dataclasses.replace(TOY, links=[Link(link, allowed="none") for link in "1234567"]))
    assert (front.status, bool(front.conflicts)) == (Status.INFEASIBLE, True)
    with pytest.raises(InputError) as caught:
        api.estimate_flows(TOY, SCANNED, Readings(counters=[CounterTotal("7", 1)]))
    assert caught.value.field == "readings.counters[0].link"


def test_stop_returns_the_best_front_so_far(api):
    stop, seen = threading.Event(), []
    front = api.solve(hard_problem(), LONG, on_front=lambda front: (seen.append(front), stop.set()), stop=stop)
    assert (seen[0].stop_reason, front.stop_reason) == (StopReason.RUNNING, StopReason.INTERRUPTED)
    assert front.points[0].cost <= seen[0].points[0].cost


def test_a_stopped_search_reports_its_whole_time_not_that_of_its_last_front(client):
    stop, fronts = threading.Event(), []
    searching = client.stream_solve(hard_problem(), LONG, stop=stop)
    fronts.append(next(searching))
    began = time.monotonic()
    time.sleep(0.5)
    waited = time.monotonic() - began
    stop.set()
    fronts += searching
    assert fronts[-1].stop_reason is StopReason.INTERRUPTED
    assert fronts[-1].elapsed_seconds >= waited


@pytest.mark.parametrize(
    ("name", "arguments", "field"),
    [
        ("solve", [TOY.routes], "problem"),
        ("solve_budget", [TOY.routes, 1], "problem"),
        ("solve_phases", [TOY.routes, [1]], "problem"),
        ("greedy", [TOY.routes], "problem"),
        ("check", [TOY.routes, SCANNED], "problem"),
        ("check", [TOY, ["1"]], "layout"),
        ("replace", [TOY, ["1"]], "layout"),
        ("estimate_flows", [TOY, SCANNED, {}], "readings"),
    ],
)
def test_the_library_and_the_client_name_an_argument_of_the_wrong_type(client, name, arguments, field):
    for api in (nslp, client):
        with pytest.raises(InputError, match=f"give an nslp.{field.title()}") as caught:
            getattr(api, name)(*arguments)
        assert caught.value.field == field


def test_completion_offers_the_names_that_load_on_first_use():
    assert {"solve", "Problem"} <= set(dir(nslp))
    assert {"Client", "Tls"} <= set(dir(nslp_client))


def test_both_clients_take_the_librarys_arguments():
    for name in {method.function for method in METHODS.values()}:
        library, sync, awaited = (inspect.signature(getattr(api, name)) for api in (nslp, Client, AsyncClient))
        assert sync == awaited
        streams = any(method.update for method in METHODS.values() if method.function == name)
        expected = [part for part in library.parameters if streams or part != "stop"]
        assert list(sync.parameters) == ["self", *expected, "timeout"]


def test_a_stream_ends_with_the_answer_and_closing_it_frees_the_worker(client):
    stream = client.stream_solve(hard_problem(), LONG)
    assert next(stream).stop_reason is StopReason.RUNNING
    stream.close()
    assert points(list(client.stream_solve(TOY))[-1]) == TOY_FRONT
    assert list(client.stream_solve_budget(TOY, 23))[-1].points[-1].observed_share == 1


def test_a_slow_reader_skips_to_the_latest_front(client):
    stream = client.stream_solve(hard_problem(), Options(time_limit=1, cores=1))
    next(stream)
    wait_for(lambda: all(thread.name != "nslp-call" for thread in threading.enumerate()))
    assert [front.stop_reason for front in stream] == [StopReason.TIME_LIMIT]


def test_cancelling_a_task_cancels_its_call(server):
    async def scenario():
        async with AsyncClient(server.address) as client:
            started = asyncio.Event()
            task = asyncio.create_task(client.solve(hard_problem(), LONG, on_front=lambda _: started.set()))
            await started.wait()
            task.cancel()
            budget = [front async for front in client.stream_solve_budget(TOY, 23)]
            return budget[-1], [front async for front in client.stream_solve(TOY)][-1]

    budget, front = asyncio.run(scenario())
    assert (budget.points[-1].cost, points(front)) == (23, TOY_FRONT)


def test_a_crash_raises_with_the_best_front(server, client):
    worker, stream = server.worker(), client.stream_solve(hard_problem(), LONG)
    first = next(stream)
    worker.kill()
    with pytest.raises(ServiceError) as caught:
        list(stream)
    assert (caught.value.code, caught.value.reason) == ("INTERNAL", "WORKER_CRASHED")
    assert caught.value.front.points[0].cost <= first.points[0].cost


def test_a_dead_replica_is_passed_over_and_alone_is_an_error(server):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        dead = f"127.0.0.1:{held.getsockname()[1]}"
        with Client([dead, server.address]) as client:
            assert all(client.greedy(TOY).layout == SCANNED for _ in range(3))
        with Client(dead) as client, pytest.raises(ServiceError, match=dead) as caught:
            client.solve(TOY)
    assert caught.value.code == "UNAVAILABLE"


def test_misuse_gets_a_clear_error(client):
    with pytest.raises(InputError, match=r"nslp\.Problem"):
        client.solve(TOY.routes)
    with pytest.raises(InputError, match="HOST:PORT"):
        Client("no port")
    client.close()
    with pytest.raises(ServiceError, match="closed"):
        client.greedy(TOY)


def test_the_client_loads_neither_the_solver_nor_the_server():
    code = "import sys, nslp_client.aio, nslp_client.cli.solve; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"ortools", "numba", "nslp_server"} & set(loaded)


def test_converting_a_large_problem_comes_out_of_the_time_limit(client, monkeypatch):
    ticks = itertools.count(step=1000)
    monkeypatch.setattr("nslp_client.call.time", SimpleNamespace(monotonic=lambda: next(ticks)))
    front = client.solve(hard_problem(), Options(time_limit=1000), timeout=1e6)
    assert front.stop_reason is StopReason.TIME_LIMIT
    assert front.elapsed_seconds < 1000
