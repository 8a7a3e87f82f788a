"""Records a history in which edges come and go, for `_timeline` to answer.

Time is counted in queries: what is recorded after k queries is first seen by query k.
"""

from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from dsu_algorithms import _timeline
from dsu_algorithms._checks import (
    Numbers,
    checked_count,
    checked_id,
    checked_magnitude,
    checked_numbers,
    checked_value,
    index_type,
)
from dsu_algorithms._timeline import COMPONENT_SUM, CONNECTED, COUNT_COMPONENTS, SIZE


class DynamicConnectivity:
    """Offline connectivity on the ids 0 to n-1: record changes and queries, then `solve()`.

    Edges are undirected. `values` gives each id a number for `component_sum`; the default is
    integer zeros. A query returns the position that its answer will have. A call that is refused
    records nothing.
    """

    def __init__(self, n: int, values: ArrayLike | None = None) -> None:
        self._n = checked_count(n, "n")
        if values is None:
            values = np.zeros(self._n, np.int64)
        self._values = checked_numbers(values, self._n, "values")
        self._magnitude = checked_magnitude(sum(map(abs, self._values.tolist())))
        self._time = 0
        self._present_since: dict[int, int] = {}  # By edge, as smaller * n + larger.
        # Flat lists, since recording is most of the cost and these are the cheapest to extend.
        self._removed: list[int] = []  # edge, start, end
        self._additions: list[int] = []  # id, start
        self._amounts: list[int | float] = []
        self._queries: list[int] = []  # kind, a, b

    def add_edge(self, a: SupportsIndex, b: SupportsIndex) -> None:
        """Add an edge that is not present."""
        edge = self._edge(a, b)
        if edge in self._present_since:
            raise self._refusal(f"add_edge({a}, {b})", "the edge is already present")
        self._present_since[edge] = self._time

    def remove_edge(self, a: SupportsIndex, b: SupportsIndex) -> None:
        """Remove an edge that is present."""
        edge = self._edge(a, b)
        start = self._present_since.pop(edge, None)
        if start is None:
            raise self._refusal(f"remove_edge({a}, {b})", "the edge is not present")
        self._removed += edge, start, self._time

    def add_value(self, member: SupportsIndex, amount: float) -> None:
        """Add `amount` to the value of `member`."""
        member, amount = checked_id(member, self._n), checked_value(amount, self._values)
        self._magnitude = checked_magnitude(self._magnitude + abs(amount))
        self._additions += member, self._time
        self._amounts.append(amount)

    def count_components(self) -> int:
        """Ask for the number of components."""
        return self._ask(COUNT_COMPONENTS, 0, 0)

    def connected(self, a: SupportsIndex, b: SupportsIndex) -> int:
        """Ask whether `a` and `b` are connected; the answer is 1 or 0."""
        return self._ask(CONNECTED, checked_id(a, self._n), checked_id(b, self._n))

    def size(self, member: SupportsIndex) -> int:
        """Ask for the number of ids in `member`'s component."""
        return self._ask(SIZE, checked_id(member, self._n), 0)

    def component_sum(self, member: SupportsIndex) -> int:
        """Ask for the sum of the values in `member`'s component."""
        return self._ask(COMPONENT_SUM, checked_id(member, self._n), 0)

    def solve(self) -> Numbers:
        """Return the answers to all queries so far: int64, or float64 if the values are floats."""
        removed = _table(self._removed, columns=3)
        present = np.full((len(self._present_since), 3), self._time, np.int64)
        present[:, 0], present[:, 1] = list(self._present_since), list(self._present_since.values())
        edge, edge_start, edge_end = np.concatenate([removed, present]).T
        member, addition_start = _table(self._additions, columns=2).T

        first, second = np.divmod(edge, self._n)
        changes = _timeline.Changes(
            first=np.concatenate([member, first]).astype(index_type(self._n)),
            second=np.concatenate([member, second]).astype(index_type(self._n)),
            start=np.concatenate([addition_start, edge_start]),
            end=np.concatenate([np.full(len(member), self._time), edge_end]),
            amounts=np.array(self._amounts, self._values.dtype),
        )
        return _timeline.answer(self._values, changes, _table(self._queries, columns=3))

    def _edge(self, a: SupportsIndex, b: SupportsIndex) -> int:
        n = self._n
        a, b = checked_id(a, n), checked_id(b, n)
        return a * n + b if a < b else b * n + a

    def _ask(self, kind: int, a: int, b: int) -> int:
        self._queries += kind, a, b
        self._time += 1
        return self._time - 1

    def _refusal(self, call: str, cause: str) -> ValueError:
        edge_operations = len(self._present_since) + 2 * (len(self._removed) // 3)
        recorded = edge_operations + len(self._amounts) + self._time
        return ValueError(f"operation {recorded}, {call}: {cause}")


def _table(flat: list[int], columns: int) -> Numbers:
    return np.fromiter(flat, np.int64, len(flat)).reshape(-1, columns)
