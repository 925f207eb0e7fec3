import socket
import threading
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skycam.errors import ConfigError, SkycamError
from skycam.page import listener
from skycam.page.address import Address
from skycam.page.listener import Listener, Response, respond
from skycam.page.server import LivePage
from tests.page.scenes import fetch
from tests.wire.samples import needs_ipv6

ECHO = {"/echo": lambda query: Response(query.encode(), "text/plain")}


def connect(page):
    return socket.create_connection(("127.0.0.1", urlsplit(page.url).port), timeout=60)


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("8080", ("127.0.0.1", 8080)),
        (":8080", ("127.0.0.1", 8080)),
        (" localhost:80 ", ("localhost", 80)),
        ("[::1]:8080", ("::1", 8080)),
    ],
)
def test_an_address_without_a_host_is_loopback(text, address):
    assert Address.parse(text) == address


@pytest.mark.parametrize(
    "text", ["", "localhost", ":65536", ":-1", "http://localhost:80", "::1:80"]
)
def test_a_wrong_address_is_a_wrong_setting(text):
    with pytest.raises(ConfigError, match="expected HOST:PORT"):
        LivePage(text, "roof")


@given(st.text() | st.from_regex(r"\[?[\w:.]{0,9}\]?:\d{1,6}", fullmatch=True))
def test_any_address_is_refused_or_survives_being_written_out(text):
    try:
        address = Address.parse(text)
    except ConfigError:
        return
    assert Address.parse(str(address)) == address


def test_a_port_in_use_is_named_and_is_free_again_on_exit():
    threads = threading.active_count()
    with LivePage("0", "roof") as first:
        address = urlsplit(first.url).netloc
        fetch(first.url)
        with pytest.raises(SkycamError) as refusal, LivePage(address, "roof"):
            pass
        idle = connect(first)
    assert str(refusal.value) == f"cannot serve the live page on {address}: address already in use"
    assert threading.active_count() == threads
    with idle, LivePage(address, "roof") as second:
        assert fetch(second.url).status == 200


@given(st.binary() | st.from_regex(rb"[A-Z]{3,4} /(echo)?\??.{0,9} HTTP/1\.1\r\n", fullmatch=True))
def test_any_request_gets_an_answer(request_bytes):
    response = respond(request_bytes, ECHO)
    assert response.status in (200, 400, 404, 405)
    assert (response.status == 200) <= request_bytes.startswith((b"GET /echo", b"HEAD /echo"))


@pytest.mark.parametrize(
    ("method", "path", "code"),
    [
        ("GET", "?from=bookmark", 200),
        ("GET", "nothing", 404),
        ("GET", "static/page.js", 404),
        ("POST", "health", 405),
        ("DELETE", "", 405),
    ],
)
def test_it_is_read_only_and_serves_no_files(live, method, path, code):
    assert fetch(live.url, path, method).status == code


def test_head_in_pieces_gets_the_status_without_the_body(live):
    with connect(live) as client, client.makefile("rb") as reply:
        for byte in b"HEAD /health HTTP/1.0\r\n\r\n":
            client.sendall(bytes([byte]))
        answer = reply.read()
    assert answer.startswith(b"HTTP/1.1 503 ")
    assert answer.endswith(b"\r\n\r\n")


def test_an_oversized_request_is_refused(live):
    with connect(live) as client:
        client.sendall(b"GET /".ljust(listener.MAX_REQUEST_BYTES, b"a"))
        assert client.recv(12) == b"HTTP/1.1 431"


def test_a_silent_client_is_let_go(live, monkeypatch):
    monkeypatch.setattr(listener, "PATIENCE_S", 0.05)
    with connect(live) as client:
        assert client.recv(1) == b""


def test_idle_connections_make_way_for_a_monitor(live, monkeypatch):
    monkeypatch.setattr(listener, "MAX_CLIENTS", 4)
    monkeypatch.setattr(listener, "PATIENCE_S", 600)
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(live)) for _ in range(10)]
        assert fetch(live.url).status == 200
        assert [client.recv(1) for client in idle[:7]] == [b""] * 7


def test_a_route_that_fails_is_logged_once_and_spoils_no_other(caplog):
    listening = Address("127.0.0.1", 0).listen()
    url = f"http://127.0.0.1:{listening.getsockname()[1]}/"
    with closing(Listener(listening, ECHO | {"/broken": lambda _: 1 / 0})):
        assert [fetch(url, "broken").status for _ in range(3)] == [500] * 3
        assert fetch(url, "echo?hello").body == b"hello"
    assert len(caplog.records) == 1


@needs_ipv6
@pytest.mark.parametrize(
    ("addresses", "chosen"), [(["::1"], "::1"), (["::1", "127.0.0.1"], "127.0.0.1")]
)
def test_a_name_is_served_by_the_family_that_it_has(addresses, chosen, monkeypatch):
    found = [socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)[0] for host in addresses]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: found)
    with Address("localhost", 0).listen() as listening:
        assert listening.getsockname()[0] == chosen
