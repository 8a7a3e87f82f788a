import itertools

import pytest

from dsu_algorithms import earliest_connection
from tests.algorithms.naive import NaiveSet, random_graph


def test_every_pair_matches_a_replay():
    for seed in range(100):
        random, n, edges = random_graph(seed, max_ids=20)
        queries = random.permutation(list(itertools.product(range(n), repeat=2)))
        model, expected = NaiveSet(n), [-1] * len(queries)
        for index, edge in enumerate(edges):
            model.union(*edge)
            for position, query in enumerate(queries.tolist()):
                if expected[position] == -1 and model.connected(*query):
                    expected[position] = index
        assert earliest_connection(n, edges, queries).tolist() == expected


def test_an_id_meets_itself_at_the_first_edge_if_there_is_one():
    assert earliest_connection(3, [(1, 1), (0, 1)], [(2, 2), (0, 0)]).tolist() == [0, 0]
    assert earliest_connection(3, [], [(2, 2), (0, 1)]).tolist() == [-1, -1]


def test_there_may_be_no_queries():
    assert earliest_connection(2, [(0, 1)], []).tolist() == []


def test_errors_say_which_argument_is_wrong():
    with pytest.raises(ValueError, match=r"edges\[0\]: id 2"):
        earliest_connection(2, [(0, 2)], [])
    with pytest.raises(ValueError, match=r"queries\[1\]: id 3"):
        earliest_connection(2, [], [(0, 1), (3, 0)])
