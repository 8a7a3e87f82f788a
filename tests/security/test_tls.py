"""Who gets a connection, and which settings a server refuses to start with."""

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from dsu_serving import ServerSettings, StartupError, TlsFiles
from tests.cluster.commands import Commands
from tests.security.credentials import Authority, channel_to

bare = Commands()


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("stranger"))


def connects(node, credentials):
    with channel_to(node.address, credentials) as channel:
        try:
            health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=30)
        except grpc.RpcError:
            return False
    return True


def test_a_router_speaks_only_tls(router, authority, stranger):
    assert connects(router, authority.trust())
    assert not connects(router, stranger.trust())
    assert not connects(router, None)


def test_a_shard_speaks_only_to_members_of_its_cluster(shard, authority, stranger):
    assert connects(shard, authority.trust(member=authority))
    assert not connects(shard, authority.trust(member=stranger))
    assert not connects(shard, authority.trust())
    assert not connects(shard, None)


def test_the_command_line_takes_a_token_from_a_file_or_a_variable(
    router, authority, staff, tmp_path
):
    commands = Commands("--address", router.address, "--tls-ca", authority.ca)
    (tmp_path / "token").write_text(staff["auditor"] + "\n")
    assert commands.text("size", 1, "--token-file", tmp_path / "token") == "1"
    commands.run("size", 1, env={"DSU_TOKEN": staff["auditor"]})
    assert "needs a token" in commands.error("size", 1, status=1)


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.9.10", "[::1]", "localhost"])
def test_loopback_needs_no_credentials(host):
    def check(host):
        settings = ServerSettings(journal="", listen=f"{host}:1")
        settings.require_beyond_loopback("--tokens", given=False)

    check(host)
    with pytest.raises(StartupError, match="not a loopback address"):
        check(f"{host}.invalid")


def test_credentials_or_insecure_open_other_addresses(authority):
    def check(*, given, **options):
        settings = ServerSettings(journal="", listen="0.0.0.0:1", **options)
        settings.require_beyond_loopback("--tokens", given=given)

    tls = TlsFiles(authority.cert, authority.key)
    check(given=True, tls=tls)
    check(given=False, insecure=True)
    with pytest.raises(StartupError, match="needs --tokens;"):
        check(given=False, tls=tls)
    with pytest.raises(StartupError, match="needs --tls-cert, --tls-key;"):
        check(given=True)


def test_a_server_with_unsafe_or_broken_settings_says_why(authority, stranger, tmp_path):
    """Each is refused before anything listens; the journal does not even exist."""
    router, shard = ["router"], ["shard", "--shard", 0]
    pair = ["--tls-cert", authority.cert, "--tls-key", authority.key]
    for words, cause in [
        ([*router, "--listen", "0.0.0.0:0"], "needs --tls-cert, --tls-key, --tokens; or give"),
        ([*router, "--metrics-listen", "[::]:0"], "[::]:0 is not a loopback address"),
        ([*shard, "--listen", "0.0.0.0:0", *pair], "needs --cluster-ca; or give --insecure"),
        ([*shard, *pair], "a shard with TLS needs --cluster-ca"),
        ([*shard, "--listen", "0.0.0.0:0", "--insecure"], "give --advertise"),
        ([*router, *pair[:3], stranger.key], "not a PEM certificate and its unencrypted key"),
        ([*router, *pair, "--cluster-ca", authority.key], "holds no PEM certificate"),
        ([*router, "--tokens", tmp_path / "absent"], "absent: No such file"),
        ([*router, "--tokens", authority.key], "is not JSON"),
    ]:
        assert cause in bare.error(*words, "--journal", tmp_path / "none", status=1)
    variables = {"DSU_JOURNAL": str(tmp_path / "none"), "DSU_CLUSTER_CA": str(authority.ca)}
    assert "both --tls-cert and --tls-key" in bare.error("router", env=variables)
