"""In-process and offline union-find on the ids 0 to n-1, with NumPy arrays in and out.

Kernels compile on first use. Components of a Spark frame are in `dsu_algorithms.spark`.
"""

from dsu_algorithms._concurrent import ConcurrentDisjointSet
from dsu_algorithms._disjoint_set import DisjointSet
from dsu_algorithms._dynamic import DynamicConnectivity, dynamic_connectivity
from dsu_algorithms._earliest import earliest_connection
from dsu_algorithms._parallel import ParallelDisjointSet
from dsu_algorithms._reachability import ReachabilityTree, ReachableValues
from dsu_algorithms._regions import label_regions
from dsu_algorithms._rollback import RollbackDisjointSet
from dsu_algorithms._timeline import Operation

__all__ = [
    "ConcurrentDisjointSet",
    "DisjointSet",
    "DynamicConnectivity",
    "Operation",
    "ParallelDisjointSet",
    "ReachabilityTree",
    "ReachableValues",
    "RollbackDisjointSet",
    "dynamic_connectivity",
    "earliest_connection",
    "label_regions",
]
