"""since, explain, epoch-at, watch and rollback."""

import json
import re
import signal

import pytest

from tests.cluster.commands import DSU


@pytest.fixture(autouse=True)
def _chain(dsu):
    dsu.union_many([("b", "a"), ("c", "d"), ("b", "c"), ("x", "x")])


def test_since_gives_the_edge_at_which_ids_met(commands):
    assert commands.text("since", "a", "d") == "3"
    assert commands.text("since", "a", "d", "--as-of", 2) == "never"
    assert commands.json("since", "a", "x") == {"since": None}


def test_explain_walks_from_a_to_b_whichever_way_edges_were_sent(commands):
    lines = commands.text("explain", "a", "d").splitlines()
    assert lines[::2] == ["a", "b", "c", "d"]
    steps = [re.fullmatch(r"  \| epoch (\d), [-\d]{10} [:\d]{8} UTC", line) for line in lines[1::2]]
    assert [step[1] for step in steps] == ["1", "3", "2"]
    edges = commands.json("explain", "a", "c")["edges"]
    assert [(edge["a"], edge["b"]) for edge in edges] == [("b", "a"), ("b", "c")]
    assert commands.text("explain", "a", "d", "--dot").count(" -- ") == 3


def test_explain_with_no_path(commands):
    assert commands.text("explain", "a", "a") == "a"
    assert commands.text("explain", "a", "x") == "not connected"
    assert commands.json("explain", "a", "x") == {"connected": False, "edges": []}
    assert " -- " not in commands.text("explain", "a", "x", "--dot")


def test_epoch_at_reads_the_times_that_other_commands_print(commands):
    [edge] = commands.json("explain", "a", "b")["edges"]
    assert commands.text("epoch-at", edge["time"]) == "4"
    assert commands.json("epoch-at", "2001-01-01 00:00:00 UTC") == {"epoch": 0}
    assert "is not a time" in commands.error("epoch-at", "noon")


def test_watch_replays_merges_and_rollbacks(commands, dsu):
    dsu.rollback(2)
    merge, rollback = commands.json_lines("watch", "--since", 2, "--limit", 2)
    assert (merge["event"], merge["epoch"], merge["size"]) == ("merge", 3, 4)
    assert rollback == {"event": "rollback", "epoch": 5, "to": 2}
    lines = commands.text("watch", "--since", 2, "--limit", 2).splitlines()
    assert lines[0].endswith("b + c -> size 4, root b")
    assert lines[1] == "epoch 5: rolled back to epoch 2"


def test_watch_prints_at_once_into_a_pipe_and_stops_quietly(commands, dsu, spawn):
    watch = spawn(*DSU, "watch", "--json", *commands.options)
    assert "Watching" in watch.stderr.readline()
    dsu.union("x", "y")
    assert json.loads(watch.stdout.readline())["edge"]["b"] == "y"
    watch.send_signal(signal.SIGINT)
    assert (*watch.communicate(), watch.returncode) == ("", "", 130)


@pytest.mark.parametrize("answer", ["", "\n", "no\n"])
def test_rollback_does_nothing_without_a_yes(commands, dsu, answer):
    shown = commands.error("rollback", 2, input=answer, status=1)
    assert "undoes 2 edges, with 1 merge and 1 new id" in shown
    assert dsu.connected("a", "d")


@pytest.mark.parametrize(("flags", "answer"), [((), "y\n"), (("--yes",), "")])
def test_rollback_undoes_after_a_yes(commands, dsu, flags, answer):
    result = commands.run("rollback", 2, *flags, input=answer)
    assert result.stdout == "undid 2 edges, with 1 merge and 1 new id (epoch 5)\n"
    assert not dsu.connected("a", "d")


def test_a_dry_run_gives_the_epoch_to_expect(commands, dsu):
    preview = commands.json("rollback", 2, "--dry-run")
    assert preview == {"to": 2, "dry_run": True, "epoch": 4, "edges": 2, "merges": 1, "ids": 1}
    dsu.union("x", "y")
    commands.error("rollback", 2, "--yes", "--expected-epoch", 4, status=1)
    assert dsu.connected("a", "d")


def test_rollback_spares_a_write_that_arrives_while_it_asks(commands, dsu, monkeypatch):
    monkeypatch.setattr("dsu_cluster.cli.history.confirm", lambda *_, yes: dsu.union("x", "y"))
    commands.error("rollback", 2, status=1)
    assert dsu.connected("x", "y")
