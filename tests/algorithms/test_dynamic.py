import numpy as np
import pytest

from dsu_algorithms import DynamicConnectivity, Operation, dynamic_connectivity
from tests.algorithms.naive import NaiveSet, random_graph

ACTIONS = ["toggle"] * 4 + ["add_value", "count_components", "connected", "size", "component_sum"]


@pytest.mark.parametrize("unit", [1, 0.25])
def test_histories_match_recomputing_from_scratch(unit):
    for seed in range(80):
        random, n, _ = random_graph(seed, max_ids=8)
        values = random.integers(-9, 10, n) * unit
        graph, present, expected = DynamicConnectivity(n, values), set(), []
        start_values, steps, pairs, amounts = values.copy(), [], [], []
        for step, action in enumerate(random.choice(ACTIONS, seed)):
            a, b = random.integers(0, n, 2)
            if action == "toggle":
                edge = (min(a, b), max(a, b))
                action = "remove_edge" if edge in present else "add_edge"
                getattr(graph, action)(a, b)
                present ^= {edge}
            elif action == "add_value":
                amounts.append((b - 3) * unit)
                graph.add_value(a, amounts[-1])
                values[a] += amounts[-1]
            else:
                model = NaiveSet(n, present)
                arguments, answer = {
                    "count_components": ((), model.components),
                    "connected": ((a, b), model.connected(a, b)),
                    "size": ((a,), len(model.members(a))),
                    "component_sum": ((a,), values[model.members(a)].sum()),
                }[action]
                assert getattr(graph, action)(*arguments) == len(expected)
                expected.append(answer)
            steps.append(Operation[action.upper()])
            pairs.append((a, b))
            if step == seed // 2:  # Solving must leave the history open to more.
                assert graph.solve().tolist() == expected
        assert graph.solve().tolist() == expected
        at_once = dynamic_connectivity(n, steps, pairs, values=start_values, amounts=amounts)
        assert at_once.tolist() == expected
        assert graph.solve().dtype == at_once.dtype == values.dtype


def test_a_refused_change_names_the_operation_and_records_nothing():
    graph = DynamicConnectivity(3)
    graph.add_edge(0, 1)
    graph.add_edge(1, 2)
    graph.remove_edge(2, 1)
    graph.size(0)
    with pytest.raises(ValueError, match=r"operation 4, add_edge\(1, 0\): .* already present"):
        graph.add_edge(1, 0)
    with pytest.raises(ValueError, match=r"operation 4, remove_edge\(1, 2\): .* not present"):
        graph.remove_edge(1, 2)
    with pytest.raises(ValueError, match="id 3 is out of range"):
        graph.connected(0, 3)
    graph.count_components()
    assert graph.solve().tolist() == [2, 2]


def test_a_huge_float_leaves_no_trace_when_its_edge_goes():
    graph = DynamicConnectivity(2, [1.0, 1e30])
    graph.add_edge(0, 1)
    graph.component_sum(0)
    graph.remove_edge(0, 1)
    graph.component_sum(0)
    assert graph.solve().tolist() == [1e30, 1.0]


def test_integer_sums_are_exact_or_refused():
    graph = DynamicConnectivity(2, [2**62, 2**62 - 2])
    graph.add_edge(0, 1)
    graph.add_value(0, 1)
    with pytest.raises(ValueError, match="could overflow"):
        graph.add_value(0, 1)
    with pytest.raises(ValueError, match=r"integers, so 0\.5 is refused"):
        graph.add_value(0, 0.5)
    graph.component_sum(1)
    assert graph.solve().tolist() == [2**63 - 1]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([1], r"shape \(2,\)"),
        ([1, np.nan], r"values\[1\] is NaN"),
        (["a", "b"], "integers or floats"),
        ([2**62, 2**62], "could overflow"),
        (np.array([0, 2**63], np.uint64), "does not fit in int64"),
    ],
)
def test_bad_values_are_refused(values, cause):
    with pytest.raises(ValueError, match=cause):
        DynamicConnectivity(2, values)


def test_there_may_be_no_ids():
    graph = DynamicConnectivity(0)
    graph.count_components()
    assert graph.solve().tolist() == [0]


@pytest.mark.parametrize(
    ("steps", "options", "cause"),
    [
        (["ADD_EDGE", "ADD_EDGE"], {}, r"operation 1, add_edge\(1, 0\): .* already present"),
        (["SIZE", "REMOVE_EDGE"], {}, r"operation 1, remove_edge\(1, 0\): .* not present"),
        (["SIZE"], {}, r"operations must have shape \(2,\)"),
        (["SIZE", "ADD_VALUE"], {}, r"amounts must have shape \(1,\)"),
        (["SIZE", "ADD_VALUE"], {"amounts": [0.5]}, "the values are integers"),
        (["ADD_VALUE", "ADD_VALUE"], {"amounts": [2**62, 2**62]}, "could overflow"),
    ],
)
def test_a_bad_history_is_refused(steps, options, cause):
    with pytest.raises(ValueError, match=cause):
        dynamic_connectivity(2, [Operation[step] for step in steps], [(0, 1), (1, 0)], **options)


def test_an_unknown_operation_or_too_many_ids_is_refused():
    with pytest.raises(ValueError, match=r"operations\[0\] is 7, which is not an Operation"):
        dynamic_connectivity(2, [7], [(0, 1)])
    with pytest.raises(ValueError, match="n must be at most"):
        DynamicConnectivity(2**32 + 1)
