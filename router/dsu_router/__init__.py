"""The stateless front of the cluster: finds, the root cache, unions and the public service."""

from dsu_router.linking import compile_kernels
from dsu_router.server import run_router

__all__ = ["compile_kernels", "run_router"]
