"""Files that the first release wrote must open in every later one. Never write them again.

`format_1` holds a local cluster's journal and checkpoints after `write`, and a backup of it.
"""

import shutil
import time
from pathlib import Path

import pytest

from tests.cluster.commands import Commands
from tests.comparing import exported
from tests.journal.driving import execute
from tests.scraping import nodes_of

FILES = Path(__file__).parent / "format_1"
LEAST, MOST = -(2**63), 2**63 - 1
ADA, PHONE, ZOE, COOKIE = "email:ada@example.com", "phone:+15550100", "name:Zoë", "cookie:7f3a"


def write(client):
    numbers, people = client(namespace="numbers"), client(namespace="people")
    numbers.union_many([(1, 2), (LEAST, MOST), (2, 1), (0, 1)], request_id="first")
    numbers.union(2, MOST)
    numbers.rollback(4)
    numbers.add(7)
    people.configure(max_component_size=3, blocked_ids=["undefined"])
    people.union_many([(ADA, PHONE), (ZOE, "undefined"), (ZOE, "gone")])
    people.rollback(2)
    people.union_many([(COOKIE, PHONE), (ZOE, ADA)], request_id="second")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FILES, tmp_path / "data")


def test_the_journal_and_its_checkpoints_open_whole(folder, start_dsu_cluster):
    # Or the receipts would be too old to keep.
    execute(
        str(folder / "journal.sqlite"), "UPDATE dsu_receipts SET time = ?", time.time_ns() // 1000
    )
    cluster = start_dsu_cluster(folder, cache=False)
    for node in nodes_of(cluster, "shard"):
        assert node.log_path.read_text().count(".checkpoint, at epoch") == 2
    numbers, people = (cluster.client(namespace=name) for name in ("numbers", "people"))
    assert exported(numbers) == [
        (LEAST, LEAST, LEAST, 2),
        (0, 0, 1, 3),
        (1, 0, 1, 3),
        (2, 0, 1, 3),
        (7, 7, 7, 1),
        (MOST, LEAST, LEAST, 2),
    ]
    assert exported(people) == [
        (COOKIE, COOKIE, ADA, 3),
        (ADA, COOKIE, ADA, 3),
        (ZOE, ZOE, ZOE, 1),
        (PHONE, COOKIE, ADA, 3),
        ("undefined", "undefined", "undefined", 1),
    ]
    assert (numbers.size(1, as_of=3), people.stats().refused) == (2, 2)
    assert [edge.epoch for edge in people.explain(ADA, COOKIE)] == [1, 5]
    with pytest.raises(ValueError, match="rolled back"):
        numbers.size(1, as_of=5)

    again = numbers.union_many([(1, 2), (LEAST, MOST), (2, 1), (0, 1)], request_id="first")
    assert (again.merged.tolist(), again.epoch) == ([True, True, False, True], 4)
    again = people.union_many([(COOKIE, PHONE), (ZOE, ADA)], request_id="second")
    assert (again.refused.tolist(), again.epoch) == ([False, True], 6)
    later = people.union_many([("new", "undefined"), ("new", ADA), ("gone", ZOE)])
    assert (later.refused.tolist(), later.epoch) == ([True, True, False], 9)
    Commands("--data", folder).run("verify")


def test_the_backup_restores(folder, location):
    commands = Commands("--journal", location)
    commands.run("restore", folder / "backup.sqlite")
    found = commands.json("verify", "--journal-only")["namespaces"]
    assert [(each["name"], each["epoch"], each["ids"], each["components"]) for each in found] == [
        ("numbers", 7, 6, 3),
        ("people", 6, 5, 3),
    ]
