import numpy as np
import pytest

from dsu_algorithms.linking import MERGED, REDUNDANT, REFUSED, link_in_order


def link_naively(first, second, sizes, max_size):
    root_of = list(range(len(sizes)))
    outcome, merges = [], []
    for a, b in zip(first, second, strict=True):
        parent, child = root_of[a], root_of[b]
        weight = {root: sizes[np.equal(root_of, root)].sum() for root in (parent, child)}
        if parent == child:
            outcome.append(REDUNDANT)
        elif max_size and sum(weight.values()) > max_size:
            outcome.append(REFUSED)
        else:
            if weight[child] > weight[parent]:
                parent, child = child, parent
            root_of = [parent if root == child else root for root in root_of]
            outcome.append(MERGED)
            merges.append((child, parent, sum(weight.values())))
    return outcome, merges


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
@pytest.mark.parametrize("max_size", [0, 1, 4, 12])
def test_links_match_a_naive_model(dtype, max_size):
    for seed in range(40):
        random = np.random.default_rng(seed)
        sizes = random.integers(1, 4, random.integers(1, 20))
        sizes.flags.writeable = False
        first, second = random.integers(0, len(sizes), (seed, 2), dtype).T
        outcome, *merges = link_in_order(first, second, sizes, max_size)
        expected = link_naively(first, second, sizes, max_size)
        assert (outcome.tolist(), list(zip(*merges, strict=True))) == expected
        assert [part.dtype for part in (outcome, *merges)] == [np.uint8] + [np.int64] * 3


def test_sizes_may_exceed_32_bits():
    links = link_in_order(np.array([0]), np.array([1]), np.array([2**40, 2**41]), 0)
    assert [part.tolist() for part in links] == [[MERGED], [0], [1], [3 * 2**40]]


@pytest.mark.parametrize(
    ("first", "second", "sizes", "max_size", "cause"),
    [
        ([0], [2], [1, 1], 0, "not an index"),
        ([-1], [0], [1, 1], 0, "not an index"),
        ([0], [1, 1], [1, 1], 0, "first has 1 entries but second has 2"),
        ([0.5], [1], [1, 1], 0, "not float64"),
        ([0], [1], [1, 0], 0, "at least 1"),
        ([0], [1], [1, 1], -1, "max_size"),
    ],
)
def test_bad_input_is_refused(first, second, sizes, max_size, cause):
    with pytest.raises(ValueError, match=cause):
        link_in_order(np.array(first), np.array(second), np.array(sizes), max_size)
