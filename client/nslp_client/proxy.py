"""Which servers are reached through an HTTP proxy, by the variables that gRPC reads."""

import ipaddress
import os
from contextlib import suppress

from nslp.v1 import transport


def is_proxied(host: str) -> bool:
    if transport.is_loopback(host) or not _first_set("grpc_proxy", "https_proxy", "http_proxy"):
        return False
    exceptions = (entry.strip() for entry in _first_set("no_grpc_proxy", "no_proxy").split(","))
    return not any(_covers(entry, host) for entry in exceptions if entry)


def _first_set(*names: str) -> str:
    return next((os.environ[name] for name in names if name in os.environ), "")


def _covers(entry: str, host: str) -> bool:
    """An entry is a name with those under it, an address or range, or `*`."""
    with suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False)
    return entry == "*" or f".{host.lower()}".endswith(f".{entry.lower().lstrip('.')}")
