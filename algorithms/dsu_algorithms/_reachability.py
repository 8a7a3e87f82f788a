"""Questions about weight thresholds, turned into questions about the first k merges."""

import math
from bisect import bisect_left, bisect_right
from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsu_algorithms import _merge_tree
from dsu_algorithms._checks import (
    Ids,
    Numbers,
    Pairs,
    checked_count,
    checked_id,
    checked_ids,
    checked_number,
    checked_numbers,
    checked_pairs,
)
from dsu_algorithms._merge_tree import NO_MERGE
from dsu_algorithms._range_totals import RangeTotals, Reduction
from dsu_algorithms.linking import MERGED, Integers, link_in_order


class ReachabilityTree:
    """What each id can reach over edges that weigh at most a threshold, for every threshold.

    With `descending=True` the edges that count are those that weigh at least the threshold.
    """

    def __init__(self, n: int, edges: Pairs, weights: ArrayLike, descending: bool = False) -> None:
        self._n = checked_count(n, "n")
        pairs = checked_pairs(edges, self._n, "edges")
        all_weights = checked_numbers(weights, len(pairs), "weights")
        self._descending = descending

        order = _kruskal_order(all_weights, descending)
        first, second = pairs.take(order, axis=0).T
        outcome, *merges = link_in_order(first, second, np.ones(self._n, np.int64), 0)
        self._tree = _merge_tree.build(self._n, *merges)
        self._row = np.empty(self._n, np.int64)
        self._row[self._tree.position] = np.arange(self._n)

        self._spanning_edges: NDArray[np.int64] = order[outcome == MERGED]
        self._spanning_edges.flags.writeable = False
        self._merge_weights = all_weights[self._spanning_edges]
        self._rising_weights = self._merge_weights[:: -1 if descending else 1].copy()

    @property
    def spanning_edges(self) -> NDArray[np.int64]:
        """The indices of a minimum spanning forest's edges (maximum if descending), best first."""
        return self._spanning_edges

    def bottleneck(self, u: SupportsIndex, v: SupportsIndex) -> int | float | None:
        """Return the tightest threshold at which `u` reaches `v`, or None if they are apart.

        An id reaches itself at every threshold, so that gives -inf (inf if descending).
        """
        u, v = checked_id(u, self._n), checked_id(v, self._n)
        if u == v:
            return math.inf if self._descending else -math.inf
        merge = _merge_tree.joining_merge(self._tree.absorbed_in, self._tree.absorbed_by, u, v)
        return None if merge == NO_MERGE else self._merge_weights.item(merge)

    def bottleneck_edges(self, pairs: Pairs) -> NDArray[np.int64]:
        """Return the index of each pair's bottleneck edge, or -1 if apart or the same id."""
        merges = _merge_tree.joining_merges(
            self._tree.absorbed_in, self._tree.absorbed_by, checked_pairs(pairs, self._n)
        )
        edges = np.full(len(merges), -1, np.int64)
        joined = merges != NO_MERGE
        edges[joined] = self._spanning_edges[merges[joined]]
        return edges

    def reachable(self, v: SupportsIndex, threshold: float) -> NDArray[np.int64]:
        """Return the ids that `v` reaches within `threshold`, itself included, in no set order."""
        start, end = self._span(v, threshold)
        return self._row[start:end].copy()

    def values(self, array: ArrayLike, op: Reduction = "sum") -> "ReachableValues":
        """Give each id a value from `array`, to be combined by "sum", "min" or "max"."""
        row = checked_numbers(array, self._n, "values")[self._row]
        return ReachableValues(self, RangeTotals(row, op))

    def _position(self, v: SupportsIndex) -> int:
        return int(self._tree.position[checked_id(v, self._n)])

    def _span(self, v: SupportsIndex, threshold: float) -> tuple[int, int]:
        merges = self._merges_within(checked_number(threshold, "threshold"))
        return _merge_tree.span(self._tree, checked_id(v, self._n), merges)

    def _spans(self, ids: Ids, thresholds: ArrayLike) -> tuple[Integers, Integers]:
        members = checked_ids(ids, self._n)
        limits = checked_numbers(thresholds, len(members), "thresholds")
        weights = self._rising_weights
        if limits.dtype != weights.dtype:
            merges = np.fromiter(map(self._merges_within, limits.tolist()), np.int64)
        elif self._descending:
            merges = len(weights) - weights.searchsorted(limits, "left")
        else:
            merges = weights.searchsorted(limits, "right")
        return _merge_tree.spans(self._tree, members, merges)

    def _merges_within(self, threshold: float) -> int:
        # Python compares integers with floats exactly, where NumPy would round the integers.
        weights = self._rising_weights.data
        if self._descending:
            return len(weights) - bisect_left(weights, threshold)
        return bisect_right(weights, threshold)


class ReachableValues:
    """A value for each id of a `ReachabilityTree`. Make one with the tree's `values` method."""

    def __init__(self, tree: ReachabilityTree, totals: RangeTotals) -> None:
        self._tree = tree
        self._totals = totals

    def query(self, v: SupportsIndex, threshold: float) -> int | float:
        """Combine the values of the ids that `v` reaches within `threshold`."""
        return self._totals.total(*self._tree._span(v, threshold))

    def query_many(self, ids: Ids, thresholds: ArrayLike) -> Numbers:
        """Return `query` for each id, with the threshold at the same position."""
        return self._totals.totals(*self._tree._spans(ids, thresholds))

    def update(self, v: SupportsIndex, value: float) -> None:
        """Replace the value of `v`."""
        self._totals.replace(self._tree._position(v), value)


def _kruskal_order(weights: Numbers, descending: bool) -> NDArray[np.int64]:
    """Return the edges' indices from best weight to worst, with ties in input order."""
    if descending:  # Negating the smallest int64 would overflow; inverting its bits does not.
        weights = -weights if weights.dtype.kind == "f" else ~weights
    return np.argsort(weights, kind="stable")
