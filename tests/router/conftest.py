import pytest

from dsu_cluster import LocalCluster
from tests.comparing import ID_MAKERS


@pytest.fixture(params=ID_MAKERS)
def make_id(request):
    return ID_MAKERS[request.param]


@pytest.fixture(scope="session")
def breakable_cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("fragile"), shards=1, routers=2) as cluster:
        yield cluster


@pytest.fixture
def one_shard(breakable_cluster):
    """A cluster whose nodes a test may break. They are mended afterwards."""
    yield breakable_cluster
    for node in breakable_cluster.nodes:
        node.resume()
        node.start(wait=False)
    for node in breakable_cluster.nodes:
        node.wait_until_ready()
