"""up, --data, init, shard, router, status and reshard, as real processes."""

import json
import os
import signal
from contextlib import closing

import pytest

from dsu_cluster.local.ports import Ports
from tests.cluster.commands import DSU, Commands
from tests.cluster.processes import grpc_is_serving, is_alive
from tests.waiting import wait_until

bare = Commands()


@pytest.fixture
def up(spawn, tmp_path):
    """Starts `dsu up` on tmp_path, and returns its process and its announcement."""

    def start(*options):
        process = spawn(*DSU, "up", "--data", tmp_path, "--shards", 1, "--json", *options)
        return process, json.loads(process.stdout.readline() or pytest.fail(process.stderr.read()))

    return start


@pytest.mark.slow
def test_up_is_shared_resharded_and_killed_with_nothing_lost_or_left(up, spawn, tmp_path):
    process, announced = up("--port", 0)
    local = Commands("--data", tmp_path)
    local.run("union", "a", "b")
    assert Commands("--address", announced["addresses"][0]).text("size", "a") == "2"
    assert local.json("reshard", 2) == {"shard_count": 2}
    assert [replica["shard"] for replica in local.json("status")["replicas"]] == [0, 1]

    second = spawn(*DSU, "up", "--data", tmp_path, "--port", 0)
    assert "already running" in second.communicate()[1]
    assert second.returncode == 1

    pids = [node["pid"] for node in announced["nodes"]]
    os.kill(pids[0], signal.SIGSTOP)
    process.kill()
    wait_until(lambda: not any(map(is_alive, pids)))
    assert local.text("connected", "a", "b") == "true"


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_up_listens_on_its_port_and_stops_cleanly(up, number):
    with closing(Ports()) as ports:
        address = ports.reserve("router")
        process, announced = up("--port", address.rpartition(":")[2])
    assert announced["addresses"] == [address]
    process.send_signal(number)
    assert process.wait() == 0
    assert not any(is_alive(node["pid"]) for node in announced["nodes"])


@pytest.mark.slow
def test_a_command_keeps_its_cluster_up_for_one_that_joined_it(spawn, tmp_path):
    bare.run("init", "--journal", tmp_path / "journal.sqlite", "--shards", 1)
    watch = (*DSU, "watch", "--data", tmp_path, "--limit")
    host = spawn(*watch, 1)
    assert "Watching" in host.stderr.readline()
    guest = spawn(*watch, 2)
    assert "Watching" in guest.stderr.readline()

    bare.run("union", "a", "b", "--data", tmp_path)
    assert "a + b" in host.stdout.read()  # Its output ends, though it does not.
    assert host.poll() is None
    bare.run("union", "b", "c", "--data", tmp_path)
    assert "b + c" in guest.stdout.read()
    assert (guest.wait(), host.wait()) == (0, 0)


@pytest.mark.slow
def test_servers_started_one_by_one_serve_and_reshard(spawn, tmp_path):
    journal = ("--journal", tmp_path / "journal.sqlite")
    bare.run("init", *journal, "--shards", 1)
    with closing(Ports()) as ports:
        addresses = [ports.reserve(name) for name in ("router", "shard 0", "shard 1")]
        roles = [["router"], ["shard", "--shard", 0], ["shard", "--shard", 1]]
        servers = [
            spawn(*DSU, *role, *journal, "--listen", address)
            for role, address in zip(roles, addresses, strict=True)
        ]
        wait_until(lambda: all(map(grpc_is_serving, addresses)))
    remote = Commands("--address", addresses[0])
    remote.run("union", 1, 2)
    assert remote.text("reshard", 2) == "The cluster has 2 shards."
    assert "shard 2" in remote.error("reshard", 3, status=1)
    assert "shard 1 and above can now be stopped" in remote.run("reshard", 1).stderr
    assert remote.text("connected", 1, 2) == "true"
    for server in servers:
        server.terminate()
    assert [server.wait() for server in servers] == [0, 0, 0]


def test_init_can_be_repeated(tmp_path):
    journal = ("--journal", tmp_path / "journal.sqlite")
    first = bare.json("init", *journal, "--shards", 3)
    assert first["shard_count"] == 3
    assert bare.json("init", *journal) == first
    assert "keeps its 3 shards" in bare.run("init", *journal, "--shards", 5).stderr


def test_a_server_that_cannot_start_says_why(spawn, tmp_path):
    options = ("--journal", tmp_path / "missing", "--listen")
    assert "HOST:PORT" in bare.error("router", *options, "7400")
    shard = spawn(*DSU, "shard", "--shard", 0, *options, "127.0.0.1:0")
    assert shard.communicate()[1].startswith("error: there is no journal at")
    assert shard.returncode == 1


def test_status_lists_every_part(commands, cluster):
    status = commands.json("status")
    assert (status["journal_reachable"], status["cache_reachable"]) == (True, True)
    shown = commands.text("status")
    assert all(node.address in shown for node in cluster.nodes if node.role == "shard")
