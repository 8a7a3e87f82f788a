"""Which replicas there are, which of them answer, and which owns each shard.

The journal is the authority on all but the second. When an owner cannot be reached, the router
asks another replica to claim; the journal lets only one of any rivals win.
"""

import asyncio
import contextlib
import random
from collections import defaultdict

from dsu_journal import Claim, Journal, JournalError, Replica
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_router.link import BEAT_SECONDS, Dial, Link
from dsu_router.retrying import Retry
from dsu_serving.background import Background

# Routers that reach different replicas would otherwise take a shard from each other without pause.
_LEAST_TENURE_SECONDS = 1.0
_ELECTION_SECONDS = 3.0


class Directory:
    def __init__(self, journal: Journal, dial: Dial) -> None:
        self._journal, self._dial = journal, dial
        self._links: dict[Replica, Link] = {}
        self._links_by_shard: dict[int, list[Link]] = {}
        self._claims: dict[int, Claim] = {}
        self._claim_seen_at: dict[int, float] = {}
        self._electing: defaultdict[int, asyncio.Lock] = defaultdict(asyncio.Lock)
        # The attempts for which this router vouches in its pings. Others' locks go silent.
        self.lock_tokens: set[int] = set()
        self.journal_reachable = False

    def start(self, background: Background) -> None:
        background.every(BEAT_SECONDS, self._beat)
        background.every(BEAT_SECONDS, self.refresh, JournalError)
        background.every(BEAT_SECONDS, self._fill_vacancies, JournalError)

    def close(self) -> None:
        for link in self._links.values():
            link.up = False
            link.disconnect("the router is stopping")

    async def _beat(self) -> None:
        for link in self._links.values():
            link.beat(self.lock_tokens)

    async def refresh(self) -> None:
        try:
            replicas = await self._journal.replicas()
            await self._read_claims()
        except JournalError:
            self.journal_reachable = False
            raise
        self.journal_reachable = True
        for replica in [known for known in self._links if known not in replicas]:
            self._links.pop(replica).disconnect("it has left the cluster")
        self._links_by_shard = {}
        for replica in replicas:
            if replica not in self._links:
                self._links[replica] = Link(replica, self._dial)
                self._links[replica].beat(self.lock_tokens)
            self._links_by_shard.setdefault(replica.shard, []).append(self._links[replica])

    async def _read_claims(self) -> None:
        claims = await self._journal.claims()
        for shard, claim in claims.items():
            if claim != self._claims.get(shard):
                self._claim_seen_at[shard] = asyncio.get_running_loop().time()
        self._claims = claims

    def links(self) -> list[Link]:
        return list(self._links.values())

    def reachable(self, shard: int) -> list[Link]:
        return [link for link in self._links_by_shard.get(shard, ()) if link.up]

    def reader(self, shard: int) -> Link:
        links = self._fittest(shard)
        if not links:
            raise Retry(f"no replica of shard {shard} can be reached")
        return random.choice(links)

    def _fittest(self, shard: int) -> list[Link]:
        """A replica that is starting, or has lost the journal, serves only if no other can."""
        links = self.reachable(shard)
        return [link for link in links if link.status.ready] or links

    def settled_owner(self, shard: int) -> Link | None:
        link = self._recorded_owner(shard)
        return link if link and link.status.term == self._claims[shard].term else None

    def _recorded_owner(self, shard: int) -> Link | None:
        name = self._claims.get(shard, Claim()).owner
        return next((link for link in self._fittest(shard) if link.replica.name == name), None)

    async def owner(self, shard: int) -> Link:
        return self.settled_owner(shard) or await self._elect(shard)

    def doubt(self, shard: int) -> None:
        """Look the owner up again before the next lock."""
        for link in self.reachable(shard):
            link.status.term = 0

    async def _elect(self, shard: int) -> Link:
        try:
            async with asyncio.timeout(_ELECTION_SECONDS), self._electing[shard]:
                await self._read_claims()
                if not self.settled_owner(shard):
                    await self._ask_to_claim(shard)
        except TimeoutError:
            pass
        if owner := self.settled_owner(shard):
            return owner
        raise Retry(f"shard {shard} has no owner")

    async def _ask_to_claim(self, shard: int) -> None:
        claim, candidate = self._claims.get(shard, Claim()), self._recorded_owner(shard)
        if candidate is None:
            candidate = self.reader(shard)
            tenure = asyncio.get_running_loop().time() - self._claim_seen_at.get(shard, 0)
            if claim.term and tenure < _LEAST_TENURE_SECONDS:
                return
        request = pb.Request(claim=pb.Claim(seen_term=claim.term))
        term = candidate.checked(await candidate.call(request)).pong.term
        await self._read_claims()
        candidate.status.term = term

    async def _fill_vacancies(self) -> None:
        for shard in list(self._links_by_shard):
            if self.reachable(shard):
                with contextlib.suppress(Retry):
                    await self.owner(shard)
