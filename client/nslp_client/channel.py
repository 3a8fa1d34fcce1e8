"""The gRPC channel to a server or its replicas."""

import itertools
import json
import socket
import threading
from collections.abc import Callable, Sequence
from typing import Any

import grpc

from nslp import InputError
from nslp.search.timing.supervisor import say_compiling
from nslp.v1 import transport
from nslp.v1.convert import MESSAGES
from nslp.v1.questions import SERVICE, Method
from nslp_client.errors import ServiceError
from nslp_client.private import PrivateServer
from nslp_client.proxy import is_proxied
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
_DIRECT = ("grpc.enable_http_proxy", 0)


class Channel:
    def __init__(self, address: Address, token: str | None, tls: Tls | None) -> None:
        self.private: PrivateServer | None = None
        self.closed = False
        self._token = None if token is None else transport.check_token("token", token)
        self._channels: list[grpc.Channel] = []
        self._lock = threading.Lock()
        self._calls, self._thread = itertools.count(), threading.local()
        if address is None or isinstance(address, PrivateServer):
            if token is not None or tls is not None:
                raise InputError("address", "a token or TLS needs a server; give its address")
            self.private = address or PrivateServer()
            self.name, self.replicas = "the private server", 1
            self._token = self.private.token
            return
        names = address.split(",") if isinstance(address, str) else list(address)
        places = [transport.split_address("address", name) for name in names or [""]]
        local = all(transport.is_loopback(host) for host, _ in places)
        if token is not None and tls is None and not local:
            raise InputError("token", "it would cross the network in the clear; turn on TLS")
        self.name, self.replicas = ", ".join(transport.join_address(*place) for place in places), len(places)
        self._channels = _open_channels(places, tls)

    def start(self, method: Method, request: bytes, timeout: float | None) -> Any:
        """An iterator of updates if the method streams, otherwise a future. Either can be cancelled."""
        path, channel = f"/{SERVICE}/{method.name}", self._next_channel()
        begin: Any
        if method.update:
            begin = channel.unary_stream(path, response_deserializer=_update_reader(method.update))
        else:
            begin = channel.unary_unary(path, response_deserializer=MESSAGES[method.answer].FromString).future
        metadata = () if self._token is None else (("authorization", f"Bearer {self._token}"),)
        return begin(request, timeout=timeout, metadata=metadata)

    def close(self) -> None:
        with self._lock:
            self.closed = True
        for channel in self._channels:
            channel.close()
        if self.private:
            self.private.close()

    def _next_channel(self) -> grpc.Channel:
        """Calls begin on each channel in turn. A call has its own thread, so its next try takes the next channel."""
        # A private server's port is known only once it listens.
        target = self.private and self.private.wait_until_listening()
        with self._lock:
            if self.closed:
                raise ServiceError("CANCELLED", "the client is closed; open a new one")
            if target and not self._channels:
                self._channels = [grpc.insecure_channel(target, [*_OPTIONS, _DIRECT])]
            if not hasattr(self._thread, "turns"):
                self._thread.turns = itertools.count(next(self._calls))
        turn: int = next(self._thread.turns)
        return self._channels[turn % len(self._channels)]


def _open_channels(places: Sequence[tuple[str, int]], tls: Tls | None) -> list[grpc.Channel]:
    """One for each replica. Those reached directly share theirs, in which gRPC passes over any that is down.

    A proxy is asked for one address at a time, so each replica behind it has its own.
    """
    credentials = None if tls is None else _credentials(tls)
    authority = transport.join_address((tls and tls.server_name) or places[0][0], places[0][1])

    def open_one(target: str, *options: tuple[str, Any]) -> grpc.Channel:
        if credentials is None:
            return grpc.insecure_channel(target, [*_OPTIONS, *options])
        return grpc.secure_channel(target, credentials, [*_OPTIONS, *options, ("grpc.default_authority", authority)])

    channels = [open_one(_target([place])) for place in places if is_proxied(place[0])]
    if direct := [place for place in places if not is_proxied(place[0])]:
        try:
            channels += [open_one(_target(direct), _DIRECT)] * len(direct)
        except ServiceError:
            if not channels:
                raise
    return channels


def _update_reader(update: Any) -> Callable[[bytes], Any]:
    """Reads one stream's updates, and says so once if its search finds the server compiling."""
    said = False

    def read(data: bytes) -> Any:
        nonlocal said
        message = update.FromString(data)
        if message.progress.compiling and not said:
            said = True
            say_compiling()
        return message

    return read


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
