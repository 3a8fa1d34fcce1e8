"""The arguments that name a server, and the client that they make."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from nslp import InputError
from nslp.v1 import transport
from nslp_client.private import PrivateServer
from nslp_client.tls import Tls

if TYPE_CHECKING:
    from nslp_client.client import Client


def add_connection_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("server", "Without --server, the command starts a private one for the call.")
    group.add_argument(
        "--server", metavar="HOST:PORT", action="append", help="a running nslp-server; repeat it for replicas"
    )
    group.add_argument("--token-file", metavar="FILE", help="holds the bearer token (default: $NSLP_TOKEN)")
    group.add_argument("--tls", action="store_true", help="connect with TLS; any other --tls flag implies it")
    group.add_argument("--tls-ca", metavar="FILE", help="the authority that signed the server's certificate")
    group.add_argument("--tls-cert", metavar="FILE", help="this client's certificate, for mutual TLS")
    group.add_argument("--tls-key", metavar="FILE", help="that certificate's private key")
    group.add_argument("--tls-server-name", metavar="NAME", help="the name in the server's certificate")


@contextmanager
def connect(args: argparse.Namespace, *, searches: bool = False) -> Iterator["Client"]:
    """Enter this before reading files, so that a private server starts meanwhile. `searches` loads its solver."""
    files = {"ca": args.tls_ca, "cert": args.tls_cert, "key": args.tls_key, "server_name": args.tls_server_name}
    tls = Tls(**files) if args.tls or any(value is not None for value in files.values()) else None
    address: list[str] | PrivateServer
    token = None
    if args.server is None:
        if tls is not None or args.token_file is not None:
            raise InputError("--server", "a token or TLS needs a server; give its address")
        address = PrivateServer(searches=searches)
    else:
        address = ",".join(args.server).split(",")
        for name in address:
            transport.split_address("--server", name)
        if args.token_file is not None:
            token = transport.read_tokens("--token-file", args.token_file)[0]
        elif os.environ.get("NSLP_TOKEN"):
            token = transport.check_token("NSLP_TOKEN", os.environ["NSLP_TOKEN"].strip())

    from nslp_client.client import Client

    with Client(address, token=token, tls=tls) as client:
        yield client
