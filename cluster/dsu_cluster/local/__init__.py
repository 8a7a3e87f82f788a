"""Runs a whole cluster as child processes. Importing this loads only the standard library."""

from .cluster import LocalCluster
from .errors import ClusterError, FolderInUse
from .node import Node
from .security import Security

__all__ = ["ClusterError", "FolderInUse", "LocalCluster", "Node", "Security"]
