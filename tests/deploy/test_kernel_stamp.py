"""Kernels are compiled ahead, and again when the source of any of them changes."""

from dsu_cluster.local.kernels import _SOURCES
from tests.deploy.files import PROJECT


def test_the_stamp_covers_every_package_that_has_kernels():
    sources = PROJECT.glob("*/dsu_*/*.py")
    with_kernels = {path.parent.name for path in sources if "\n@kernel" in path.read_text()}
    assert "dsu_shard" in with_kernels
    assert with_kernels <= set(_SOURCES)
