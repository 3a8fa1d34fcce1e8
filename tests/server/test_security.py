import datetime
import os

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from grpc_health.v1 import health_pb2, health_pb2_grpc

from nslp import InputError
from nslp.v1 import transport
from nslp_client import Client, ServiceError, Tls
from nslp_client.cli import main
from nslp_server.cli import read_settings
from tests.service import TOY, Server, wait_for

TOKEN = "correct-horse"


def issue(folder, name, issuer=None):
    """Write NAME.pem and NAME.key. With no issuer, it is an authority."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    signer, signer_key = issuer or (subject, key)
    day = datetime.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(signer, subject, key.public_key(), x509.random_serial_number(), now - day, now + day)
        .add_extension(x509.BasicConstraints(ca=issuer is None, path_length=None), critical=True)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), critical=False)
        .sign(signer_key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
    (folder / f"{name}.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return subject, key


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    authority = issue(folder, "ca")
    for name, issuer in (("server", authority), ("client", authority), ("stranger", None)):
        issue(folder, name, issuer)
    (folder / "tokens").write_text(f"old-token\r\n\r\n{TOKEN}\r\n")
    return folder


@pytest.fixture(scope="module")
def guarded(keys):
    tls = ["--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key", "--tls-client-ca", keys / "ca.pem"]
    with Server(*tls, env={"NSLP_SERVER_TOKEN_FILE": os.fspath(keys / "tokens")}) as server:
        yield server


def tls(keys, ca="ca", identity="client"):
    own = {"cert": keys / f"{identity}.pem", "key": keys / f"{identity}.key"} if identity else {}
    return Tls(ca=keys / f"{ca}.pem", server_name="localhost", **own)


def outcome(address, **credentials):
    with Client(address, **credentials) as client:
        try:
            return client.greedy(TOY).status
        except ServiceError as error:
            return error.code


def test_only_a_known_certificate_with_a_known_token_gets_in(guarded, keys):
    for token in (TOKEN, "old-token"):
        assert outcome(guarded.address, token=token, tls=tls(keys)) == "feasible"
    assert outcome([guarded.address] * 2, token=TOKEN, tls=tls(keys)) == "feasible"
    for token in (None, "wrong-token", TOKEN[:-1], TOKEN + "x"):
        assert outcome(guarded.address, token=token, tls=tls(keys)) == "UNAUTHENTICATED"
    for settings in (None, tls(keys, identity=None), tls(keys, identity="stranger"), tls(keys, ca="stranger")):
        assert outcome(guarded.address, token=TOKEN, tls=settings) == "UNAVAILABLE"
    wait_for(lambda: sum(event["code"] == "UNAUTHENTICATED" for event in guarded.events("call")) == 4)
    assert not any(secret in line for line in guarded.lines for secret in (TOKEN[:-1], "wrong-token", "old-token"))


def test_health_needs_no_token(guarded, keys):
    credentials = grpc.ssl_channel_credentials(
        *((keys / n).read_bytes() for n in ("ca.pem", "client.key", "client.pem"))
    )
    options = [("grpc.default_authority", "localhost"), ("grpc.enable_http_proxy", 0)]
    with grpc.secure_channel(guarded.address, credentials, options) as channel:
        health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health.SERVING


def test_the_command_takes_the_same_credentials(guarded, keys, monkeypatch, capsys):
    flags = f"--tls-ca {keys}/ca.pem --tls-cert {keys}/client.pem --tls-key {keys}/client.key".split()
    command = ["greedy", "example:toy", "--server", guarded.address, "--tls-server-name", "localhost", *flags]
    monkeypatch.setenv("NSLP_TOKEN", TOKEN)
    assert main(command) == 0
    monkeypatch.setenv("NSLP_TOKEN", "two words")
    assert main(command) == 2
    assert "two words" not in capsys.readouterr().err
    assert main([*command, "--token-file", str(keys / "tokens")]) == 0


def test_unusable_key_and_token_files_are_input_errors(keys):
    (keys / "empty").write_text("\n")
    for read, reason in (
        (lambda: transport.read_identity("tls", keys / "server.pem", keys / "client.key"), "not the key"),
        (lambda: transport.read_certificates("tls", keys / "tokens"), "no certificate"),
        (lambda: transport.read_certificates("tls", keys / "absent"), "cannot read"),
        (lambda: transport.read_tokens("tokens", keys / "empty"), "empty"),
    ):
        with pytest.raises(InputError, match=reason):
            read()


def test_a_token_is_not_sent_in_the_clear_beyond_loopback(server, monkeypatch):
    monkeypatch.setattr(transport, "is_loopback", lambda host: False)
    with pytest.raises(InputError, match="TLS"):
        Client(server.address, token=TOKEN)


def test_listening_beyond_loopback_takes_protection_or_a_flag():
    """Reading settings opens no socket."""
    everywhere, certificate = ["--listen", "0.0.0.0:0"], ["--tls-cert", "c", "--tls-key", "k"]
    for flags in ([], certificate, ["--token-file", "t"]):
        with pytest.raises(InputError, match="--allow-insecure"):
            read_settings(everywhere + flags, {})
    for flags in (["--allow-insecure"], [*certificate, "--token-file", "t"], [*certificate, "--tls-client-ca", "a"]):
        assert read_settings(everywhere + flags, {}).listen == "0.0.0.0:0"
    with pytest.raises(InputError, match="--allow-insecure-metrics"):
        read_settings(["--metrics-listen", "[::]:0"], {})
