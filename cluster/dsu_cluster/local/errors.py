"""Why a local cluster cannot do what was asked."""


class ClusterError(RuntimeError):
    """A local cluster, or one of its nodes, cannot start or change."""


class FolderInUse(ClusterError):
    """Another cluster is running in the folder."""
