"""Each contest gives its contenders the same input, already in the form that each prefers."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bench.algorithms import plain
from dsu_algorithms import (
    ConcurrentDisjointSet,
    DisjointSet,
    DynamicConnectivity,
    Operation,
    ParallelDisjointSet,
    ReachabilityTree,
    dynamic_connectivity,
    earliest_connection,
)


@dataclass(frozen=True)
class Contest:
    ours: dict[str, Callable[[], Any]]  # By the title of the row that reports it.
    peer: Callable[[], Any]
    answer: Callable[[Any], Any] = np.asarray  # Makes results comparable; it is not timed.


def random_pairs(n: int, count: int, seed: int = 0) -> Any:
    return np.random.default_rng(seed).integers(0, n, (count, 2), np.int32)


def smallest_members(result: Any) -> Any:
    if not isinstance(result, np.ndarray):
        return result.labels()
    return np.unique(result, return_index=True)[1][result]


def filled(sets: Any, edges: Any) -> Any:
    sets.union_many(edges)
    return sets


def sequential(edge_count: int, n: int) -> Contest:
    edges = random_pairs(n, edge_count)
    first, second = np.ascontiguousarray(edges.T)

    def with_scipy() -> Any:
        matrix = coo_array((np.ones(edge_count), (first, second)), shape=(n, n)).tocsr()
        return connected_components(matrix, directed=False)[1]

    title = f"DisjointSet.union_many against SciPy, {n:,} ids"
    return Contest({title: lambda: filled(DisjointSet(n), edges)}, with_scipy, smallest_members)


def concurrent(edge_count: int, n: int) -> Contest:
    edges = random_pairs(n, edge_count)

    def on(threads: int) -> ConcurrentDisjointSet:
        sets = ConcurrentDisjointSet(n)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(sets.union_many, np.array_split(edges, threads)))
        return sets

    title = f"ConcurrentDisjointSet, 2 threads against 1, {n:,} ids"
    return Contest({title: lambda: on(2)}, lambda: on(1), smallest_members)


def parallel(edge_count: int, n: int) -> Contest:
    edges = random_pairs(n, edge_count)
    title = f"ParallelDisjointSet, 2 threads against 1, {n:,} ids"
    return Contest(
        {title: lambda: filled(ParallelDisjointSet(n, threads=2), edges)},
        lambda: filled(ParallelDisjointSet(n, threads=1), edges),
        smallest_members,
    )


def earliest(operations: int) -> Contest:
    """Half of the operations are edges, and half are queries."""
    n = operations // 4
    edges, queries = (random_pairs(n, operations // 2, seed) for seed in range(2))
    edge_list, query_list = edges.tolist(), queries.tolist()
    return Contest(
        {"earliest_connection against Python": lambda: earliest_connection(n, edges, queries)},
        lambda: plain.earliest_connection(n, edge_list, query_list),
    )


def dynamic(operations: int) -> Contest:
    """Adds 40%, removes 20% and asks 40%. Recording is timed as well as solving."""
    n = operations // 10
    add, remove, ask = range(3)
    random = np.random.default_rng(2)
    kinds = random.choice(3, operations, p=[0.4, 0.2, 0.4]).tolist()
    history, present, used = [], [], set()
    for kind, pair in zip(kinds, np.sort(random_pairs(n, operations)).tolist(), strict=True):
        if kind == remove and present:
            chosen = random.integers(len(present))
            present[chosen], present[-1] = present[-1], present[chosen]
            history.append((remove, *present.pop()))
        elif kind == add and tuple(pair) not in used:
            used.add(tuple(pair))
            present.append(pair)
            history.append((add, *pair))
        else:
            history.append((ask, *pair))

    def solve(graph: Any) -> Any:
        calls = (graph.add_edge, graph.remove_edge, graph.connected)
        for kind, a, b in history:
            calls[kind](a, b)
        return graph.solve()

    table = np.array(history)
    codes = np.array([Operation.ADD_EDGE, Operation.REMOVE_EDGE, Operation.CONNECTED])[table[:, 0]]
    ours = {
        "dynamic_connectivity against Python": lambda: dynamic_connectivity(n, codes, table[:, 1:]),
        "DynamicConnectivity, call by call, against Python": lambda: solve(DynamicConnectivity(n)),
    }
    return Contest(ours, lambda: solve(plain.DynamicConnectivity(n)))


def reachability(operations: int) -> Contest:
    """Half of the operations are edges, a quarter bottlenecks and a quarter sums."""
    n = operations // 4
    random = np.random.default_rng(2)
    edges, pairs = random_pairs(n, 2 * n), random_pairs(n, n, seed=1)
    weights, values, thresholds = (random.integers(0, 10**9, size) for size in (2 * n, n, n))
    ids = random.integers(0, n, n)
    graph_lists = [array.tolist() for array in (edges, weights, values)]
    pair_list, sum_list = pairs.tolist(), np.column_stack([ids, thresholds]).tolist()

    def ours() -> Any:
        tree = ReachabilityTree(n, edges, weights)
        return tree.bottleneck_edges(pairs), tree.values(values).query_many(ids, thresholds)

    def peer() -> Any:
        tree = plain.ReachabilityTree(n, *graph_lists)
        bottlenecks = [tree.bottleneck_edge(a, b) for a, b in pair_list]
        return bottlenecks, [tree.sum_within(member, limit) for member, limit in sum_list]

    return Contest({"ReachabilityTree against Python": ours}, peer)
