"""The gRPC channel to a server or its replicas."""

import json
import socket
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

import grpc

from nslp import InputError
from nslp.v1 import transport
from nslp.v1.convert import MESSAGES
from nslp.v1.questions import SERVICE, Method
from nslp_client.errors import ServiceError
from nslp_client.private import PrivateServer
from nslp_client.tls import Tls

Address = str | Sequence[str] | PrivateServer | None

_OPTIONS = (
    *transport.KEEPALIVE,
    ("grpc.max_receive_message_length", -1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # A new client must not inherit the backoff of an earlier one that found the server down.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.service_config", json.dumps({"loadBalancingConfig": [{"round_robin": {}}]})),
)


class Channel:
    def __init__(self, address: Address, token: str | None, tls: Tls | None) -> None:
        self.private: PrivateServer | None = None
        self.closed = False
        self._metadata = (
            () if token is None else (("authorization", f"Bearer {transport.check_token('token', token)}"),)
        )
        if address is None or isinstance(address, PrivateServer):
            if token is not None or tls is not None:
                raise InputError("address", "a token or TLS needs a server; give its address")
            self.private = address or PrivateServer()
            self.name, self.replicas = "the private server", 1
            self._channel = grpc.insecure_channel(f"unix:{quote(self.private.socket)}", _OPTIONS)
            return
        names = address.split(",") if isinstance(address, str) else list(address)
        places = [transport.split_address("address", name) for name in names or [""]]
        local = all(transport.is_loopback(host) for host, _ in places)
        if token is not None and tls is None and not local:
            raise InputError("token", "it would cross the network in the clear; turn on TLS")
        self.name, self.replicas = ", ".join(transport.join_address(*place) for place in places), len(places)
        options = [*_OPTIONS, ("grpc.enable_http_proxy", int(not local))]
        if tls is None:
            self._channel = grpc.insecure_channel(_target(places), options)
        else:
            authority = transport.join_address(tls.server_name or places[0][0], places[0][1])
            options.append(("grpc.default_authority", authority))
            self._channel = grpc.secure_channel(_target(places), _credentials(tls), options)

    def start(self, method: Method, request: bytes, timeout: float | None) -> Any:
        """An iterator of updates if the method streams, otherwise a future. Either can be cancelled."""
        path = f"/{SERVICE}/{method.name}"
        begin: Any
        if method.update:
            begin = self._channel.unary_stream(path, response_deserializer=method.update.FromString)
        else:
            begin = self._channel.unary_unary(path, response_deserializer=MESSAGES[method.answer].FromString).future
        return begin(request, timeout=timeout, metadata=self._metadata)

    def close(self) -> None:
        self.closed = True
        self._channel.close()
        if self.private:
            self.private.close()


def _target(places: Sequence[tuple[str, int]]) -> str:
    """gRPC resolves one name by itself, but takes a list only as numeric addresses of one family."""
    if len(places) == 1:
        return f"dns:///{transport.join_address(*places[0])}"
    found: dict[str, None] = {}
    for host, port in places:
        try:
            answers = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        except (OSError, UnicodeError):
            # A replica that is down may have no name either; the others can still serve.
            continue
        for family, *_, (number, *_) in answers:
            found[f"[::ffff:{number}]:{port}" if family == socket.AF_INET else f"[{number}]:{port}"] = None
    if not found:
        raise ServiceError("UNAVAILABLE", "none of the servers' names is known; check the addresses")
    return f"ipv6:{','.join(found)}"


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    roots = None if tls.ca is None else transport.read_certificates("tls", tls.ca)
    if tls.cert is None or tls.key is None:
        return grpc.ssl_channel_credentials(roots)
    return grpc.ssl_channel_credentials(roots, *transport.read_identity("tls", tls.cert, tls.key))
