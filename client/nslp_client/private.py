"""A server for this process alone."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref

from nslp_client.errors import ServiceError

# A Unix socket's whole path must fit in about a hundred bytes.
_LONGEST_PARENT = 70
_EXIT_SECONDS = 3


class PrivateServer:
    """Starts at once, in the background. `searches` says whether to load the solver while the caller gets ready.

    It listens on a Unix socket in a folder that only this user may enter. It exits when its standard input closes,
    which happens however this process ends.
    """

    def __init__(self, *, searches: bool = True) -> None:
        parent = tempfile.gettempdir()
        folder = tempfile.mkdtemp(prefix="nslp-", dir=parent if len(os.fsencode(parent)) <= _LONGEST_PARENT else "/tmp")
        self.socket = os.path.join(folder, "socket")
        # Its own session keeps Ctrl-C away from it; -P keeps the working directory off its import path.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "nslp_server.private", self.socket, "search" if searches else "quick"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._lock = threading.Lock()
        self._listening = False
        self.close = weakref.finalize(self, _end, self._process, folder)

    def wait_until_listening(self) -> None:
        assert self._process.stdout is not None
        with self._lock:
            if not self._listening and (self._process.stdout.closed or not self._process.stdout.readline()):
                raise ServiceError("UNAVAILABLE", "the private server did not start; reinstall nslp, or name a server")
            self._listening = True

    def shut_down(self) -> None:
        """Like any server on SIGTERM, it hands the running calls their best answer and exits."""
        self._process.terminate()


def _end(process: subprocess.Popen[bytes], folder: str) -> None:
    assert process.stdin is not None
    with process:
        process.stdin.close()
        try:
            process.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)
