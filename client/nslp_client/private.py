"""A server for this process alone."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import weakref
from contextlib import suppress
from urllib.parse import quote

from nslp_client.errors import ServiceError

# A Unix socket's whole path must fit in about a hundred bytes.
_LONGEST_PARENT = 70
_EXIT_SECONDS = 3


class PrivateServer:
    """Starts at once, in the background. `searches` says whether to load the solver while the caller gets ready.

    It listens on a Unix socket in a folder that only this user may enter. Where there are none, as on Windows, or if
    NSLP_PORTABLE is 1, it listens on loopback and admits only `token`. It exits when its standard input closes, which
    happens however this process ends.
    """

    def __init__(self, *, searches: bool = True) -> None:
        portable = os.environ.get("NSLP_PORTABLE") == "1" or os.name != "posix" or not hasattr(socket, "AF_UNIX")
        folder = None if portable else _private_folder()
        self.socket = folder and os.path.join(folder, "socket")
        self.token = os.urandom(32).hex() if portable else None
        # -P keeps the working directory off its import path. Its own session or group keeps Ctrl-C away from it.
        program = [sys.executable, "-P", "-m", "nslp_server.private"]
        self._process = subprocess.Popen(
            [*program, self.socket or "portable", "search" if searches else "quick"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=not portable,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._lock = threading.Lock()
        self._port = b""
        self.close = weakref.finalize(self, _end, self._process, folder)
        if self.token:
            # Other users could read a command line.
            self._tell(self.token)

    def wait_until_listening(self) -> str:
        """Its address, as a gRPC target."""
        assert self._process.stdout is not None
        with self._lock:
            # Another thread may close the pipe meanwhile.
            with suppress(ValueError, OSError):
                self._port = self._port or self._process.stdout.readline()
            if not self._port:
                raise ServiceError("UNAVAILABLE", "the private server did not start; reinstall nslp, or name a server")
        return f"unix:{quote(self.socket)}" if self.socket else f"ipv4:127.0.0.1:{int(self._port)}"

    def shut_down(self) -> None:
        """Like any server on SIGTERM, it hands the running calls their best answer and exits."""
        self._tell("")

    def _tell(self, line: str) -> None:
        assert self._process.stdin is not None
        # A server that has ended is reported by the call.
        with suppress(ValueError, OSError):
            self._process.stdin.write(f"{line}\n".encode())


def _private_folder() -> str:
    parent = tempfile.gettempdir()
    return tempfile.mkdtemp(prefix="nslp-", dir=parent if len(os.fsencode(parent)) <= _LONGEST_PARENT else "/tmp")


def _end(process: subprocess.Popen[bytes], folder: str | None) -> None:
    assert process.stdin is not None
    with process:
        process.stdin.close()
        try:
            process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
    if folder:
        shutil.rmtree(folder, ignore_errors=True)
