"""One attempt's root locks, over all shards.

An attempt waits for locks only in ascending shard order, and elsewhere takes only what is free,
so attempts cannot deadlock. It must end in exactly one of `release`, `hand_over` and `abandon`.
"""

from dsu_journal import Head
from dsu_proto import hashing
from dsu_proto.columns import Ints
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_router.link import Link
from dsu_router.retrying import Retry
from dsu_router.surroundings import Surroundings


class Locks:
    def __init__(self, around: Surroundings, head: Head) -> None:
        self._directory, self._head = around.directory, head
        self._token = around.new_token()
        self._owners: dict[int, Link] = {}
        self.terms: dict[int, int] = {}
        self._directory.lock_tokens.add(self._token)

    async def wait_for_shards(self) -> None:
        for shard in range(self._head.shard_count):
            await self._wait(shard, pb.Lock(lock_token=self._token, whole=True))

    async def wait_for_roots(self, keys: Ints) -> None:
        for shard, part in hashing.split_by_shard(keys, self._head.shard_count).items():
            await self._wait(shard, pb.Lock(lock_token=self._token, keys=keys[part].tobytes()))

    async def _wait(self, shard: int, lock: pb.Lock) -> None:
        owner = await self._owner(shard)
        reply = await owner.call(pb.Request(scope=pb.Scope(namespace=self._head.uid), lock=lock))
        self._note_term(shard, owner.checked(reply).pong.term)

    async def ask(self, requests: dict[int, pb.Request]) -> list[pb.Reply]:
        """One round of a find, at the owners, which lock the roots that they reach if they can."""
        owners = {shard: await self._owner(shard) for shard in requests}
        calls = {}
        for shard, request in requests.items():
            request.find.lock_token = self._token
            calls[shard] = owners[shard].call(request)
        replies = []
        for shard, call in calls.items():
            replies.append(owners[shard].checked(await call))
            if term := replies[-1].found.term:
                self._note_term(shard, term)
        return replies

    async def _owner(self, shard: int) -> Link:
        if shard not in self._owners:
            self._owners[shard] = await self._directory.owner(shard)
        return self._owners[shard]

    def _note_term(self, shard: int, term: int) -> None:
        if self.terms.setdefault(shard, term) != term:
            raise Retry(f"shard {shard} was claimed")

    def release(self) -> None:
        """Only if this attempt's commit has certainly not happened, and cannot."""
        self.hand_over({})

    def hand_over(self, applies: dict[int, pb.Request]) -> None:
        """Send each shard its part of the commit. It applies that before it releases the locks."""
        for shard, request in applies.items():
            request.apply.lock_token = self._token
            for link in self._directory.reachable(shard):
                link.tell(request)
        scope, release = pb.Scope(namespace=self._head.uid), pb.Release(lock_token=self._token)
        for shard, owner in self._owners.items():
            if shard not in applies:
                owner.tell(pb.Request(scope=scope, release=release))
        self.abandon()

    def abandon(self) -> None:
        """Leave the locks to go silent. A claim then makes sure that they can no longer commit."""
        self._directory.lock_tokens.discard(self._token)
