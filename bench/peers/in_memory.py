"""SciPy, in one process, with nothing stored."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def scipy_components(edges):
    """The distinct ids, and a label for each."""
    ends = pc.dictionary_encode(pa.chunked_array([*edges["a"].chunks, *edges["b"].chunks]))
    ids = ends.chunks[-1].dictionary
    dense = np.concatenate([chunk.indices.to_numpy() for chunk in ends.chunks])
    count = len(edges)
    graph = coo_array((np.ones(count, np.bool_), (dense[:count], dense[count:])), (len(ids),) * 2)
    return ids, connected_components(graph, directed=False)[1]


class ScipyDisjointSet:
    def __init__(self):
        self._sets = DisjointSet()

    def union_many(self, edges):
        add, merge = self._sets.add, self._sets.merge
        for a, b in zip(edges["a"].to_pylist(), edges["b"].to_pylist(), strict=True):
            add(a)
            add(b)
            merge(a, b)

    def find_many(self, ids):
        return [self._sets[id] for id in ids.to_pylist()]
