"""What client and server must agree on beside the messages."""

import ipaddress
import re
from pathlib import Path

from nslp.errors import InputError

ERROR_DOMAIN = "nslp"

KEEPALIVE = (
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
)


def split_address(field: str, address: str) -> tuple[str, int]:
    """The host, without brackets, and the port."""
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w-]+(?:\.[\w-]+)*\.?)):([0-9]{1,5})", address.strip(), re.ASCII)
    if not match or int(match[3]) > 65535:
        raise InputError(field, f"{address!r} is not an address; give HOST:PORT, such as 127.0.0.1:50051")
    return match[1] or match[2], int(match[3])


def join_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_token(field: str, token: str) -> str:
    """The message never quotes the token."""
    if not re.fullmatch(r"[!-~]+", token):
        raise InputError(field, "a token is empty, or has a space or other than ASCII; use letters, digits and signs")
    return token


def read_secret(field: str, path: str | Path) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(field, f"cannot read {str(path)!r} ({error.strerror}); check the path") from None


def read_tokens(field: str, path: str | Path) -> list[str]:
    """One token a line; at least one."""
    lines = read_secret(field, path).decode("utf-8-sig", "replace").splitlines()
    return [check_token(field, token) for token in [line.strip() for line in lines if line.strip()] or [""]]


def read_certificates(field: str, path: str | Path) -> bytes:
    """A PEM file. gRPC would report a bad one only as a failure to connect, so it is checked here."""
    import ssl

    pem = read_secret(field, path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise InputError(field, f"{str(path)!r} holds no certificate; give a PEM file") from None
    return pem


def read_identity(field: str, cert: str | Path, key: str | Path) -> tuple[bytes, bytes]:
    """A private key and its certificate chain, checked to belong together."""
    import ssl

    pair = read_secret(field, key), read_certificates(field, cert)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(cert, key, password="")
    except ssl.SSLError:
        raise InputError(
            field, f"{str(key)!r} is not the key of {str(cert)!r}; give the matching PEM key, with no password"
        ) from None
    return pair
