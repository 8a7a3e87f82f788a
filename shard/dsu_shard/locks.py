"""One namespace's root locks on one shard, for one term.

An attempt takes all of its keys here at once, or the whole shard. Nobody overtakes a waiter that
wants the same thing, so nothing starves.
"""

import asyncio
from collections.abc import Iterable
from typing import NamedTuple

from dsu_shard.refusals import Refused

Keys = frozenset[int] | None  # None is the whole shard.


class _Waiter(NamedTuple):
    token: int
    keys: Keys
    granted: asyncio.Future[None]


class LockTable:
    def __init__(self) -> None:
        self.holders: dict[int, Keys] = {}
        self._waiters: list[_Waiter] = []
        # Nodes given to new strings are in no slice until they commit, so they are counted here.
        self.next_serial = 0

    def __bool__(self) -> bool:
        return bool(self.holders or self._waiters)

    def holds_whole(self, token: int) -> bool:
        return token in self.holders and self.holders[token] is None

    def try_acquire(self, token: int, keys: Keys) -> bool:
        return self._grant(token, keys, self._waiters)

    def enqueue(self, token: int, keys: Keys) -> asyncio.Future[None]:
        waiter = _Waiter(token, keys, asyncio.get_running_loop().create_future())
        self._waiters.append(waiter)
        return waiter.granted

    def release(self, token: int) -> None:
        self.holders.pop(token, None)
        waiting: list[_Waiter] = []
        for waiter in self._waiters:
            if waiter.granted.done():
                continue
            if waiter.token == token:
                waiter.granted.set_exception(Refused("the attempt gave up"))
            elif self._grant(waiter.token, waiter.keys, waiting):
                waiter.granted.set_result(None)
            else:
                waiting.append(waiter)
        self._waiters = waiting

    def turn_away(self, refusal: Refused) -> None:
        for waiter in self._waiters:
            if not waiter.granted.done():
                waiter.granted.set_exception(refusal)

    def _grant(self, token: int, keys: Keys, ahead: Iterable[_Waiter]) -> bool:
        held = self.holders.get(token, frozenset())
        if held is None:
            return True
        wanted = None if keys is None else keys - held
        rivals = [theirs for other, theirs in self.holders.items() if other != token]
        rivals += [waiter.keys for waiter in ahead if not waiter.granted.done()]
        if any(_overlap(wanted, theirs) for theirs in rivals):
            return False
        self.holders[token] = None if wanted is None else held | wanted
        return True


def _overlap(ours: Keys, theirs: Keys) -> bool:
    if ours is None or theirs is None:
        return frozenset() not in (ours, theirs)
    return not ours.isdisjoint(theirs)
