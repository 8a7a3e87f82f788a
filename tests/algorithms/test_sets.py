"""What all four sets have in common."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from dsu_algorithms import (
    ConcurrentDisjointSet,
    DisjointSet,
    ParallelDisjointSet,
    RollbackDisjointSet,
    _partition,
)
from tests.algorithms.naive import NaiveSet, random_graph

IN_ORDER = {
    "size": DisjointSet,
    "rank": partial(DisjointSet, by="rank"),
    "rollback": RollbackDisjointSet,
    "concurrent": ConcurrentDisjointSet,
}
ALL = {**IN_ORDER, "parallel": partial(ParallelDisjointSet, threads=3)}


def each_of(kinds):
    return pytest.mark.parametrize("make", kinds.values(), ids=kinds)


def check_batches_against_the_model(make, seed):
    random, n, edges = random_graph(seed)
    sets, model = make(n), NaiveSet(n)
    for batch in np.array_split(edges, 3):
        merged = sets.union_many(batch)
        assert all(model.union(a, b) for a, b in batch[merged])
        assert not any(model.union(a, b) for a, b in batch[~merged])
        assert sets.labels().tolist() == model.labels
        assert sets.components == model.components

    roots = sets.find_many(range(n)).tolist()
    assert roots == [sets.find(member) for member in range(n)]
    assert [model.labels[root] for root in roots] == model.labels
    pairs = random.integers(0, n, (20, 2))
    expected = [model.connected(a, b) for a, b in pairs]
    assert sets.connected_many(pairs).tolist() == expected
    assert [sets.connected(a, b) for a, b in pairs] == expected
    return sets


@each_of(ALL)
def test_batches_match_the_model(make):
    for seed in range(100):
        assert check_batches_against_the_model(make, seed).labels().dtype == np.int32


@each_of(ALL)
def test_the_64_bit_arrays_of_huge_sets_match_the_model(make, monkeypatch):
    monkeypatch.setattr(_partition, "index_type", lambda n: np.int64)
    for seed in range(10):
        assert check_batches_against_the_model(make, seed).labels().dtype == np.int64


@each_of(IN_ORDER)
def test_the_first_edge_to_join_two_components_reports_the_merge(make):
    for seed in range(50):
        _, n, edges = random_graph(seed)
        model, singly = NaiveSet(n), make(n)
        expected = [model.union(a, b) for a, b in edges]
        assert make(n).union_many(edges).tolist() == expected
        assert [singly.union(a, b) for a, b in edges] == expected
        assert (singly.labels().tolist(), singly.components) == (model.labels, model.components)


@pytest.mark.parametrize("make", [DisjointSet, RollbackDisjointSet])
def test_sizes_match_the_model(make):
    for seed in range(50):
        _, n, edges = random_graph(seed)
        sets, model = make(n), NaiveSet(n, edges)
        sets.union_many(edges)
        expected = [len(model.members(member)) for member in range(n)]
        assert [sets.size(member) for member in range(n)] == expected
        assert sets.size_many(range(n)).tolist() == expected


@pytest.mark.parametrize(("by", "root"), [("size", 0), ("rank", 5)])
def test_the_larger_or_the_higher_ranked_root_survives(by, root):
    sets = DisjointSet(9, by=by)
    wide, deep = [(0, 1), (0, 2), (0, 3), (0, 4)], [(5, 6), (7, 8), (5, 7)]
    sets.union_many([*wide, *deep, (1, 8)])
    assert sets.find(1) == root


def test_a_set_by_rank_has_no_sizes():
    with pytest.raises(ValueError, match="keeps no sizes"):
        DisjointSet(2, by="rank").size(0)
    with pytest.raises(ValueError, match="not 'height'"):
        DisjointSet(2, by="height")


@each_of(ALL)
@pytest.mark.parametrize("step", [1, -1])
def test_a_long_chain_works_in_either_direction(make, step):
    ids = np.arange(100_001)[::step]
    sets = make(len(ids))
    assert sets.union_many(np.column_stack([ids[:-1], ids[1:]])).all()
    assert sets.connected(0, 100_000)
    assert not sets.labels().any()


@each_of(ALL)
def test_a_set_may_be_empty(make):
    sets = make(0)
    assert len(sets.union_many([])) == len(sets.labels()) == len(sets) == sets.components == 0


@pytest.mark.parametrize(
    "pairs",
    [
        [(0, 1), [3, np.int8(4)]],
        zip([0, 3], [1, 4], strict=True),
        np.array([[0, 1], [3, 4]], np.uint64),
        np.array([[0, 1], [3, 4]], ">i8"),
        np.array([[0, 3], [1, 4]], np.int16).T,
        pd.DataFrame({"a": [0, 3], "b": [1, 4]}),
    ],
)
def test_pairs_come_in_many_forms(pairs):
    sets = DisjointSet(5)
    sets.union_many(pairs)
    assert sets.labels().tolist() == [0, 0, 2, 3, 3]


@each_of(ALL)
@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([(0, 1), (2, 5)], r"pairs\[1\]: id 5 is out of range for 5 ids"),
        ([(0, 1), (-1, 2)], r"pairs\[1\]: id -1 is out of range"),
        ([(0, 1), (2**70, 2)], r"pairs\[1\]: id 1180591620717411303424 is out of range"),
        (np.array([(0, 1), (2**32, 2)]), "id 4294967296 is out of range"),
        (np.array([(0, 1), (2**64 - 1, 2)], np.uint64), "id 18446744073709551615 is out"),
        ([(0, 1), (2, None)], r"pairs\[1\] is \[2, None\]"),
        ([(0, 1), (2, True)], r"pairs\[1\] is \[2, True\]"),
        ([(0, 1), (2, 1.5)], r"pairs\[1\] is \[2, 1.5\]"),
        ([(0, 1), (2, 3, 4)], "rows of two ids"),
        (np.array([(0.0, 1.0)]), "integers, not float64"),
        (7, "an array or an iterable"),
    ],
)
def test_a_bad_batch_is_refused_whole(make, pairs, cause):
    sets = make(5)
    with pytest.raises(ValueError, match=cause):
        sets.union_many(pairs)
    assert sets.labels().tolist() == [0, 1, 2, 3, 4]


@each_of(IN_ORDER)
@pytest.mark.parametrize("member", [-1, 5, 1.0, True, None, "1"])
def test_a_bad_id_is_refused(make, member):
    sets = make(5)
    for call in (sets.find, partial(sets.union, 0), partial(sets.connected, 0)):
        with pytest.raises(ValueError, match=r"out of range|must be an integer"):
            call(member)
    with pytest.raises(ValueError, match=r"ids\[1\]"):
        sets.find_many([0, member])


@pytest.mark.parametrize("n", [-1, 2.0, True, None])
def test_a_bad_count_is_refused(n):
    with pytest.raises(ValueError, match="n must be"):
        DisjointSet(n)
