import subprocess
import tempfile
from pathlib import Path

import pytest

from dsu_cluster import LocalCluster
from tests.journal.driving import Blocking, new_namespace, new_schema


@pytest.fixture
def new_location(request, tmp_path_factory):
    """Gives a place for a journal of either kind, with nothing in it."""

    def make(kind):
        if kind == "postgres":
            return new_schema(request.getfixturevalue("postgres"))
        return str(tmp_path_factory.mktemp("journal") / "journal.sqlite")

    return make


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, new_location):
    return new_location(request.param)


@pytest.fixture
def journal(location):
    with Blocking(location) as journal:
        journal.initialize(3)
        yield journal


@pytest.fixture
def head(journal):
    return new_namespace(journal)


@pytest.fixture
def small_disk():
    """A folder on a file system of 8 MiB, which PostgreSQL's user can reach too."""
    with tempfile.TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder]
        if subprocess.run(mount, capture_output=True).returncode:
            pytest.skip("mounting a tmpfs is not permitted here")
        yield Path(folder)
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture(scope="package")
def own_cluster(tmp_path_factory):
    """Tests here replace its whole journal and restart its replicas, and leave it healthy."""
    with LocalCluster(tmp_path_factory.mktemp("own"), shards=2) as cluster:
        yield cluster
