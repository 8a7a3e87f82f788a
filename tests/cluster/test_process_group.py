"""No child outlives its parent, and none dies before it."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from dsu_cluster.local.process_group import Command, ProcessGroup
from tests.cluster.processes import is_alive
from tests.waiting import wait_until

PARENT = """
import os, signal, sys
from pathlib import Path
from dsu_cluster.local.process_group import Command, ProcessGroup

group = ProcessGroup()
stubborn = Command(["sh", "-c", "trap '' HUP TERM; echo up; exec sleep 300"], Path(sys.argv[1]))
child = group.spawn(stubborn)
while "up" not in stubborn.log_path.read_text():
    pass
if sys.argv[2] == "paused":
    child.send_signal(signal.SIGSTOP)
    os.waitpid(child.pid, os.WUNTRACED)
if sys.argv[2] != "forked" or os.fork():
    print(child.pid, flush=True)
sys.stdin.read()
"""


@pytest.fixture
def group():
    group = ProcessGroup()
    yield group
    group.close()


@pytest.mark.parametrize("twist", ["running", "paused", "forked"])
def test_a_child_dies_with_its_killed_parent(spawn, tmp_path, twist):
    parent = spawn("-c", PARENT, tmp_path / "log", twist)
    pid = int(parent.stdout.readline())
    assert is_alive(pid)
    parent.kill()
    wait_until(lambda: not is_alive(pid))


def test_a_child_outlives_the_thread_that_started_it(tmp_path):
    with ThreadPoolExecutor(1) as thread:
        group = thread.submit(ProcessGroup).result()
        child = thread.submit(group.spawn, Command(["sleep", "300"], tmp_path / "log")).result()
    os.kill(child.pid, signal.SIGUSR1)
    assert child.wait() == -signal.SIGUSR1
    group.close()


def test_a_child_gets_its_own_settings_and_not_the_users(group, tmp_path, monkeypatch):
    monkeypatch.setenv("DSU_ADVERTISE", "meant for another server")
    script = 'echo "[$DSU_ADVERTISE] [$DSU_JOURNAL]"'
    child = group.spawn(Command(["sh", "-c", script], tmp_path / "log", {"DSU_JOURNAL": "mine"}))
    child.wait()
    assert child.last_words().endswith("[] [mine]")


def test_last_words_leave_out_an_earlier_run(group, tmp_path):
    for word in ("earlier", "later"):
        child = group.spawn(Command(["echo", word], tmp_path / "log"))
        child.wait()
    assert child.last_words().splitlines()[1:] == ["  later"]
    assert (tmp_path / "log").read_text() == "earlier\nlater\n"
