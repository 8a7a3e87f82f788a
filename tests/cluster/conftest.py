import subprocess
import sys

import pytest

from tests.cluster.commands import Commands


@pytest.fixture
def commands(cluster, namespace):
    """Runs `dsu` in this process, on the shared cluster and the test's namespace."""
    return Commands("--address", ",".join(cluster.addresses), "--namespace", namespace)


@pytest.fixture
def spawn():
    """Starts Python with the given arguments. What still runs at the test's end is killed."""
    processes = []

    def start(*arguments, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [sys.executable, *map(str, arguments)]
        processes.append(subprocess.Popen(command, text=True, **(pipes | options)))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()
