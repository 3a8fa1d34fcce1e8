"""Who may connect and call."""

import hashlib
import hmac
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import grpc

from nslp import InputError
from nslp.v1 import transport
from nslp_server.failure import Failure
from nslp_server.settings import Settings
from nslp_server.telemetry import Telemetry

# Load balancers and orchestrators probe health without credentials.
_OPEN_PREFIX = "/grpc.health.v1.Health/"


def check_exposure(settings: Settings) -> None:
    if bool(settings.tls_cert) != bool(settings.tls_key):
        raise InputError("--tls-cert", "a certificate and its key go together; give both --tls-cert and --tls-key")
    if settings.tls_client_ca and not settings.tls_cert:
        raise InputError("--tls-client-ca", "mutual TLS needs TLS; add --tls-cert and --tls-key")
    host, _ = transport.split_address("--listen", settings.listen)
    guarded = settings.tls_cert and (settings.token_file or settings.tls_client_ca)
    if not (transport.is_loopback(host) or guarded or settings.allow_insecure):
        raise InputError(
            "--listen",
            f"{host} is open to the network; add --tls-cert and --tls-key with --token-file or --tls-client-ca, "
            "or pass --allow-insecure",
        )
    if settings.metrics_listen:
        host, _ = transport.split_address("--metrics-listen", settings.metrics_listen)
        if not (transport.is_loopback(host) or settings.allow_insecure_metrics):
            raise InputError("--metrics-listen", f"{host} is open to the network; pass --allow-insecure-metrics")


def tls_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not settings.tls_cert:
        return None
    identity = transport.read_identity("--tls-cert", settings.tls_cert, settings.tls_key)
    roots = transport.read_certificates("--tls-client-ca", settings.tls_client_ca) if settings.tls_client_ca else None
    return grpc.ssl_server_credentials([identity], roots, require_client_auth=roots is not None)


class TokenCheck(grpc.aio.ServerInterceptor):
    def __init__(self, tokens: Sequence[str], telemetry: Telemetry) -> None:
        self._digests = [_digest(token) for token in tokens]
        self._telemetry = telemetry

    async def intercept_service(self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any) -> Any:
        path = handler_call_details.method
        if path.startswith(_OPEN_PREFIX) or self._admits(dict(handler_call_details.invocation_metadata or ())):
            return await continuation(handler_call_details)

        async def refuse(_: object, context: Any) -> None:
            failure = Failure("UNAUTHENTICATED", "BAD_TOKEN", "the bearer token is missing or wrong; send a valid one")
            self._telemetry.call_ended(path.rpartition("/")[2], failure.code, 0, context.peer(), reason=failure.reason)
            await failure.abort(context)

        # A streaming handler starts before the request is read, so a stranger's message is never taken in.
        return grpc.stream_stream_rpc_method_handler(refuse)

    def _admits(self, metadata: dict[str, str]) -> bool:
        scheme, _, token = metadata.get("authorization", "").partition(" ")
        # Digests have one length, and every one is compared, so the time taken tells nothing about the tokens.
        offered = _digest(token.strip())
        matches = [hmac.compare_digest(offered, digest) for digest in self._digests]
        return any(matches) and scheme.lower() == "bearer"


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
