"""Breaking and mending the nodes of one small cluster. Each test leaves it whole."""

import os
import signal
from urllib.request import ProxyHandler, build_opener

import pytest

from dsu_client import Unavailable
from dsu_cluster import FolderInUse, LocalCluster
from tests.cluster.commands import Commands
from tests.cluster.processes import ask_cache, is_alive
from tests.waiting import wait_until


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("small"), shards=1) as cluster:
        yield cluster


@pytest.fixture
def nodes(small):
    return {node.role: node for node in small.nodes}


def test_nodes_describe_themselves(cluster):
    roles = [(node.role, node.shard) for node in cluster.nodes]
    assert roles == [*(("shard", n) for n in range(4)), *[("router", None)] * 2, ("cache", None)]
    assert cluster.addresses == [node.address for node in cluster.nodes if node.role == "router"]
    for node in cluster.nodes:
        assert node.address.startswith("127.0.0.1:")
        assert is_alive(node.pid)
        assert node.log_path.is_relative_to(cluster.folder)
        if node.role != "cache":
            assert b"dsu_" in build_opener(ProxyHandler({})).open(node.metrics_url).read()


def test_two_clusters_never_share_a_folder(small):
    with pytest.raises(FolderInUse, match=small.addresses[0]):
        LocalCluster(small.folder)
    assert Commands("--data", small.folder).json("status")["shard_count"] == 1


def test_what_dies_comes_back_but_what_was_killed_waits_for_start(small, nodes, namespace):
    dsu = small.client(namespace=namespace)
    dsu.union("a", "b")
    shard, cache = nodes["shard"], nodes["cache"]
    shard.wipe()
    assert not shard.folder.exists()

    died = cache.pid
    os.kill(died, signal.SIGKILL)
    wait_until(lambda: cache.pid not in (None, died))
    cache.wait_until_ready()
    assert shard.pid is None
    status = Commands("--data", small.folder).run("status", status=1)
    assert "UNREACHABLE" in status.stdout
    assert "no replica is reachable for shard 0" in status.stderr

    shard.start()
    assert [replica.address for replica in dsu.status().replicas] == [shard.address]
    assert sorted(dsu.members("a")) == ["a", "b"]


def test_a_paused_node_answers_only_after_resume(small, nodes, namespace):
    dsu = small.client(namespace=namespace)
    dsu.union(1, 2)
    nodes["router"].pause()
    try:
        with pytest.raises(Unavailable):
            dsu.size(1, timeout=0.3)
    finally:
        nodes["router"].resume()
    assert dsu.size(1) == 2


def test_the_cache_is_bounded_and_restarts_from_a_dump(nodes):
    cache = nodes["cache"]
    assert str(256 * 2**20) in ask_cache(cache, "CONFIG GET maxmemory")
    assert "allkeys-lru" in ask_cache(cache, "CONFIG GET maxmemory-policy")
    for command in ("SET mark old", "SAVE", "SET mark new"):
        assert ask_cache(cache, command) == "+OK\r\n"
    cache.pause()
    cache.stop()
    assert (cache.folder / "dump.rdb").exists()
    cache.start()
    assert "old" in ask_cache(cache, "GET mark")
