import pytest

from dsu_algorithms import RollbackDisjointSet
from tests.algorithms.naive import NaiveSet, random_graph


def test_any_mix_of_unions_and_rollbacks_matches_a_replay():
    for seed in range(40):
        random, n, _ = random_graph(seed, max_ids=12)
        sets = RollbackDisjointSet(n)
        calls, checkpoints = [], [sets.checkpoint()]
        for action in random.choice(["one", "one", "one", "many", "undo", "jump"], 50):
            if action in ("one", "many"):
                pairs = random.integers(0, n, (1 if action == "one" else random.integers(4), 2))
                sets.union(*pairs[0]) if action == "one" else sets.union_many(pairs)
                calls.append(pairs)
                checkpoints.append(sets.checkpoint())
            elif calls:
                kept = len(calls) - 1 if action == "undo" else random.integers(len(checkpoints))
                sets.rollback(None if action == "undo" else checkpoints[kept])
                del calls[kept:], checkpoints[kept + 1 :]
            model = NaiveSet(n, [pair for call in calls for pair in call])
            assert (sets.labels().tolist(), sets.components) == (model.labels, model.components)
            assert sets.size_many(range(n)).tolist() == [len(model.members(i)) for i in range(n)]


def test_undoing_a_union_that_merged_nothing_keeps_the_one_before():
    sets = RollbackDisjointSet(2)
    assert [sets.union(0, 1), sets.union(1, 0)] == [True, False]
    sets.rollback()
    assert sets.connected(0, 1)
    sets.rollback()
    assert not sets.connected(0, 1)
    with pytest.raises(ValueError, match="no union to undo"):
        sets.rollback()


def test_a_checkpoint_from_an_undone_history_is_refused():
    sets = RollbackDisjointSet(4)
    sets.union(0, 1)
    undone = sets.checkpoint()
    sets.rollback()
    sets.union(2, 3)
    for checkpoint in (undone, 99, -1, 0.0):
        with pytest.raises(ValueError, match="checkpoint"):
            sets.rollback(checkpoint)
    assert sets.labels().tolist() == [0, 1, 2, 2]
