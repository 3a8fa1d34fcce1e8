"""The private server, and the command as a process of its own."""

import json
import os
import pty
import signal
import stat
import subprocess
import tempfile

import psutil
import pytest

from nslp_client import Client
from nslp_client.cli import searching
from tests.service import PATIENCE, SCRIPTS, TOY, TOY_FRONT, gone, hard_problem, points, wait_for, write_routes


@pytest.fixture
def hard_routes(tmp_path):
    return write_routes(tmp_path / "routes.csv", hard_problem())


@pytest.fixture(params=["0", "1"], ids=["unix", "portable"])
def _either_path(request, monkeypatch):
    monkeypatch.setenv("NSLP_PORTABLE", request.param)


def listener(parent):
    """The private server under this process, and its socket."""
    for child in parent.children():
        if "nslp_server.private" in child.cmdline():
            return child, child.cmdline()[-2]
    return None


def test_a_private_server_admits_only_its_user_and_leaves_nothing(tmp_path, monkeypatch):
    deep = tmp_path / ("deep" * 30)
    deep.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    # A module in the working directory must not be picked up in place of the real one.
    (tmp_path / "grpc.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NSLP_PORTABLE", raising=False)
    with Client() as client:
        assert points(client.solve(TOY)) == TOY_FRONT
        assert len(client.greedy(TOY).layout.scanners) == 5
        server, path = listener(psutil.Process())
        assert stat.S_IMODE(os.stat(os.path.dirname(path)).st_mode) == 0o700
        assert server.net_connections("inet") == []
        family = [server, *server.children(recursive=True)]
    wait_for(lambda: gone(family))
    assert not os.path.exists(os.path.dirname(path))


@pytest.mark.usefixtures("_either_path")
def test_a_killed_command_takes_its_private_server_along(hard_routes):
    with subprocess.Popen([SCRIPTS / "nslp", "solve", hard_routes]) as command:
        server, path = wait_for(lambda: listener(psutil.Process(command.pid)))
        family = [server, *wait_for(server.children)]
        command.kill()
    wait_for(lambda: gone(family))
    assert not os.path.exists(os.path.dirname(path))


@pytest.mark.usefixtures("_either_path")
def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_front(hard_routes):
    screen, terminal = pty.openpty()
    words = [SCRIPTS / "nslp", "solve", hard_routes, "--json", "--cores", "1"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=terminal, env=environment, process_group=0) as command:
        os.close(terminal)
        shown = b""
        while b"sensors" not in shown:
            shown += os.read(screen, 4096)
        os.killpg(command.pid, signal.SIGINT)
        front = json.loads(command.communicate(timeout=PATIENCE)[0])
    os.close(screen)
    assert (command.returncode, front["stop_reason"]) == (0, "STOP_REASON_INTERRUPTED")
    assert front["points"]


def test_an_echoed_interrupt_counts_once_and_a_later_one_gives_up(monkeypatch):
    stops = []
    monkeypatch.setattr(searching, "_ECHO_SECONDS", PATIENCE)
    with searching.on_interrupt(lambda: stops.append(1)):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        monkeypatch.setattr(searching, "_ECHO_SECONDS", -1)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert stops == [1]
