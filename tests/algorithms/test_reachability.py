import math

import numpy as np
import pytest

from dsu_algorithms import ReachabilityTree
from tests.algorithms.naive import NaiveSet, random_graph

THRESHOLDS = [-math.inf, -3, -2, -1, -0.5, 0, 1, 2, 3, math.inf]

both_directions = pytest.mark.parametrize("descending", [False, True])


def graphs(descending, unit=1):
    """Yield small graphs with many tied weights, and the true components at each threshold."""
    for seed in range(40):
        random, n, edges = random_graph(seed, max_ids=16)
        weights = random.integers(-3, 4, len(edges)) * unit
        models = {
            limit: NaiveSet(n, edges[weights >= limit if descending else weights <= limit])
            for limit in (THRESHOLDS[::-1] if descending else THRESHOLDS)
        }
        yield random, n, edges, weights, models, ReachabilityTree(n, edges, weights, descending)


@both_directions
@pytest.mark.parametrize("unit", [1, 1.0])
def test_reachable_ids_and_bottlenecks_match_the_model(descending, unit):
    for _, n, _, weights, models, tree in graphs(descending, unit):
        for u in range(n):
            for limit, model in models.items():
                assert sorted(tree.reachable(u, limit)) == model.members(u)
            for v, edge in enumerate(tree.bottleneck_edges([(u, v) for v in range(n)])):
                tightest = next((t for t, model in models.items() if model.connected(u, v)), None)
                assert tree.bottleneck(u, v) == tightest
                assert edge == -1 if tightest is None or u == v else weights[edge] == tightest


@both_directions
def test_spanning_edges_are_kruskals_with_ties_in_input_order(descending):
    for _, n, edges, weights, _, tree in graphs(descending):
        order = sorted(range(len(edges)), key=weights.__getitem__, reverse=descending)
        model = NaiveSet(n)
        assert tree.spanning_edges.tolist() == [edge for edge in order if model.union(*edges[edge])]


@both_directions
@pytest.mark.parametrize("unit", [1, 0.5])
@pytest.mark.parametrize(("op", "combine"), [("sum", sum), ("min", min), ("max", max)])
def test_values_match_the_model_between_updates(descending, unit, op, combine):
    for random, n, _, _, models, tree in graphs(descending):
        array = random.integers(-50, 50, n) * unit
        values = tree.values(array, op)
        for limit, model in models.items():
            member, value = random.integers(n), random.integers(-50, 50) * unit
            values.update(member, value)
            array[member] = value
            expected = [combine(array[model.members(v)]) for v in range(n)]
            assert [values.query(v, limit) for v in range(n)] == expected
            assert values.query_many(range(n), [limit] * n).tolist() == expected


@both_directions
def test_integer_weights_are_never_rounded(descending):
    weights = [2**53 + 1, -(2**63), 2**63 - 1]
    tree = ReachabilityTree(6, [(0, 1), (2, 3), (4, 5)], weights, descending)
    assert [tree.bottleneck(u, u + 1) for u in (0, 2, 4)] == weights
    assert tree.spanning_edges.tolist() == ([2, 0, 1] if descending else [1, 0, 2])
    assert len(tree.reachable(0, 2.0**53)) == (2 if descending else 1)
    assert tree.values([1] * 6).query_many([0], [2.0**53]).tolist() == [2 if descending else 1]


def test_a_long_chain_needs_no_recursion():
    n = 100_001
    steps = np.arange(n - 1)
    tree = ReachabilityTree(n, np.column_stack([steps, steps + 1]), steps)
    assert tree.bottleneck(0, n - 1) == n - 2
    assert tree.values(np.ones(n, int)).query(0, 499) == 501


def test_results_and_value_sets_are_independent():
    tree = ReachabilityTree(2, [(0, 1)], [5])
    tree.reachable(0, 5)[:] = 0
    first, second = tree.values([1, 2]), tree.values([1, 2])
    first.update(0, 10)
    assert (first.query(0, 5), second.query(0, 5)) == (12, 3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda tree: ReachabilityTree(2, [(0, 1)], [1, 2]), r"weights must have shape \(1,\)"),
        (lambda tree: ReachabilityTree(2, [(0, 1)], [math.nan]), r"weights\[0\] is NaN"),
        (lambda tree: tree.bottleneck(2, 2), "id 2 is out of range"),
        (lambda tree: tree.reachable(0, math.nan), "threshold must be a number"),
        (lambda tree: tree.values([1, 2], "mean"), "not 'mean'"),
        (lambda tree: tree.values([1, 2]).update(0, 0.5), "the values are integers"),
        (lambda tree: tree.values([1, 2]).update(0, 2**63 - 2), "could overflow"),
        (lambda tree: tree.values([1, 2], "max").update(0, 2**63), "does not fit in int64"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(ReachabilityTree(2, [(0, 1)], [5]))
