"""Searches that find a kernel missing from the cache. The test decides how long it takes to compile."""

import json
import os
import signal
import subprocess
import time

import psutil
import pytest

from nslp import Options, StopReason
from nslp.search.jit import loader, receipt
from nslp_client import Client
from tests.service import PATIENCE, SCRIPTS, TOY, TOY_FRONT, Server, gone, hard_problem, points, wait_for, write_routes
from tests.tiny_kernels import TinyKernels


@pytest.fixture
def tiny(tmp_path):
    hard_problem()
    tiny = TinyKernels(tmp_path, beside=True)
    tiny.hold.touch()
    # An earlier test's receipt would vouch for its own copy of the kernel.
    for place in receipt._places((*loader.KERNEL_MODULES, "tiny.outer")):
        place.unlink(missing_ok=True)
    return tiny


def test_a_server_compiles_from_its_start_and_only_a_large_search_waits(tiny, tmp_path, caplog):
    # The watchdog gets less patience, so that the pause below outlasts it.
    with (tmp_path / "sitecustomize.py").open("a") as startup:
        startup.write("import sys\nif 'nslp-server' in sys.orig_argv[1]:\n")
        startup.write("    from nslp_server import run\n    run._overdue = lambda seconds: seconds + 1\n")
    with Server(env=tiny.env) as server, Client(server.address) as client:
        wait_for(lambda: server.events("compiling"))
        assert points(client.solve(TOY)) == TOY_FRONT
        assert not caplog.records

        hurried = client.solve(hard_problem(), timeout=1.5)
        assert (hurried.stop_reason, bool(hurried.points)) == (StopReason.TIME_LIMIT, True)
        assert ["Compiling" in line for line in caplog.messages] == [True]

        worker, stream = server.worker(), client.stream_solve(hard_problem(), Options(time_limit=1))
        next(stream)
        wait_for(lambda: len(caplog.records) == 2)
        time.sleep(2.5)
        assert server.metric("nslp_workers", pool="search", state="busy") == 1
        tiny.hold.unlink()
        *_, answer = stream
        assert (answer.stop_reason, tiny.compiled(), server.worker()) == (StopReason.TIME_LIMIT, 1, worker)
        assert answer.elapsed_seconds < 2.5

        client.solve(hard_problem(), Options(time_limit=0.2))
        assert len(caplog.records) == 2


@pytest.mark.parametrize("limit", ["--time-limit=1", "--work-limit=1"])
def test_a_command_says_that_it_compiles_and_ctrl_c_still_gives_a_front(tiny, tmp_path, limit):
    words = [SCRIPTS / "nslp", "solve", write_routes(tmp_path / "routes.csv", hard_problem()), "--json", limit]
    pipe = subprocess.PIPE
    with subprocess.Popen(words, env=os.environ | tiny.env, stdout=pipe, stderr=pipe, process_group=0) as command:
        assert b"Compiling" in command.stderr.readline()
        wait_for(lambda: len(psutil.Process(command.pid).children(recursive=True)) == 3)
        family = psutil.Process(command.pid).children(recursive=True)
        os.killpg(command.pid, signal.SIGINT)
        out, err = command.communicate(timeout=PATIENCE)
    front = json.loads(out)
    assert (command.returncode, err, front["stop_reason"]) == (0, b"", "STOP_REASON_INTERRUPTED")
    assert front["points"]
    wait_for(lambda: gone(family))


def test_even_a_short_search_of_the_library_says_that_it_compiles_and_a_stop_ends_the_wait(tiny):
    code = """
import logging, threading, nslp
from tests.service import hard_problem
stop, loader.load = threading.Event(), lambda: True
logging.getLogger("nslp").addFilter(lambda _: stop.set() or True)
front = nslp.solve(hard_problem(), nslp.Options(time_limit=0.8), stop=stop)
print(front.stop_reason, bool(front.points))
"""
    out, err = tiny.run(code)
    assert out == "interrupted True\n"
    assert err.count("\n") == err.count("Compiling") == 1
