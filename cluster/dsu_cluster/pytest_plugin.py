"""Fixtures for testing your own services against a real cluster. pytest finds them by itself.

Every pytest run imports this module, so it imports nothing heavy and starts nothing unasked.
"""

import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

from .local import LocalCluster

if TYPE_CHECKING:
    from dsu_client import Client


@pytest.fixture(scope="session")
def dsu_cluster_options() -> dict[str, Any]:
    """`LocalCluster`'s keywords for `dsu_cluster`. Override this fixture to change them."""
    return {"shards": 2}


@pytest.fixture(scope="session")
def dsu_cluster(
    tmp_path_factory: pytest.TempPathFactory, dsu_cluster_options: dict[str, Any]
) -> Iterator[LocalCluster]:
    """One cluster for the whole run. A test that breaks nodes should start its own."""
    with LocalCluster(tmp_path_factory.mktemp("dsu"), **dsu_cluster_options) as cluster:
        yield cluster


@pytest.fixture
def dsu_namespace() -> str:
    """A name that no other test has."""
    return f"test-{uuid.uuid4().hex}"


@pytest.fixture
def dsu_client(dsu_cluster: LocalCluster, dsu_namespace: str) -> Iterator["Client"]:
    """A client of `dsu_cluster`, on `dsu_namespace`."""
    with dsu_cluster.client(namespace=dsu_namespace) as client:
        yield client


@pytest.fixture
def start_dsu_cluster(
    tmp_path_factory: pytest.TempPathFactory,
) -> Iterator[Callable[..., LocalCluster]]:
    """Call it with `LocalCluster`'s arguments for a cluster that ends with the test."""
    with ExitStack() as clusters:

        def start(folder: Any = None, **options: Any) -> LocalCluster:
            folder = folder or tmp_path_factory.mktemp("dsu")
            return clusters.enter_context(LocalCluster(folder, **options))

        yield start
