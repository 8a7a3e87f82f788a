import pytest

from bench.algorithms.__main__ import WARM_UP_SIZE, build, median_seconds
from bench.algorithms.contests import Contest


@pytest.mark.parametrize(
    "name", ["sequential", "concurrent", "parallel", "earliest", "dynamic", "reachability"]
)
def test_contenders_give_the_same_answers(name):
    for contest in build([name], WARM_UP_SIZE, WARM_UP_SIZE):
        expected = contest.answer(contest.peer()).tolist()
        assert all(contest.answer(ours()).tolist() == expected for ours in contest.ours.values())


def test_a_contest_with_different_answers_stops_the_run():
    with pytest.raises(SystemExit, match="sums: the answers differ"):
        median_seconds(Contest({"sums": lambda: [1]}, lambda: [2]), repeats=1)
