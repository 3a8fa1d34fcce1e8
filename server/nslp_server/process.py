"""Starting a worker process, and the frames that pass between it and the server.

A private server calls `spawn` before it loads anything else, so this module imports little.
"""

import os
import socket
import struct
import subprocess
import sys
from collections.abc import Sequence
from typing import NamedTuple

HEADER = struct.Struct("<BQ")
# To the worker: a pickled Job, or the order to stop the latest one.
JOB, STOP = 0, 1
# From the worker: loaded; a serialised front so far; the serialised answer; a pickled Failure.
READY, FRONT, ANSWER, FAILURE = 2, 3, 4, 5
# Also from the worker: it has begun to compile; its search waits for that; its search goes on.
COMPILING, PAUSED, RESUMED = 6, 7, 8

# Whom a worker serves: `nslp-server`, a private server, or one that keeps to what every system has.
PUBLIC, PRIVATE, PORTABLE = "public", "private", "portable"
SECRET_BYTES = 32


class Process(NamedTuple):
    """With a `secret`, `link` is still listening, for the connection that begins with it."""

    popen: subprocess.Popen[bytes]
    link: socket.socket
    secret: bytes = b""

    def kill(self) -> None:
        if self.secret:
            self.popen.terminate()
        else:
            self.popen.kill()


def frame(kind: int, payload: bytes = b"") -> bytes:
    return HEADER.pack(kind, len(payload)) + payload


def spawn(functions: Sequence[str], mode: str) -> Process:
    """Start a fresh interpreter, since a fork of a process that uses gRPC can hang. It loads these `nslp` functions."""
    program = [sys.executable, "-P", "-m", "nslp_server.worker", mode, str(os.getpid())]
    # Idle BLAS threads spin, and would take cores from the searches.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    if mode == PORTABLE:
        return _spawn_on_loopback(program, functions, environment)
    ours, theirs = socket.socketpair()
    with theirs:
        popen = subprocess.Popen(
            [*program, str(theirs.fileno()), *functions],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            env=environment,
            start_new_session=True,
        )
    return Process(popen, ours)


def _spawn_on_loopback(program: list[str], functions: Sequence[str], environment: dict[str, str]) -> Process:
    """Windows passes no socket to a child. The secret goes by pipe, since other users can read a command line."""
    listener, secret = socket.create_server(("127.0.0.1", 0)), os.urandom(SECRET_BYTES)
    command = [*program, str(listener.getsockname()[1]), *functions]
    popen = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=environment)
    assert popen.stdin is not None
    with popen.stdin:
        popen.stdin.write(secret)
    return Process(popen, listener, secret)
