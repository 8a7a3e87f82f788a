"""The product's image beside PostgreSQL and Redis, each in a container."""

import json
import os
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from dsu_client import Client, Unavailable
from tests.deploy.load import Load
from tests.waiting import wait_until

pytestmark = [pytest.mark.containers, pytest.mark.timeout(1800)]

LOCKED_DOWN = {"read_only": True, "cap_drop": ["ALL"], "security_opt": ["no-new-privileges"]}
JOURNAL = "postgresql://dsu:journal-password@postgres/dsu"


@pytest.fixture(scope="module")
def stack(engine, image):
    """Shard 0 has two replicas, and shard 1 has one."""
    from testcontainers.community.postgres import PostgresContainer
    from testcontainers.community.redis import RedisContainer
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.network import Network

    with ExitStack() as running:
        network = running.enter_context(Network())

        def start(container, name):
            return running.enter_context(container.with_network(network).with_network_aliases(name))

        def product(command, **variables):
            container = DockerContainer(image, command=command, **LOCKED_DOWN)
            return container.with_tmpfs_mount("/tmp").with_envs(DSU_JOURNAL=JOURNAL, **variables)

        def server(command, **variables):
            # numba then says on standard output what it loads and what it compiles.
            telling = {"NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}
            return product(f"{command} --listen 0.0.0.0:7400 --insecure", **telling, **variables)

        postgres_image = os.environ.get("POSTGRES_IMAGE", "postgres:17")
        start(PostgresContainer(postgres_image, 5432, "dsu", "journal-password", "dsu"), "postgres")
        redis_image = os.environ.get("REDIS_IMAGE", "redis:7")
        redis = start(RedisContainer(redis_image, password="cache-password"), "redis")
        init = start(product("init --shards 2"), "init")
        assert init.wait() == 0, init.get_logs()

        servers = {}
        for name, shard in (("first", 0), ("second", 0), ("only", 1)):
            command = f"shard --shard {shard} --name {name} --advertise {name}:7400"
            servers[name] = start(server(command), name)
        router = server("router", DSU_CACHE="redis://:cache-password@redis")
        servers["router"] = start(router.with_exposed_ports(7400), "router")
        address = f"{router.get_container_host_ip()}:{router.get_exposed_port(7400)}"
        with Client(address, timeout=300) as dsu:
            wait_until(lambda: len(reachable(dsu)) == 3, timeout_seconds=300, interval_seconds=0.5)
        yield SimpleNamespace(address=address, servers=servers, redis=redis)


@pytest.fixture
def dsu(stack, namespace):
    with Client(stack.address, namespace=namespace, timeout=300) as client:
        yield client


def reachable(dsu):
    return {replica.name: replica for replica in dsu.status().replicas if replica.reachable}


def test_killing_a_shard_container_under_load_loses_nothing(stack, dsu):
    with Load(dsu) as load:
        load.wait_for_more_writes()
        (owner,) = (it.name for it in reachable(dsu).values() if it.shard == 0 and it.owner)
        stack.servers[owner].get_wrapped_container().kill()
        load.wait_for_more_writes()
        (heir,) = {"first", "second"} - {owner}
        assert reachable(dsu)[heir].owner

        stack.servers["only"].get_wrapped_container().kill()
        with pytest.raises(Unavailable, match="shard 1"):
            dsu.size_many([f"id:{number}" for number in range(100)], timeout=10)
        for name in (owner, "only"):  # With no folder, they have only the journal to go by.
            stack.servers[name].get_wrapped_container().start()
        load.wait_for_more_writes()
    load.assert_every_write_took_effect_once()


def test_the_router_fills_redis_and_a_merge_outdates_the_entry(stack, dsu):
    dsu.union_many([("a", "b"), ("c", "d"), ("c", "e")])
    redis = stack.redis.get_client()
    redis.flushall()
    wait_until(lambda: dsu.find("b") == "a" and redis.dbsize())
    dsu.union("a", "c")
    assert dsu.find("b") == "c"


@pytest.mark.parametrize("name", ["only", "router"])
def test_a_server_is_not_root_compiles_nothing_and_logs_json(stack, dsu, name):
    dsu.union_many([(number, number + 1) for number in range(5000)])
    assert len(dsu.explain(0, 3)) == 3
    server = stack.servers[name]
    assert server.exec(["stat", "--format=%u", "/proc/1"]).output == b"10001\n"
    assert b"Read-only file system" in server.exec(["touch", "/var/lib/dsu/file"]).output
    numba_says, log = server.get_logs()
    assert b"data loaded" in numba_says
    assert b"data saved" not in numba_says
    records = [json.loads(line) for line in log.splitlines()]
    assert any(record["message"].startswith("listening") for record in records)
    assert b"-password" not in log


def test_with_nowhere_to_write_the_image_says_what_is_missing(engine, image):
    said = engine.containers.run(image, "--help", remove=True, stderr=True, **LOCKED_DOWN)
    assert b"Mount a tmpfs at /tmp" in said
    assert b"Usage" in said
