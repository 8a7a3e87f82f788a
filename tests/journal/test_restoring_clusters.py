"""Restores under real routers, shards and Redis, which all remember what came later."""

import copy
from contextlib import closing

import apsw
import pytest

from dsu_client import InvalidArgument
from tests.cluster.commands import Commands
from tests.journal.histories import History
from tests.scraping import nodes_of


@pytest.fixture
def histories(own_cluster, namespace):
    histories = [History(f"{namespace}-{kind}", kind) for kind in ("int", "str")]
    for history in histories:
        history.write_everything(own_cluster)
    return histories


def go_on(cluster, histories, seed, commits=1):
    """Copies of the histories, taken further along a branch of their own."""
    branches = copy.deepcopy(histories)
    for branch in branches:
        branch.rng.seed(seed)
        for _ in range(commits):
            branch.write(cluster)
        branch.check(cluster)
    return branches


def test_a_restore_under_a_serving_cluster_leaves_no_stale_answer(own_cluster, histories, tmp_path):
    commands, early, late = Commands("--data", own_cluster.folder), tmp_path / "1", tmp_path / "2"
    retried = own_cluster.client(namespace=f"{histories[0].namespace}-retried")
    first_result = retried.union(1, 2, request_id="kept")
    commands.run("backup", early)
    later = go_on(own_cluster, histories, seed=1)
    retried.union(2, 3, request_id="lost")
    commands.run("backup", late)
    feed = retried.watch(since=0)
    assert [next(feed).epoch, next(feed).epoch] == [1, 2]

    commands.run("restore", early, "--overwrite")
    for history in histories:
        history.check(own_cluster)
    assert retried.union(1, 2, request_id="kept") == first_result
    assert retried.union(2, 3, request_id="lost").merged
    with pytest.raises(InvalidArgument, match="ends its feed"):
        next(feed)

    go_on(own_cluster, histories, seed=2)
    commands.run("restore", late, "--overwrite")  # The same epochs, on another branch.
    for history in later:
        history.check(own_cluster)
    commands.run("verify")


@pytest.mark.slow
def test_servers_notice_a_journal_that_the_database_itself_set_back(
    own_cluster, histories, tmp_path
):
    """As point-in-time recovery does. Namespaces keep their uids, so only commit ids tell."""

    def copy_pages(source, target):
        with (
            closing(apsw.Connection(str(source))) as read,
            closing(apsw.Connection(str(target))) as written,
        ):
            written.set_busy_timeout(10_000)
            with written.backup("main", read, "main") as pages:
                pages.step()

    journal, early, late = own_cluster.journal, tmp_path / "1", tmp_path / "2"
    copy_pages(journal, early)
    later = go_on(own_cluster, histories, seed=1, commits=2)
    copy_pages(journal, late)

    copy_pages(early, journal)  # Now the replicas are ahead.
    for history in histories:
        history.check(own_cluster)
    go_on(own_cluster, histories, seed=2)
    shard = nodes_of(own_cluster, "shard")[0]
    shard.stop()
    copy_pages(late, journal)  # One replica, and the other's checkpoint, are on another branch.
    shard.start()
    for history in later:
        history.check(own_cluster)
    go_on(own_cluster, later, seed=3)
    Commands("--data", own_cluster.folder).run("verify")


@pytest.mark.slow
def test_a_cluster_moves_to_postgres_and_back_with_another_shard_count(
    own_cluster, histories, new_location, start_dsu_cluster, tmp_path
):
    url, local = new_location("postgres"), Commands("--data", own_cluster.folder)
    local.run("backup", tmp_path / "out")
    Commands("--journal", url).run("restore", tmp_path / "out")
    with start_dsu_cluster(journal=url) as moved:
        for history in histories:
            history.check(moved)
        remote = Commands("--data", moved.folder, "--journal", url)
        go_on(moved, histories, seed=1)
        remote.run("restore", tmp_path / "out", "--overwrite")
        moved.reshard(3)
        later = go_on(moved, histories, seed=2)
        remote.run("verify")
        remote.run("backup", tmp_path / "back")

    local.run("restore", tmp_path / "back", "--overwrite")
    assert own_cluster.shards == 3
    go_on(own_cluster, later, seed=3)
    own_cluster.reshard(2)
    local.run("verify")
