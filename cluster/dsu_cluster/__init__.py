"""A cluster on this machine, and the `dsu` command."""

from .local import ClusterError, FolderInUse, LocalCluster, Node, Security

__all__ = ["ClusterError", "FolderInUse", "LocalCluster", "Node", "Security"]
