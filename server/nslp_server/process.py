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


class Process(NamedTuple):
    popen: subprocess.Popen[bytes]
    link: socket.socket


def frame(kind: int, payload: bytes = b"") -> bytes:
    return HEADER.pack(kind, len(payload)) + payload


def spawn(functions: Sequence[str]) -> Process:
    """Start a fresh interpreter, since a fork of a process that uses gRPC can hang. It loads these `nslp` functions."""
    ours, theirs = socket.socketpair()
    with theirs:
        popen = subprocess.Popen(
            [sys.executable, "-P", "-m", "nslp_server.worker", str(theirs.fileno()), str(os.getpid()), *functions],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            # Idle BLAS threads spin, and would take cores from the searches.
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,
        )
    return Process(popen, ours)
