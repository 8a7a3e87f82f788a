"""Consecutive writes, each sent while the one before it is still being committed.

Each names its predecessor's ticket, and a router commits it only after that one. So the order
holds, and a write that fails for certain takes the next one with it.
"""

import secrets
from collections import deque
from collections.abc import Iterator
from typing import Any

from dsu_client._calls import Begin, Begun, Call, Plan


def in_order(calls: Iterator[Call], responses: list[Any]) -> Plan[None]:
    """`responses` grows as the calls succeed, so after a failure it says how far they got."""
    # The first goes alone: most input has no second, and most faults show at once.
    responses.append((yield next(calls)))
    under_way: deque[Begun] = deque()
    try:
        while True:
            try:
                if (call := next(calls, None)) is None:
                    break
                call.request.ticket = secrets.randbits(64) | 1
                call.request.after = under_way[-1].call.request.ticket if under_way else 0
                under_way.append((yield Begin(call)))
            except Exception:
                yield from _finish(under_way, responses, keep=0)
                raise
            yield from _finish(under_way, responses, keep=1)
        yield from _finish(under_way, responses, keep=0)
    finally:
        for begun in under_way:
            begun.first.cancel()


def _finish(under_way: deque[Begun], responses: list[Any], keep: int) -> Plan[None]:
    while len(under_way) > keep:
        responses.append((yield under_way[0]))
        if not under_way.popleft().attempts.is_ahead:
            keep = 0  # It went again, so the next has probably failed, as would any that named it.
