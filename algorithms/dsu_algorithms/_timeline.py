"""Answers queries about a changing graph with a segment tree over time and the rollback set.

The tree's leaves are the queries; node k has the children 2k and 2k+1. A change is filed under
the O(log q) nodes that exactly cover its lifetime. Walking from leaf to leaf, we undo the nodes
we leave and apply those we enter, so each query sees just the changes in force at its time.
"""

from typing import NamedTuple

import numpy as np

from dsu_algorithms._checks import Numbers
from dsu_algorithms._compiling import kernel
from dsu_algorithms._partition import SINGLETON
from dsu_algorithms._rollback import climb_to_root, link_undoably, new_trail, undo
from dsu_algorithms.linking import Integers

COUNT_COMPONENTS, CONNECTED, SIZE, COMPONENT_SUM = range(4)


class Changes(NamedTuple):
    """Change i is in force for the queries start[i] to end[i] - 1.

    The leading changes each add amounts[i] to the value of first[i]. The rest are edges.
    """

    first: Integers
    second: Integers
    start: Integers
    end: Integers
    amounts: Numbers


def answer(values: Numbers, changes: Changes, queries: Integers) -> Numbers:
    """Return an answer for each row (kind, a, b) of `queries`."""
    height = max(len(queries) - 1, 0).bit_length()
    offsets, filed = _file_changes(changes.start, changes.end, 1 << height)
    return _walk(values.copy(), changes, queries, height, offsets, filed)


@kernel
def _covering_nodes(left: int, right: int, nodes: Integers) -> int:
    """Fill `nodes` with those that exactly cover the leaves [left, right); return their count."""
    count = 0
    while left < right:
        # Written always and kept only when needed: a branch here could not be predicted.
        nodes[count] = left
        count += left & 1
        nodes[count] = right - 1
        count += right & 1
        left, right = (left + 1) >> 1, right >> 1
    return count


@kernel
def _file_changes(start: Integers, end: Integers, leaves: int) -> tuple[Integers, Integers]:
    """Return (offsets, filed): node k holds the changes filed[offsets[k] : offsets[k + 1]]."""
    nodes = np.empty(2 * 64, np.int64)  # At most two on each level.
    counts = np.zeros(2 * leaves + 1, np.int64)
    for change in range(len(start)):
        for index in range(_covering_nodes(leaves + start[change], leaves + end[change], nodes)):
            counts[nodes[index]] += 1

    offsets = np.cumsum(counts)
    filed = np.empty(offsets[-1], np.int64)
    for change in range(len(start)):
        for index in range(_covering_nodes(leaves + start[change], leaves + end[change], nodes)):
            offsets[nodes[index]] -= 1
            filed[offsets[nodes[index]]] = change
    return offsets, filed


@kernel
def _walk(
    sums: Numbers,
    changes: Changes,
    queries: Integers,
    height: int,
    offsets: Integers,
    filed: Integers,
) -> Numbers:
    first, second, _, _, amounts = changes
    forest = np.full(len(sums), SINGLETON, first.dtype)
    trail = new_trail(forest)
    # Sums are restored, not subtracted, so a huge float that has left cannot blur what remains.
    saved_roots = np.empty(len(first), first.dtype)
    saved_sums = np.empty(len(first), sums.dtype)
    merges = saves = 0
    merges_on_entry = np.zeros(height + 1, np.int64)
    saves_on_entry = np.zeros(height + 1, np.int64)

    answers = np.empty(len(queries), sums.dtype)
    for time in range(len(queries)):
        leaf = (1 << height) + time
        top = 0  # The highest level at which this leaf's ancestor is not the last leaf's.
        while (leaf >> top) & 1 == 0:
            top += 1

        undo(forest, trail, merges, merges_on_entry[top])
        merges = merges_on_entry[top]
        while saves > saves_on_entry[top]:
            saves -= 1
            sums[saved_roots[saves]] = saved_sums[saves]

        for level in range(top, -1, -1):
            merges_on_entry[level], saves_on_entry[level] = merges, saves
            node = leaf >> level
            for index in range(offsets[node], offsets[node + 1]):
                change = filed[index]
                root = climb_to_root(forest, first[change])
                if change < len(amounts):
                    total = sums[root] + amounts[change]
                else:
                    other_root = climb_to_root(forest, second[change])
                    if root == other_root:
                        continue
                    total = sums[root] + sums[other_root]
                    root = link_undoably(forest, trail, merges, root, other_root)
                    merges += 1
                saved_roots[saves], saved_sums[saves] = root, sums[root]
                saves += 1
                sums[root] = total

        kind, a, b = queries[time]
        if kind == COUNT_COMPONENTS:
            answers[time] = len(forest) - merges
        elif kind == CONNECTED:
            answers[time] = climb_to_root(forest, a) == climb_to_root(forest, b)
        elif kind == SIZE:
            answers[time] = -forest[climb_to_root(forest, a)]
        else:
            answers[time] = sums[climb_to_root(forest, a)]
    return answers
