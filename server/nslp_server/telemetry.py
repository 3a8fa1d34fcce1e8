"""What the server tells its operator: JSON lines on standard error, and Prometheus metrics."""

import json
import os
import queue
import threading
from collections.abc import Mapping, Sized
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from nslp import NslpError
from nslp.v1 import transport
from nslp.v1.questions import METHODS

_BUCKETS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3600)


class Telemetry:
    """Records nothing, which suits a private server."""

    def call_ended(self, method: str, code: str, seconds: float, peer: str, **facts: Any) -> None:
        pass

    def worker_ended(self, pool: str, pid: int, status: int) -> None:
        pass

    def worker_compiling(self, pid: int) -> None:
        pass

    def watch_pool(self, pool: str, workers: Mapping[str, Sized], waiting: Sized) -> None:
        pass


class Recorder(Telemetry):
    """No id, token or message text from a request is recorded; JSON escapes whatever else a caller controls."""

    def __init__(self) -> None:
        import prometheus_client as prometheus

        self._registry = registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=registry)
        self._calls = prometheus.Counter("nslp_calls", "Calls ended.", ["method", "code"], registry=registry)
        self._seconds = prometheus.Histogram(
            "nslp_call_seconds", "Time from request to answer.", ["method"], buckets=_BUCKETS, registry=registry
        )
        self._workers = prometheus.Gauge("nslp_workers", "Worker processes.", ["pool", "state"], registry=registry)
        self._waiting = prometheus.Gauge("nslp_queued_calls", "Calls with no worker yet.", ["pool"], registry=registry)
        self._replaced = prometheus.Counter("nslp_workers_replaced", "Workers lost.", ["pool"], registry=registry)
        self._dropped = prometheus.Counter("nslp_log_lines_dropped", "Lines lost to a slow log.", registry=registry)
        # A log that nobody reads must not stall the calls, so a thread writes it.
        self._lines: queue.Queue[bytes] = queue.Queue(10_000)
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def serve_metrics(self, address: str) -> str:
        """The address that it took."""
        from prometheus_client import start_http_server

        host, port = transport.split_address("--metrics-listen", address)
        try:
            server, _ = start_http_server(port, host, self._registry)
        except OSError as error:
            raise NslpError(f"cannot serve metrics on {address} ({error.strerror}); choose another address") from None
        return transport.join_address(host, server.server_port)

    def log(self, event: str, **facts: Any) -> None:
        line = {"time": datetime.now(UTC).isoformat(timespec="milliseconds"), "event": event}
        line.update((name, value) for name, value in facts.items() if value != "")
        try:
            self._lines.put_nowait(f"{json.dumps(line)}\n".encode())
        except queue.Full:
            self._dropped.inc()

    def close(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(b"")
        self._writer.join(1)

    def call_ended(self, method: str, code: str, seconds: float, peer: str, **facts: Any) -> None:
        method = method if method in METHODS else "other"
        self._calls.labels(method, code).inc()
        self._seconds.labels(method).observe(seconds)
        self.log("call", method=method, code=code, seconds=round(seconds, 4), peer=peer, **facts)

    def worker_ended(self, pool: str, pid: int, status: int) -> None:
        self._replaced.labels(pool).inc()
        self.log("worker_replaced", pool=pool, pid=pid, exit_status=status)

    def worker_compiling(self, pid: int) -> None:
        self.log("compiling", pid=pid)

    def watch_pool(self, pool: str, workers: Mapping[str, Sized], waiting: Sized) -> None:
        for state, members in workers.items():
            self._workers.labels(pool, state).set_function(members.__len__)
        self._waiting.labels(pool).set_function(waiting.__len__)
        self._replaced.labels(pool)

    def _write(self) -> None:
        while line := self._lines.get():
            with suppress(OSError):
                while line:
                    line = line[os.write(2, line) :]
