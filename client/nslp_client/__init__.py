"""Clients of the nslp service. They take and return the plain objects of `nslp`."""

from importlib import import_module
from typing import TYPE_CHECKING

from nslp_client.errors import ServiceError
from nslp_client.tls import Tls

if TYPE_CHECKING:
    from nslp_client.aio import AsyncClient
    from nslp_client.client import Client

# Loaded on first use, so that the command can start its private server before it pays for grpc.
_LAZY = {"AsyncClient": "nslp_client.aio", "Client": "nslp_client.client"}

__all__ = ["AsyncClient", "Client", "ServiceError", "Tls"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'nslp_client' has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
