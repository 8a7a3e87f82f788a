"""A full disk refuses writes clearly and loses nothing, and writes resume when there is room."""

import contextlib
import itertools
import os
import resource
from pathlib import Path

import numpy as np
import psycopg
import pytest

from dsu_client import Unavailable
from dsu_journal import JournalFull
from tests.cluster.commands import Commands
from tests.journal.driving import Blocking, adding, new_namespace, new_schema, stored_ids
from tests.scraping import nodes_of


def fill_up(folder):
    ballast = folder / "ballast"
    with contextlib.suppress(OSError), ballast.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(4096))
    return ballast


def test_a_limit_on_file_sizes_refuses_writes_until_it_is_lifted(own_cluster, namespace):
    if not hasattr(resource, "prlimit"):
        pytest.skip("only Linux can limit another process")
    dsu, [router] = own_cluster.client(namespace=namespace), nodes_of(own_cluster, "router")
    dsu.union(1, 2)
    limits = resource.prlimit(router.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(router.pid, resource.RLIMIT_FSIZE, (64, limits[1]))
    try:
        with pytest.raises(Unavailable, match="disk is full"):
            own_cluster.client(namespace=namespace, timeout=2).union(2, 3)
        assert (dsu.connected(1, 2), dsu.contains(3)) == (True, False)
    finally:
        resource.prlimit(router.pid, resource.RLIMIT_FSIZE, limits)
    assert dsu.union(2, 3).epoch == 2


@pytest.fixture(params=["sqlite", "postgres"])
def cramped(request, small_disk):
    """A place for a journal on the small disk. PostgreSQL's write-ahead log is elsewhere."""
    if request.param == "sqlite":
        yield str(small_disk / "journal.sqlite")
        return
    server, folder = request.getfixturevalue("postgres"), small_disk / "tables"
    folder.mkdir()
    os.chown(folder, Path(f"/proc/{server.pid}").stat().st_uid, -1)
    url = new_schema(server)
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute(f"CREATE TABLESPACE small LOCATION '{folder}'")
        yield f"{url}%20-cdefault_tablespace%3Dsmall"
        [(schema,)] = admin.execute("SELECT current_schema()")
        admin.execute(f"DROP SCHEMA {schema} CASCADE")
        admin.execute("DROP TABLESPACE small")


def test_a_journal_fills_its_disk_and_keeps_what_it_acknowledged(cramped, small_disk):
    acknowledged = []
    (small_disk / "ballast").write_bytes(bytes(6 * 2**20))
    with Blocking(cramped) as journal:
        journal.initialize(1)
        head = new_namespace(journal)
        with pytest.raises(JournalFull, match="disk is full"):  # noqa: PT012
            for start in itertools.count(step=1000):
                journal.commit(adding(head, *range(start, start + 1000)))
                acknowledged += range(start, start + 1000)
        assert stored_ids(journal) == acknowledged != []
        (small_disk / "ballast").unlink()
        journal.commit(adding(head, -1))
    with Blocking(cramped) as reopened:
        assert stored_ids(reopened) == [*acknowledged, -1]


def test_a_backup_or_restore_that_does_not_fit_changes_nothing(
    location, journal, head, small_disk, tmp_path
):
    commands, file = Commands("--journal", location), small_disk / "backup"
    commands.run("backup", file)
    earlier = file.read_bytes()
    journal.commit(adding(head, *range(500_000)))
    assert f"{file}: its disk is full" in commands.error("backup", file, "--overwrite", status=1)
    assert (list(small_disk.iterdir()), file.read_bytes()) == ([file], earlier)

    large, target = tmp_path / "large", str(small_disk / "journal.sqlite")
    commands.run("backup", large)
    with Blocking(target) as small:
        small.initialize(1)
        small.commit(adding(new_namespace(small), 7))
        error = Commands("--journal", target).error("restore", large, "--overwrite", status=1)
        assert "disk is full" in error
        assert stored_ids(small) == [7]


@pytest.mark.slow
def test_a_cluster_on_a_full_disk_serves_reads_and_then_writes(small_disk, start_dsu_cluster):
    cluster = start_dsu_cluster(small_disk, shards=1, cache=False)
    dsu, chain = cluster.client(), np.column_stack((np.arange(50_000), np.arange(50_000) + 1))
    dsu.union_many(chain[:100])
    ballast, [shard] = fill_up(small_disk), nodes_of(cluster, "shard")
    with pytest.raises(Unavailable, match="disk is full"):
        cluster.client(timeout=5).union_many(chain[100:])
    assert dsu.size(0) == 101
    shard.stop()  # It cannot save its checkpoint.
    ballast.unlink()
    shard.start()
    assert dsu.union_many(chain[100:]).merged.all()
    assert dsu.size(0) == 50_001
    Commands("--data", small_disk).run("verify")
