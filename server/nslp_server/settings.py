"""The server's settings. Each field is a flag, and an environment variable NSLP_SERVER_<NAME>."""

from dataclasses import dataclass, field
from typing import Any

from nslp.search.timing.clock import usable_cores

MIB = 2**20


def _setting(default: object, metavar: str, text: str, least: float = 1, most: float = 2**31 - 1) -> Any:
    return field(default=default, metadata={"metavar": metavar, "help": text, "range": (least, most)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    listen: str = _setting("127.0.0.1:50051", "HOST:PORT", "where to listen; port 0 picks a free one")
    cores: int = _setting(usable_cores(), "N", "the cores that all calls share")
    workers: int = _setting(0, "N", "searches at a time; 0 is one for each core, from 2 to 4", 0, 1024)
    quick_workers: int = _setting(2, "N", "workers kept for small check, greedy and flows calls", 1, 1024)
    queue: int = _setting(32, "N", "calls that may wait for each of the two kinds of worker", 0)
    worker_memory_mib: int = _setting(8192, "N", "the memory cap of one worker; 0 is none", 0)
    max_message_mib: int = _setting(256, "N", "the largest request", 1, 2047)
    max_routes: int = _setting(1_000_000, "N", "the most routes in a problem")
    max_links: int = _setting(100_000, "N", "the most distinct links in a problem")
    max_schemes: int = _setting(100, "N", "the most schemes at a point")
    max_ways: int = _setting(100_000, "N", "the most ways that a replacement may list")
    max_time_limit: float = _setting(3600.0, "SECONDS", "the longest that a call may hold a worker", 0.001)
    shutdown_grace: float = _setting(5.0, "SECONDS", "how long running calls get to answer after SIGTERM", 0)
    tls_cert: str = _setting("", "FILE", "the server's certificate chain, in PEM")
    tls_key: str = _setting("", "FILE", "its private key")
    tls_client_ca: str = _setting("", "FILE", "admit only clients whose certificate this authority signed")
    token_file: str = _setting("", "FILE", "admit only the bearer tokens in this file, one a line")
    allow_insecure: bool = _setting(False, "", "listen beyond loopback without TLS and a check of who calls")
    metrics_listen: str = _setting("", "HOST:PORT", "serve Prometheus metrics over plain HTTP here")
    allow_insecure_metrics: bool = _setting(False, "", "serve the metrics beyond loopback")

    @property
    def search_workers(self) -> int:
        return self.workers or min(max(self.cores, 2), 4)
