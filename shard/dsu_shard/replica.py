"""One replica of one shard: a request goes in, a reply comes out. It knows nothing of gRPC.

Once a handler has its slice it never awaits, so each sees and leaves a whole state.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable
from typing import Any

import numpy as np

from dsu_journal import Journal, JournalError, Mark
from dsu_proto import hashing
from dsu_proto.columns import Ints, pack_texts, unpack_texts
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_proto.limits import MAX_BATCH_EDGES
from dsu_proto.runs import BIRTH, LINK, Part
from dsu_proto.steps import KIND_MASK, ONWARD, UNKNOWN
from dsu_serving.background import Background
from dsu_shard.forest import LATEST, Followed
from dsu_shard.locks import LockTable
from dsu_shard.metrics import ShardMetrics
from dsu_shard.owner import CHECK_SECONDS, Owner
from dsu_shard.refusals import Refused, Stale
from dsu_shard.slices import Slices

log = logging.getLogger(__name__)

_FOLLOW_SECONDS = 0.5
_MAX_LOCK_KEYS = 16_384  # Routers lock whole shards long before this.

Handler = Callable[[pb.Scope, Any, pb.Reply], Awaitable[None]]


class Replica:
    def __init__(
        self, journal: Journal, shard: int, name: str, new_token: Callable[[], int]
    ) -> None:
        self.metrics = ShardMetrics(shard)
        self.slices = Slices(journal, shard)
        self.owner = Owner(journal, self.slices, (shard, name), new_token, self.metrics)
        self.metrics.ids.set_function(self.slices.id_count)
        self.metrics.lag.set_function(self.slices.lag_epochs)
        self.metrics.owner.set_function(lambda: bool(self.owner.term))
        self.metrics.lock_holders.set_function(self.owner.holder_count)
        self._handlers: dict[str | None, Handler] = {
            field.name: getattr(self, f"_{field.name}")
            for field in pb.Request.DESCRIPTOR.oneofs_by_name["body"].fields
        }

    def start(self, background: Background) -> None:
        background.every(_FOLLOW_SECONDS, self.slices.follow_journal, JournalError)
        background.every(_FOLLOW_SECONDS, self.owner.check_term, JournalError)
        background.every(CHECK_SECONDS, self.owner.check_holders, JournalError)

    async def handle(self, request: pb.Request) -> pb.Reply:
        started, kind, reply = time.perf_counter(), request.WhichOneof("body"), pb.Reply()
        try:
            await self._handlers[kind](request.scope, getattr(request, str(kind)), reply)
        except Refused as refusal:
            reply = pb.Reply(refusal=refusal.code, reason=str(refusal))
        except JournalError as error:
            reply = pb.Reply(refusal=pb.REFUSAL_UNAVAILABLE, reason=str(error))
        except Exception as error:
            log.exception("a request failed: %s", kind)
            reply = pb.Reply(refusal=pb.REFUSAL_UNAVAILABLE, reason=repr(error))
        reply.id = request.id
        self.metrics.request_seconds.observe(time.perf_counter() - started)
        return reply

    # Unions

    async def _find(self, scope: pb.Scope, request: pb.Find, reply: pb.Reply) -> None:
        token, answer = request.lock_token, reply.found
        found = await (self.owner if token else self.slices).reach(scope)
        if by_text := request.HasField("texts"):
            texts = unpack_texts(request.texts)
            keys = hashing.keys_of(texts)
            nodes, nodeless = found.strings.nodes_of(texts, keys)
        else:
            keys = nodes = _column(request.nodes)
        followed = found.forest.follow(nodes, scope.epoch)
        if token and (found.epoch <= scope.epoch or found.forest.still_holds(followed)):
            table = self.owner.table(scope.namespace)
            if _try_lock(table, token, keys, followed):
                answer.term = self.owner.term
                if by_text:
                    serial = max(table.next_serial, found.strings.next_serial)
                    given = hashing.string_nodes(keys[nodeless], serial)
                    nodes[nodeless], table.next_serial = given, serial + len(given)
        answer.steps = followed.steps.tobytes()
        answer.reached = followed.reached().tobytes()
        if by_text:
            answer.nodes = nodes.tobytes()
        if request.weigh:
            sizes, heights = found.forest.weigh(followed, LATEST if answer.term else scope.epoch)
            answer.sizes, answer.heights = sizes.tobytes(), heights.tobytes()

    async def _lock(self, scope: pb.Scope, request: pb.Lock, reply: pb.Reply) -> None:
        keys = None if request.whole else frozenset(_column(request.keys).tolist())
        reply.pong.term = await self.owner.lock(scope.namespace, request.lock_token, keys)

    async def _make_room(self, scope: pb.Scope, request: pb.MakeRoom, reply: pb.Reply) -> None:
        """This one may await, since it changes no answer."""
        if found := self.slices.get(scope):
            found.expect_large_commit()
            work = [found.forest.make_room(request.ids, request.links)]
            if request.text_bytes:
                work.append(found.strings.make_room(request.ids, request.text_bytes))
            await asyncio.gather(*work)

    async def _apply(self, scope: pb.Scope, request: pb.Apply, reply: pb.Reply) -> None:
        mark = Mark(request.mark.sequence, request.mark.commit_id)
        predecessor = Mark(scope.last_touch.sequence, scope.last_touch.commit_id)
        found = self.slices.get(scope)
        if found and found.last_touch == predecessor:
            texts = unpack_texts(request.texts) if request.HasField("texts") else None
            births, links = np.frombuffer(request.births, BIRTH), np.frombuffer(request.links, LINK)
            found.apply(mark, request.base_epoch, scope.epoch, Part(births, texts, links))
        else:
            # If stale, later locks are in a later generation, which includes this commit.
            with contextlib.suppress(Stale):
                await self.slices.reach(scope, mark)
        # Only now: the next holder must see what this one did.
        self.owner.release(scope.namespace, request.lock_token)

    async def _release(self, scope: pb.Scope, request: pb.Release, reply: pb.Reply) -> None:
        self.owner.release(scope.namespace, request.lock_token)

    async def _shortcuts(self, scope: pb.Scope, request: pb.Shortcuts, reply: pb.Reply) -> None:
        found = await self.slices.reach(scope)
        nodes = _column(request.nodes)
        found.forest.add_shortcuts(nodes, _column(request.roots, len(nodes)), scope.epoch)

    # Other reads

    async def _parents(self, scope: pb.Scope, request: pb.Parents, reply: pb.Reply) -> None:
        found = await self.slices.reach(scope)
        _write_rows(reply, *found.forest.parents(_column(request.nodes), scope.epoch))

    async def _children(self, scope: pb.Scope, request: pb.Children, reply: pb.Reply) -> None:
        found = await self.slices.reach(scope)
        nodes, limit = _column(request.nodes), min(request.limit, MAX_BATCH_EDGES)
        until = _column(request.until, len(nodes))
        _write_rows(reply, *found.forest.children_of(nodes, until, limit))

    async def _roots(self, scope: pb.Scope, request: pb.Roots, reply: pb.Reply) -> None:
        found = await self.slices.reach(scope)
        _write_rows(reply, *found.forest.roots(request.first, request.last, scope.epoch))

    async def _texts(self, scope: pb.Scope, request: pb.Texts, reply: pb.Reply) -> None:
        found = await self.slices.reach(scope)
        pack_texts(reply.texts, found.strings.texts_of(_column(request.nodes)))

    # Upkeep

    async def _prepare(self, scope: pb.Scope, request: pb.Prepare, reply: pb.Reply) -> None:
        await self.slices.prepare(scope)

    async def _claim(self, scope: pb.Scope, request: pb.Claim, reply: pb.Reply) -> None:
        if not self.owner.term or self.owner.term != request.seen_term:
            await self.owner.claim(request.seen_term)
        reply.pong.term = self.owner.term

    async def _ping(self, scope: pb.Scope, request: pb.Ping, reply: pb.Reply) -> None:
        self.owner.hear(request.lock_tokens)
        pong = reply.pong
        pong.term, pong.ready = self.owner.term, self.slices.can_follow
        pong.lag_epochs, pong.ids = self.slices.lag_epochs(), self.slices.id_count()


def _try_lock(table: LockTable, token: int, keys: Ints, followed: Followed) -> bool:
    if table.holds_whole(token):
        return True
    if len(keys) > _MAX_LOCK_KEYS:
        return False
    # A new string has no node yet, so it is locked by its hash.
    roots = frozenset(
        key if step == UNKNOWN else end
        for key, step, end in zip(
            keys.tolist(), followed.steps.tolist(), followed.ends.tolist(), strict=True
        )
        if step & KIND_MASK != ONWARD
    )
    return not roots or table.try_acquire(token, roots)


def _column(content: bytes, length: int | None = None) -> Ints:
    column = np.frombuffer(content, np.int64)
    if length not in (None, len(column)):
        raise Refused("the request's columns differ in length")
    return column


def _write_rows(reply: pb.Reply, nodes: Ints, numbers: Ints, resume: int = 0) -> None:
    rows = reply.rows
    rows.nodes, rows.numbers, rows.resume = nodes.tobytes(), numbers.tobytes(), resume
