"""A replica's hold on its shard's locks.

One mechanism covers dead routers, dead owners and restarts: a claim raises the term in the journal,
after which no older lock can commit. The replica then starts with no locks, and catches up before
it answers for one. Clocks decide only when to try.
"""

import asyncio
import logging
from collections.abc import Callable, Iterable

from dsu_journal import Claim, Journal
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_shard.locks import Keys, LockTable
from dsu_shard.metrics import ShardMetrics
from dsu_shard.refusals import NotOwner
from dsu_shard.slice import Slice
from dsu_shard.slices import Slices

log = logging.getLogger(__name__)

# Silence is counted in checks, not seconds, so that a pause of this process is not held against
# the routers.
CHECK_SECONDS = 0.25
_SILENT_CHECKS = 8


class Owner:
    def __init__(
        self,
        journal: Journal,
        slices: Slices,
        seat: tuple[int, str],
        new_token: Callable[[], int],
        metrics: ShardMetrics,
    ) -> None:
        self._journal, self._slices = journal, slices
        self._shard, self._name = seat
        self._new_token, self._metrics = new_token, metrics
        self._claiming = asyncio.Lock()
        self._tables: dict[int, LockTable] = {}
        self._silence: dict[int, int] = {}
        self.term = 0

    async def claim(self, seen_term: int) -> None:
        async with self._claiming:
            term = self._new_token()
            if await self._journal.claim(self._shard, Claim(term, self._name), seen_term):
                log.info("claimed shard %d", self._shard)
                self._metrics.claims.inc()
                self._begin(term)
            elif seen_term == self.term:
                self._begin(0)

    def _begin(self, term: int) -> None:
        for table in self._tables.values():
            table.turn_away(NotOwner("the term is over"))
        self.term, self._tables, self._silence = term, {}, {}

    async def reach(self, scope: pb.Scope) -> Slice:
        """As `Slices.reach`, but also with every commit of earlier terms."""
        while True:
            found = await self._slices.reach(scope)
            term = self._current_term()
            if found.caught_up_in_term == term:
                return found
            await found.catch_up(self._journal)
            found.caught_up_in_term = term

    def table(self, namespace: int) -> LockTable:
        if namespace not in self._tables:
            self._tables[namespace] = LockTable()
        return self._tables[namespace]

    async def lock(self, namespace: int, token: int, keys: Keys) -> int:
        """Wait in turn. Returns the term under which the locks were granted."""
        term, table = self._current_term(), self.table(namespace)
        if not table.try_acquire(token, keys):
            with self._metrics.lock_wait_seconds.time():
                await table.enqueue(token, keys)
        return term

    def release(self, namespace: int, token: int) -> None:
        if table := self._tables.get(namespace):
            table.release(token)

    def holder_count(self) -> int:
        return sum(len(table.holders) for table in list(self._tables.values()))

    def _current_term(self) -> int:
        if not self.term:
            raise NotOwner(f"this replica does not own shard {self._shard}")
        return self.term

    def hear(self, tokens: Iterable[int]) -> None:
        for token in tokens:
            self._silence.pop(token, None)

    async def check_holders(self) -> None:
        """Claim again if a holder is silent. Its commit may yet happen, so only that is safe."""
        self._tables = {namespace: table for namespace, table in self._tables.items() if table}
        self._silence = {
            token: self._silence.get(token, 0) + 1
            for table in self._tables.values()
            for token in table.holders
        }
        if max(self._silence.values(), default=0) > _SILENT_CHECKS:
            log.warning("a router holds locks on shard %d and has gone silent", self._shard)
            await self.claim(self.term)

    async def check_term(self) -> None:
        """Step down if another replica has claimed. Safety does not depend on noticing."""
        async with self._claiming:
            if self.term:
                claims = await self._journal.claims()
                if claims.get(self._shard, Claim()).term != self.term:
                    self._begin(0)
