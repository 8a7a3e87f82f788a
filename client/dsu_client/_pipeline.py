"""Consecutive writes, each sent while the one before it is still being committed.

Each names its predecessor, and a router commits it only after that one. So the order holds, and
a write that fails for certain takes the next one with it.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

from dsu_client._calls import Begin, Call, Plan


def in_order(calls: Iterator[Call], responses: list[Any]) -> Plan[None]:
    """`responses` grows as the calls succeed, so after a failure it says how far they got."""
    # The first goes alone: most input has no second, and most faults show at once.
    responses.append((yield next(calls)))
    under_way: deque[Call] = deque()
    try:
        while True:
            try:
                if (call := next(calls, None)) is None:
                    break
                call.request.after = under_way[-1].request.request_id if under_way else ""
                call.begun = yield Begin(call)
            except Exception:
                yield from _finish(under_way, responses, keep=0)
                raise
            under_way.append(call)
            yield from _finish(under_way, responses, keep=1)
        yield from _finish(under_way, responses, keep=0)
    finally:
        for call in under_way:
            assert call.begun
            call.begun.first.cancel()


def _finish(under_way: deque[Call], responses: list[Any], keep: int) -> Plan[None]:
    while len(under_way) > keep:
        call = under_way[0]
        assert call.begun
        call.begun.attempts.restart_clock()  # Until now it has waited for its predecessor.
        responses.append((yield call))
        under_way.popleft()
        if call.begun.attempts.has_failed:
            keep = 0  # The next has probably failed with it, and so would any that named the next.
