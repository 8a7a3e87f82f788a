"""Offline connectivity in a graph whose edges come and go: from arrays, or call by call."""

from typing import SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from dsu_algorithms import _timeline
from dsu_algorithms._checks import (
    Numbers,
    Pairs,
    checked_count,
    checked_id,
    checked_magnitude,
    checked_numbers,
    checked_pairs,
    checked_value,
    index_type,
    magnitude_of,
)
from dsu_algorithms._timeline import Operation


def dynamic_connectivity(
    n: int,
    operations: ArrayLike,
    pairs: Pairs,
    *,
    values: ArrayLike | None = None,
    amounts: ArrayLike | None = None,
) -> Numbers:
    """Answer a whole history at once, as `DynamicConnectivity` would, in one array.

    Step i is the `Operation` operations[i] on the ids pairs[i]; an id that it does not need is
    ignored, but must be in range. `amounts` has a number for each ADD_VALUE, in order.
    """
    start_values = _checked_values(values, checked_count(n, "n"))
    ids = checked_pairs(pairs, n)
    codes = checked_numbers(operations, len(ids), "operations")
    known = np.isin(codes, list(Operation))
    if not known.all():
        step = known.argmin()
        raise ValueError(f"operations[{step}] is {codes[step]}, which is not an Operation")
    additions = int(np.count_nonzero(codes == Operation.ADD_VALUE))
    added = checked_numbers([] if amounts is None else amounts, additions, "amounts")
    if additions:
        checked_value(added[0], start_values)  # They are all of one kind.
    added = added.astype(start_values.dtype)
    checked_magnitude(magnitude_of(start_values) + magnitude_of(added))
    return _timeline.answer(start_values, codes, ids, added)


class DynamicConnectivity:
    """Offline connectivity on the ids 0 to n-1: record changes and queries, then `solve()`.

    Edges are undirected. `values` gives each id a number for `component_sum`; the default is
    integer zeros. A query returns the position that its answer will have. A call that is refused
    records nothing.
    """

    def __init__(self, n: int, values: ArrayLike | None = None) -> None:
        self._n = checked_count(n, "n")
        self._values = _checked_values(values, self._n)
        self._magnitude = checked_magnitude(magnitude_of(self._values))
        self._present: set[int] = set()  # Each edge as smaller * n + larger.
        self._operations = bytearray()
        self._ids: list[int] = []  # Two for each operation.
        self._amounts: list[int | float] = []
        self._queries = 0

    def add_edge(self, a: SupportsIndex, b: SupportsIndex) -> None:
        """Add an edge that is not present."""
        self._toggle(Operation.ADD_EDGE, a, b, adding=True)

    def remove_edge(self, a: SupportsIndex, b: SupportsIndex) -> None:
        """Remove an edge that is present."""
        self._toggle(Operation.REMOVE_EDGE, a, b, adding=False)

    def add_value(self, member: SupportsIndex, amount: float) -> None:
        """Add `amount` to the value of `member`."""
        member, amount = checked_id(member, self._n), checked_value(amount, self._values)
        self._magnitude = checked_magnitude(self._magnitude + abs(amount))
        self._operations.append(Operation.ADD_VALUE)
        self._ids += member, 0
        self._amounts.append(amount)

    def count_components(self) -> int:
        """Ask for the number of components."""
        return self._ask(Operation.COUNT_COMPONENTS, 0, 0)

    def connected(self, a: SupportsIndex, b: SupportsIndex) -> int:
        """Ask whether `a` and `b` are connected; the answer is 1 or 0."""
        return self._ask(Operation.CONNECTED, checked_id(a, self._n), checked_id(b, self._n))

    def size(self, member: SupportsIndex) -> int:
        """Ask for the number of ids in `member`'s component."""
        return self._ask(Operation.SIZE, checked_id(member, self._n), 0)

    def component_sum(self, member: SupportsIndex) -> int:
        """Ask for the sum of the values in `member`'s component."""
        return self._ask(Operation.COMPONENT_SUM, checked_id(member, self._n), 0)

    def solve(self) -> Numbers:
        """Return the answers to all queries so far: int64, or float64 if the values are floats."""
        pairs = np.fromiter(self._ids, index_type(self._n), len(self._ids)).reshape(-1, 2)
        amounts = np.array(self._amounts, self._values.dtype)
        return _timeline.answer(self._values, np.array(self._operations), pairs, amounts)

    def _toggle(
        self, operation: Operation, a: SupportsIndex, b: SupportsIndex, adding: bool
    ) -> None:
        a, b = checked_id(a, self._n), checked_id(b, self._n)
        edge = a * self._n + b if a < b else b * self._n + a
        if (edge in self._present) == adding:
            raise _timeline.impossible_step(len(self._operations), operation, a, b)
        (self._present.add if adding else self._present.remove)(edge)
        self._operations.append(operation)
        self._ids += a, b

    def _ask(self, operation: Operation, a: int, b: int) -> int:
        self._operations.append(operation)
        self._ids += a, b
        self._queries += 1
        return self._queries - 1


def _checked_values(values: ArrayLike | None, n: int) -> Numbers:
    if n > _timeline.MAX_IDS:
        raise ValueError(f"n must be at most {_timeline.MAX_IDS}, not {n}")
    return np.zeros(n, np.int64) if values is None else checked_numbers(values, n, "values")
