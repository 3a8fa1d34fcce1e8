"""The private server as it runs on Windows: by the switch, and in processes that lack what Windows lacks."""

import asyncio
import json
import os
import socket
import subprocess
import threading
from dataclasses import replace

import psutil
import pytest

import nslp
from nslp import Options, StopReason
from nslp_client import Client, ServiceError
from nslp_server import process
from nslp_server.link import open_link
from tests.service import LONG, PATIENCE, SCRIPTS, TOY, at_startup, gone, hard_problem, wait_for

# Modules that choose their ways by the platform are loaded first, since they would choose otherwise on Windows.
WITHOUT_POSIX = """
import asyncio, ctypes, multiprocessing, os, psutil, signal, socket, subprocess, sys

for module, names in {
    os: "fork forkpty register_at_fork killpg setsid setpgid getpgid getuid geteuid getgid sched_getaffinity "
        "sched_setaffinity mkfifo pipe2 fchmod chown getloadavg nice wait O_NONBLOCK O_NOFOLLOW",
    signal: "SIGKILL SIGHUP SIGQUIT SIGPIPE SIGALRM SIGUSR1 SIGUSR2 SIGCHLD SIGSTOP SIGCONT SIGWINCH alarm setitimer "
        "pause pthread_kill pthread_sigmask siginterrupt",
    socket: "AF_UNIX SO_REUSEPORT MSG_DONTWAIT send_fds recv_fds",
    asyncio: "open_unix_connection start_unix_server",
}.items():
    for name in names.split():
        vars(module).pop(name, None)
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"]))
socket.socketpair = lambda pair=socket.socketpair: pair(1)
del asyncio.SelectorEventLoop.add_signal_handler


def popen(self, *args, start=subprocess.Popen.__init__, **options):
    assert not any(map(options.get, ["pass_fds", "preexec_fn", "start_new_session", "process_group"]))
    start(self, *args, **options)


subprocess.Popen.__init__ = popen
"""


def test_the_portable_server_answers_streams_and_stops_and_admits_only_its_token(monkeypatch):
    monkeypatch.setenv("NSLP_PORTABLE", "1")
    with Client() as client:
        options, stop = Options(work_limit=5), threading.Event()
        assert client.solve(TOY, options).points == nslp.solve(TOY, options).points

        private = client._channel.private
        server = psutil.Process(private._process.pid)
        family = [server, *server.children()]
        listening = [c.laddr for member in family for c in member.net_connections() if c.status == psutil.CONN_LISTEN]
        ((host, port),) = listening
        assert host.removeprefix("::ffff:") == "127.0.0.1"
        assert not any(private.token in str([member.cmdline(), member.environ()]) for member in family)
        for token in (None, private.token[::-1]):
            with Client(f"127.0.0.1:{port}", token=token) as stranger, pytest.raises(ServiceError, match="UNAUTHENT"):
                stranger.greedy(TOY)

        stream = client.stream_solve(hard_problem(), LONG, stop=stop)
        assert next(stream).stop_reason is StopReason.RUNNING
        stop.set()
        assert list(stream)[-1].stop_reason is StopReason.INTERRUPTED

        # This is what Ctrl-C does in `nslp replace`.
        handed_over = client.solve(hard_problem(), replace(LONG, seed=1), on_front=lambda _: private.shut_down())
        assert handed_over.stop_reason is StopReason.INTERRUPTED
    wait_for(lambda: gone(family))


def test_a_workers_port_admits_only_its_secret():
    class Running:
        def poll(self):
            return None

    async def connect():
        listener, secret = socket.create_server(("127.0.0.1", 0)), os.urandom(process.SECRET_BYTES)
        address = listener.getsockname()
        link = asyncio.create_task(open_link(process.Process(Running(), listener, secret)))
        silent, wrong, right = [await asyncio.open_connection(*address) for _ in range(3)]
        wrong[1].write(secret[::-1] + b"wrong")
        assert await wrong[0].read() == b""
        right[1].write(secret + b"right")
        reader, writer = await link
        assert (await reader.readexactly(5), await silent[0].read()) == (b"right", b"")
        for end in (writer, silent[1], wrong[1], right[1]):
            end.close()

    asyncio.run(asyncio.wait_for(connect(), PATIENCE))


def test_a_command_needs_nothing_of_posix_and_the_server_says_that_it_does(tmp_path):
    environment = os.environ | at_startup(tmp_path, WITHOUT_POSIX) | {"PYTHONIOENCODING": "cp1252"}
    (tmp_path / "routes.csv").write_text("route_id,links\nr1,東 b\nr2,東 c\nr3,d c\n", encoding="utf-8")

    def run(script, *words):
        command = [SCRIPTS / script, *words]
        return subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, timeout=PATIENCE)

    solved = run("nslp", "solve", "routes.csv", "--json", "--report", "front.html")
    assert (solved.returncode, solved.stderr) == (0, b"wrote front.html\n")
    assert json.loads(solved.stdout)["status"] == "STATUS_OPTIMAL"
    checked = run("nslp", "check", "routes.csv", "--scanners", "東,c")
    assert (checked.returncode, checked.stderr) == (0, b"")
    assert rb"\u6771" in checked.stdout
    refused = run("nslp-server", "--listen", "127.0.0.1:0")
    assert (refused.returncode, b"needs a POSIX system" in refused.stderr) == (1, True)
