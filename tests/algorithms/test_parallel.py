import numpy as np
import pytest

from dsu_algorithms import DisjointSet, ParallelDisjointSet


def chain(ids):
    return np.column_stack([ids[:-1], ids[1:]])


def star(n, centre):
    return np.column_stack([np.full(n, centre), np.arange(n)])


def bit_reversed(n):
    """An order in which every other id is a local minimum, again after each contraction."""
    ids = np.zeros(1, int)
    while len(ids) < n:
        ids = np.column_stack([ids, ids + len(ids)]).ravel()
    return ids


SHAPES = {
    "star around the smallest": lambda n: star(n, 0),
    "star around the middle": lambda n: star(n, n // 2),
    "star around the largest": lambda n: star(n, n - 1),
    "rising chain": lambda n: chain(np.arange(n)),
    "falling chain": lambda n: chain(np.arange(n)[::-1]),
    "shuffled chain": lambda n: chain(np.random.default_rng(n).permutation(n)),
    "zigzag chain": lambda n: chain(bit_reversed(n)),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("exponent", [1, 4, 8, 12, 16])
def test_rounds_are_at_most_the_logarithm(shape, exponent):
    sets = ParallelDisjointSet(2**exponent, threads=2)
    sets.union_many(shape(2**exponent))
    assert not sets.labels().any()
    assert 1 <= sets.rounds <= exponent


@pytest.mark.parametrize("centre", [0, 999])
def test_a_star_takes_one_round_whichever_end_its_centre_is_at(centre):
    sets = ParallelDisjointSet(1000)
    sets.union_many(star(1000, centre))
    assert sets.rounds == 1


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_threads_agree_with_the_sequential_set_and_leave_the_input_alone(threads):
    n = 150_000
    edges = np.random.default_rng(threads).integers(0, n, (200_000, 2), np.int32)
    original = edges.copy()
    sets, expected = ParallelDisjointSet(n, threads=threads), DisjointSet(n)
    for batch in np.array_split(edges, 2):
        assert expected.union_many(batch[sets.union_many(batch)]).all()
        assert not expected.union_many(batch).any()
        assert np.array_equal(sets.labels(), expected.labels())
        assert sets.components == expected.components
    assert np.array_equal(edges, original)


def test_there_must_be_a_thread():
    with pytest.raises(ValueError, match="threads must be at least 1"):
        ParallelDisjointSet(3, threads=0)
