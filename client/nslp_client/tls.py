"""How a client secures its connection."""

from dataclasses import dataclass
from pathlib import Path

from nslp import InputError


@dataclass(frozen=True, kw_only=True)
class Tls:
    """PEM files for TLS.

    Attributes:
        ca: The authority that signed the server's certificate. Left out, gRPC's public roots.
        cert: This client's certificate, for mutual TLS.
        key: That certificate's private key.
        server_name: The name to expect in the server's certificate. Left out, the first address's host.
    """

    ca: str | Path | None = None
    cert: str | Path | None = None
    key: str | Path | None = None
    server_name: str | None = None

    def __post_init__(self) -> None:
        if (self.cert is None) != (self.key is None):
            raise InputError("tls", "a client certificate and its key go together; give both or neither")
