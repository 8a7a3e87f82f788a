"""Credentials change under a running cluster, and never show."""

import socket
import ssl
from contextlib import suppress
from pathlib import Path

import grpc
import pytest

from dsu_client import PermissionDenied
from dsu_cluster import Security
from dsu_proto.v1 import dsu_pb2 as pb
from dsu_serving.grants import hash_token
from tests.scraping import metric, samples
from tests.security.credentials import is_accepted, once_accepted, session
from tests.waiting import wait_until


def test_a_token_is_replaced_with_no_restart_and_its_streams_end(
    secure, router, stub, tokens, namespace
):
    pid, rights = router.pid, ("--write", namespace)
    old = once_accepted(secure, tokens.add("signup", *rights))
    old_feed = secure.client(namespace=namespace, token=old).watch()
    with session(stub, old) as (send, answers):
        new = once_accepted(secure, tokens.add("signup", *rights))
        signup = secure.client(namespace=namespace, token=new)
        new_feed = signup.watch()
        call = pb.Call(union={"namespace": namespace, "a": {"ints": [1]}, "b": {"ints": [2]}})
        send(call)
        assert next(answers).union.epoch == next(old_feed).epoch == 1

        tokens.remove(old)
        wait_until(lambda: not is_accepted(secure, old))
        send(call)
        with suppress(grpc.RpcError):  # On a busy machine, the router may have closed it by now.
            assert next(answers).error.code == pb.ERROR_CODE_PERMISSION_DENIED
    assert signup.union(2, 3).epoch == 2
    with pytest.raises(PermissionDenied, match="was removed"):
        next(old_feed)
    with new_feed:
        assert [next(new_feed).epoch for _ in range(2)] == [1, 2]
    assert router.pid == pid


@pytest.mark.slow
def test_an_idle_session_of_a_removed_token_is_closed(secure, stub, tokens, staff):
    token = once_accepted(secure, tokens.add("leaked", "--all", "read"))
    with session(stub, token) as (ask, told), session(stub, staff["reader"]) as (send, answers):
        ask(pb.Call(status={}))
        assert next(told).HasField("status")
        tokens.remove(token)
        with pytest.raises(grpc.RpcError, match="was removed"):
            next(told)
        send(pb.Call(status={}))
        assert next(answers).HasField("status")


def test_a_broken_token_file_keeps_the_last_tokens_and_is_reported(secure, router, tokens, staff):
    tokens.publish(staff["operator"].encode())  # Somebody pasted a token in place of the file.
    wait_until(lambda: metric([router], "dsu_credentials_stale") == 1)
    assert is_accepted(secure, staff["reader"])
    assert not is_accepted(secure, "")
    assert "is not JSON at line 1" in router.log_path.read_text()
    tokens.publish(tokens.source.read_bytes())
    wait_until(lambda: metric([router], "dsu_credentials_stale") == 0)


def test_a_new_certificate_is_served_with_no_restart(secure, router, authority, namespace):
    def served():
        context = ssl.create_default_context(cafile=authority.ca)
        context.set_alpn_protocols(["h2"])
        host, _, port = router.address.rpartition(":")
        with context.wrap_socket(
            socket.create_connection((host, port)), server_hostname=host
        ) as tls:
            return tls.getpeercert(binary_form=True)

    dsu, before = secure.client(namespace=namespace), served()
    dsu.union(1, 2)
    authority.issue()
    issued = ssl.PEM_cert_to_DER_cert(authority.cert.read_text())
    assert issued != before
    wait_until(lambda: served() == issued)
    assert dsu.union(2, 3).merged


def test_no_token_shows_anywhere(secure, router, shard, stub, tokens, staff):
    stranger = "dsu_a_token_of_another_cluster"
    shown = [repr(secure), repr(secure.nodes), repr(Security(token=staff["operator"]))]
    for header in (f"Bearer {stranger}", f"Bearer {staff['reader']}", staff["operator"]):
        with pytest.raises(grpc.RpcError) as caught:
            stub.Union(pb.UnionRequest(), metadata=[("authorization", header)])
        shown.append(repr(caught.value))
    shown += [repr(secure.client()), repr(samples(router)), repr(samples(shard))]
    shown += [path.read_text("latin-1") for path in secure.folder.rglob("*.log")]
    if Path("/proc/self").exists():
        shown += [
            Path(f"/proc/{node.pid}/{part}").read_text("latin-1")
            for node in secure.nodes
            for part in ("cmdline", "environ")
        ]
    for token in (stranger, *tokens.issued):
        assert not any(token in text or hash_token(token) in text for text in shown)
        assert token not in tokens.source.read_text()
