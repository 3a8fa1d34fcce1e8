"""Replicas behind an HTTP proxy. The proxy is a mock on loopback, and no name here is looked up."""

import select
import socket
import socketserver
import threading

import pytest

from nslp_client import Client
from nslp_client.proxy import is_proxied
from tests.service import TOY

REPLICAS = ["one.nslp.test:1", "two.nslp.test:2"]


@pytest.fixture
def proxy(server, monkeypatch):
    """Tunnels every CONNECT to the shared server, except those for the addresses in `down`."""
    host, port = server.address.split(":")

    class Tunnel(socketserver.StreamRequestHandler):
        def handle(self):
            target = self.rfile.readline().split()[1].decode()
            while self.rfile.readline().strip():
                pass
            mock.asked.add(target)
            if target in mock.down:
                self.wfile.write(b"HTTP/1.0 502 Bad Gateway\r\n\r\n")
                return
            with socket.create_connection((host, int(port))) as upstream:
                self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
                other = {upstream: self.connection, self.connection: upstream}
                while data := (source := select.select(list(other), [], [])[0][0]).recv(65536):
                    other[source].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as mock:
        mock.asked, mock.down, mock.daemon_threads = set(), set(), True
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        set_proxy(monkeypatch, f"http://127.0.0.1:{mock.server_address[1]}")
        yield mock
        mock.shutdown()


def set_proxy(monkeypatch, address):
    for name in ("grpc_proxy", "https_proxy", "no_grpc_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("http_proxy", address)


def answers(replicas):
    with Client(replicas) as client:
        return [len(client.greedy(TOY).layout.scanners) for _ in range(4)] == [5] * 4


@pytest.mark.parametrize("down", [[], REPLICAS[:1], REPLICAS[1:]])
def test_each_replica_gets_its_own_connect_and_one_that_is_down_is_passed_over(proxy, down):
    proxy.down.update(down)
    assert answers(REPLICAS)
    assert proxy.asked == set(REPLICAS)


def test_loopback_and_the_names_under_no_proxy_are_reached_directly(proxy, server, monkeypatch):
    port, resolve = server.address.split(":")[1], socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *rest, **more: resolve("127.0.0.1", *rest, **more))
    monkeypatch.setenv("no_proxy", "other.test, .direct.test")
    assert answers([f"one.direct.test:{port}", f"two.direct.test:{port}"])
    assert not proxy.asked
    assert answers([server.address, REPLICAS[0]])
    assert proxy.asked == {REPLICAS[0]}


@pytest.mark.parametrize(
    ("no_proxy", "host", "proxied"),
    [
        ("", "a.test", True),
        ("", "localhost", False),
        ("A.test", "b.a.test", False),
        ("a.test", "ba.test", True),
        ("192.0.2.0/24", "192.0.2.7", False),
        ("192.0.2.0/30,x", "192.0.2.7", True),
        ("2001:db8::1", "2001:db8::1", False),
        ("*", "a.test", False),
    ],
)
def test_no_proxy_takes_names_addresses_and_ranges(monkeypatch, no_proxy, host, proxied):
    set_proxy(monkeypatch, "http://127.0.0.1:1")
    monkeypatch.setenv("no_proxy", no_proxy)
    assert is_proxied(host) is proxied
