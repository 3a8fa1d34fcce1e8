import signal
import subprocess

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from nslp import InputError, Problem, Route
from nslp.v1 import search_pb2
from nslp.v1.questions import SERVICE
from nslp_server.cli import read_settings
from tests.service import (
    LONG,
    PATIENCE,
    SCRIPTS,
    TOY,
    Server,
    details,
    first_front,
    gone,
    hard_problem,
    request,
    wait_for,
)


def test_reflection_describes_the_service(server):
    database = ProtoReflectionDescriptorDatabase(server.channel)
    assert {SERVICE, "grpc.health.v1.Health"} <= set(database.get_services())
    assert database.FindFileContainingSymbol(SERVICE).name == "nslp/v1/service.proto"


def test_each_call_is_counted_and_logged_once_without_its_ids(server):
    def logged():
        return [event for event in server.events("call") if event.get("routes") == 13]

    counted = server.metric("nslp_calls_total", method="Greedy", code="OK")
    message = request("Greedy", problem=Problem([Route(f"secret{at}", [f"secret\n{at}"]) for at in range(13)]))
    server.stub.Greedy(message)
    message.problem.routes[1].id = "secret0"
    assert "secret0" in server.stub.Greedy.future(message).details()
    wait_for(lambda: len(logged()) >= 2)
    assert [(event["method"], event["code"]) for event in logged()] == [
        ("Greedy", "OK"),
        ("Greedy", "INVALID_ARGUMENT"),
    ]
    assert server.metric("nslp_calls_total", method="Greedy", code="OK") == counted + 1
    assert "secret" not in "".join(server.lines)


def test_sigterm_reports_not_serving_hands_over_fronts_and_exits_cleanly():
    with Server() as server:
        health = health_pb2_grpc.HealthStub(server.channel).Watch(health_pb2.HealthCheckRequest(service=SERVICE))
        assert next(health).status == health_pb2.HealthCheckResponse.SERVING
        running = server.stub.StreamSolve(request("StreamSolve", problem=hard_problem(), options=LONG))
        first_front(running)
        queued = server.stub.Solve.future(request("Solve", problem=TOY))
        wait_for(lambda: server.metric("nslp_queued_calls"))
        workers = server.children()
        # As a service manager does, signal the workers too.
        for process in (*workers, server.process):
            process.send_signal(signal.SIGTERM)
        assert next(health).status == health_pb2.HealthCheckResponse.NOT_SERVING
        last = list(running)[-1].front
        assert last.stop_reason == search_pb2.STOP_REASON_INTERRUPTED
        assert last.points
        assert queued.code() is grpc.StatusCode.UNAVAILABLE
        assert details(queued)["ErrorInfo"].reason == "SHUTTING_DOWN"
        assert server.process.wait(PATIENCE) == 0
        assert gone(workers)


def test_a_port_in_use_is_a_clear_error(server):
    command = [SCRIPTS / "nslp-server", "--listen", server.address]
    second = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert second.returncode == 1
    assert f"cannot listen on {server.address}" in second.stderr
    assert "Traceback" not in second.stderr


def test_a_flag_beats_the_environment_which_beats_the_default():
    settings = read_settings(["--queue", "5"], {"NSLP_SERVER_QUEUE": "6", "NSLP_SERVER_MAX_ROUTES": "7"})
    assert (settings.queue, settings.max_routes, settings.listen) == (5, 7, "127.0.0.1:50051")


@pytest.mark.parametrize(
    ("flags", "environment", "field"),
    [
        (["--queue", "-1"], {}, "--queue"),
        (["--max-time-limit", "nan"], {}, "--max-time-limit"),
        (["--cores", "100000"], {}, "--cores"),
        (["--listen", "50051"], {}, "--listen"),
        (["--token-file", ""], {}, "--token-file"),
        (["--tls-cert", "cert.pem"], {}, "--tls-cert"),
        ([], {"NSLP_SERVER_WORKERS": "many"}, "NSLP_SERVER_WORKERS"),
        ([], {"NSLP_SERVER_ALLOW_INSECURE": "perhaps"}, "NSLP_SERVER_ALLOW_INSECURE"),
    ],
)
def test_a_bad_setting_is_named(flags, environment, field):
    with pytest.raises(InputError) as caught:
        read_settings(flags, environment)
    assert caught.value.field == field
