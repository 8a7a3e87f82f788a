"""One epoch of one namespace. Whatever is asked through a moment is answered as of that epoch."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

import numpy as np

from dsu_journal import Head, JournalUnavailable, Mark
from dsu_proto import hashing
from dsu_proto.columns import IdColumn, Ints, Texts, id_type_of, unpack_texts
from dsu_proto.errors import InvalidArgument, Unavailable
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_proto.limits import DEFAULT_TIMEOUT_SECONDS
from dsu_proto.runs import Rollback, Totals
from dsu_proto.v1.dsu_pb2 import ID_TYPE_INT, ID_TYPE_STR, ReadOptions
from dsu_router.retrying import persist
from dsu_router.surroundings import Surroundings

Result = TypeVar("Result")

_STALE_AFTER_SECONDS = 0.25
_TYPE_NAMES: dict[int, str] = {ID_TYPE_INT: "int", ID_TYPE_STR: "str"}


class MomentLost(Unavailable):
    """A rollback or a drop took the moment away in the middle of a read."""


class Moment:
    def __init__(self, around: Surroundings, head: Head, *, stale: bool = False) -> None:
        self.around, self.head, self.epoch, self.stale = around, head, head.epoch, stale

    @classmethod
    async def open(cls, around: Surroundings, name: str, options: ReadOptions) -> Moment:
        if options.stale_ok:
            moment = await cls._fresh_or_last_known(around, name)
        else:
            moment = cls(around, await around.heads.read(name))
        if options.HasField("as_of"):
            await moment.go_back(options.as_of)
        return moment

    @classmethod
    async def _fresh_or_last_known(cls, around: Surroundings, name: str) -> Moment:
        if around.heads.last_known(name) is None:
            return cls(around, await around.heads.read(name))
        if around.directory.journal_reachable:
            try:
                async with asyncio.timeout(_STALE_AFTER_SECONDS):
                    return cls(around, await around.heads.read(name))
            except (TimeoutError, JournalUnavailable):
                pass
        return cls(
            around, around.heads.last_known(name) or await around.heads.read(name), stale=True
        )

    async def go_back(self, epoch: int) -> None:
        if epoch < 0:
            raise InvalidArgument(f"epochs start at 0, so there is no epoch {epoch}")
        if epoch > self.head.epoch:
            raise InvalidArgument(
                f"epoch {epoch} is in the future: the namespace is at epoch {self.head.epoch}"
            )
        if span := (await self.around.heads.generation(self.head)).undoing(epoch):
            raise InvalidArgument(
                f"epoch {epoch} was rolled back: epoch {span[1]} went back to epoch {span[0]}"
            )
        self.epoch = epoch

    @property
    def is_present(self) -> bool:
        return self.epoch == self.head.epoch

    @property
    def may_be_remembered(self) -> bool:
        """A stale answer may come from a replica on a branch that the journal has since lost."""
        return self.is_present and not self.stale

    @property
    def has_strings(self) -> bool:
        return self.head.id_type == ID_TYPE_STR

    async def totals(self) -> Totals:
        if self.is_present:
            return self.head.totals
        return await totals_at(self.around, self.head.uid, self.epoch)

    async def steadily(self, step: Callable[[], Awaitable[Result]]) -> Result:
        """Persist with one step of a long read, across failures and changes of generation."""
        is_retry = False

        async def attempt() -> Result:
            nonlocal is_retry
            if is_retry and not self.stale:
                await self._renew()
            is_retry = True
            return await step()

        return await persist(attempt, DEFAULT_TIMEOUT_SECONDS)

    async def _renew(self) -> None:
        head = await self.around.heads.read(self.head.name)
        if head.uid != self.head.uid:
            raise MomentLost("the namespace was dropped during this read")
        generation = await self.around.heads.generation(head)
        if head.epoch < self.epoch or generation.undoing(self.epoch):
            raise MomentLost(f"epoch {self.epoch} was rolled back during this read")
        self.head = head

    def request(self, shard: int) -> pb.Request:
        """An empty request to `shard` about this moment."""
        request = pb.Request()
        self.describe(request.scope, shard)
        return request

    def describe(self, scope: pb.Scope, shard: int, last_touch: Mark | None = None) -> None:
        head = self.head
        scope.namespace, scope.generation = head.uid, head.generation.commit_id
        scope.shard_count, scope.epoch, scope.stale_ok = head.shard_count, self.epoch, self.stale
        scope.last_touch.sequence, scope.last_touch.commit_id = last_touch or head.last_touch(shard)

    async def ask(self, requests: dict[int, pb.Request]) -> list[pb.Reply]:
        """Ask any replica of each of these shards, all at once."""
        links = [self.around.directory.reader(shard) for shard in requests]
        calls = [link.call(request) for link, request in zip(links, requests.values(), strict=True)]
        return [link.checked(await call) for link, call in zip(links, calls, strict=True)]

    async def ids_of(self, nodes: Ints) -> IdColumn:
        """The ids that these known nodes stand for."""
        if not self.has_strings or not len(nodes):
            return nodes
        parts, requests = hashing.split_by_shard(nodes, self.head.shard_count), {}
        for shard, positions in parts.items():
            requests[shard] = self.request(shard)
            requests[shard].texts.nodes = nodes.take(positions).tobytes()
        texts = Texts.join([unpack_texts(reply.texts) for reply in await self.ask(requests)])
        places = np.empty(len(nodes), np.int32)
        places[np.concatenate(list(parts.values()))] = np.arange(len(nodes))
        return hashing.take_texts(texts, places)


def check_id_type(head: Head, ids: IdColumn) -> None:
    given = id_type_of(ids)
    if given and head.id_type and given != head.id_type:
        raise InvalidArgument(
            f"position 0: namespace {head.name!r} holds {_TYPE_NAMES[head.id_type]} ids, "
            f"but this id is {_TYPE_NAMES[given]}"
        )


async def totals_at(around: Surroundings, namespace: int, epoch: int) -> Totals:
    if not epoch:
        return Totals()
    piece = await around.journal.piece_at(namespace, epoch)
    if isinstance(piece.content, Rollback):
        return await around.journal.totals_after(namespace, piece.sequence)
    before = await around.journal.totals_after(namespace, piece.sequence - 1)
    return before.plus(piece.content.totals(epoch - piece.first_epoch + 1))
