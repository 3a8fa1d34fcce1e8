"""The gRPC server object, set up alike for a public and a private server."""

from collections.abc import Sequence

import grpc

from nslp import NslpError
from nslp.v1 import transport
from nslp_server.settings import MIB, Settings


def bind(
    address: str,
    settings: Settings,
    credentials: grpc.ServerCredentials | None = None,
    interceptors: Sequence[grpc.aio.ServerInterceptor] = (),
) -> tuple[grpc.aio.Server, int]:
    """A server that has not started, and its port."""
    options = [
        *transport.KEEPALIVE,
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
        ("grpc.max_receive_message_length", settings.max_message_mib * MIB),
        # Otherwise a second server on the same port would silently take half the calls.
        ("grpc.so_reuseport", 0),
    ]
    server = grpc.aio.server(interceptors=interceptors, options=options)
    try:
        port = server.add_secure_port(address, credentials) if credentials else server.add_insecure_port(address)
    except RuntimeError:
        raise NslpError(f"cannot listen on {address}; choose a free port on an address of this machine") from None
    return server, port
