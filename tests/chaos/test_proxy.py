import socket
from contextlib import ExitStack

import pytest

from dsu_cluster.chaos.proxy import BOTH_WAYS, Proxy


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        yield listener


@pytest.fixture
def proxy(server):
    proxy = Proxy(f"127.0.0.1:{server.getsockname()[1]}")
    yield proxy
    proxy.close()


@pytest.fixture
def connect(server, proxy):
    """Gives the caller's and the server's ends of a new connection through the proxy."""
    with ExitStack() as stack:
        yield lambda: (stack.enter_context(dial(proxy)), stack.enter_context(server.accept()[0]))


def dial(proxy):
    host, port = proxy.address.split(":")
    return socket.create_connection((host, int(port)), 60)


def heard(end, seconds=60):
    """What arrives: b"" if the connection ends, and None if nothing does."""
    end.settimeout(seconds)
    try:
        return end.recv(100)
    except TimeoutError:
        return None
    except ConnectionResetError:
        return b""


def is_silent(end):
    return heard(end, 0.1) is None


def passes(source, sink):
    source.sendall(b"x")
    return heard(sink) == b"x"


def test_bytes_and_the_end_pass_both_ways(connect):
    near, far = connect()
    assert passes(near, far)
    assert passes(far, near)
    far.close()
    assert heard(near) == b""


@pytest.mark.parametrize("direction", BOTH_WAYS)
def test_a_one_way_cut_delays_only_that_way(proxy, connect, direction):
    source, sink = connect() if direction == "requests" else connect()[::-1]
    with proxy.cut([direction], lose=False):
        source.sendall(b"late")
        assert passes(sink, source)
        assert is_silent(sink)
    assert heard(sink) == b"late"


def test_a_lost_reply_follows_a_request_that_arrived(proxy, connect):
    near, far = connect()
    with proxy.cut(["replies"], lose=True):
        assert passes(near, far)
        far.sendall(b"done")
        assert is_silent(near)
    assert heard(near) == b""
    assert passes(*connect()[::-1])


def test_a_request_arrives_after_its_caller_has_given_up(proxy, connect):
    with proxy.cut(BOTH_WAYS, lose=False):
        near, far = connect()
        near.sendall(b"late")
        near.close()
        assert is_silent(far)
    assert [heard(far), heard(far)] == [b"late", b""]


def test_a_cut_can_spare_one_connection(proxy, connect):
    spared = connect()
    with proxy.cut(BOTH_WAYS, lose=True, spare_one=True):
        near, far = connect()
        near.sendall(b"lost")
        assert passes(*spared)
        assert is_silent(far)
    assert heard(far) == b""
    assert passes(*spared)


def test_a_dead_server_ends_the_connection(server, proxy):
    server.shutdown(socket.SHUT_RDWR)  # It keeps the port, so that nobody else is dialled.
    with dial(proxy) as near:
        assert heard(near) == b""


def test_it_forwards_only_to_this_machine():
    with pytest.raises(ValueError, match=r"only to 127\.0\.0\.1"):
        Proxy("elsewhere.invalid:1")
