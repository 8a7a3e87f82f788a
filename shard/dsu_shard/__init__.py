"""One slice of every namespace's parent and size arrays, with its locks and checkpoints."""

from dsu_shard.server import run_shard

__all__ = ["compile_kernels", "run_shard"]


def compile_kernels() -> None:
    """Fill numba's disk cache. Importing this package has compiled every kernel by now."""
