"""The commits that begin a generation: rollback, configure, drop, and moving slots.

They take no locks. A union that began in the old generation fails its commit, and starts again.
"""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import replace
from functools import partial

from dsu_journal import Head, Proposal, Turn
from dsu_proto.columns import IdColumn, id_type_of, write_ids
from dsu_proto.errors import Conflict, InvalidArgument
from dsu_proto.internal.v1 import shard_pb2
from dsu_proto.limits import DEFAULT_TIMEOUT_SECONDS
from dsu_proto.pieces import encode_rollback
from dsu_proto.v1 import dsu_pb2 as pb
from dsu_router.change import Change
from dsu_router.generation import Generation
from dsu_router.moment import Moment, check_id_type, totals_at
from dsu_router.retrying import persist
from dsu_router.surroundings import Surroundings
from dsu_router.writes import receipt_key

_FIND_REPLICAS_SECONDS = 10.0


class Turns:
    def __init__(self, around: Surroundings) -> None:
        self._around = around

    async def rollback(
        self, name: str, request: pb.RollbackRequest, seconds: float
    ) -> pb.RollbackResponse:
        around, namespace = self._around, 0
        expected = request.expected_epoch if request.HasField("expected_epoch") else None

        async def read_head() -> Head:
            nonlocal namespace
            head = await around.heads.read(name)
            if not head.uid:
                raise InvalidArgument(f"there is no namespace {name!r}")
            namespace = head.uid
            return head

        async def plan(head: Head) -> tuple[Proposal, bytes]:
            if expected not in (None, head.epoch):
                raise Conflict(f"the namespace is at epoch {head.epoch}, not {expected}")
            await Moment(around, head).go_back(request.to)
            settings = (await around.heads.generation(head)).encode(rollback_to=request.to)
            totals = await totals_at(around, head.uid, request.to)
            turn = Turn(settings, head.shard_count, totals, expected)
            return replace(
                self._proposal(head, turn), pieces=[(1, encode_rollback(request.to))]
            ), b""

        async def describe(last_undone: int, epoch: int) -> pb.RollbackResponse:
            before = await totals_at(around, namespace, last_undone)
            after = await totals_at(around, namespace, request.to)
            return pb.RollbackResponse(
                epoch=epoch,
                edges=before.edges - after.edges,
                merges=before.links - after.links,
                ids=before.ids - after.ids,
            )

        async def preview() -> pb.RollbackResponse:
            await plan(head := await read_head())
            return await describe(head.epoch, head.epoch)

        if request.dry_run:
            return await persist(preview, seconds)
        change = Change(around, request.request_id, ("rollback", request.to, expected))

        async def commit() -> pb.RollbackResponse:
            epoch, _ = await change.commit(await read_head(), plan)
            return await describe(epoch - 1, epoch)

        return await change.persist(commit, seconds)

    async def configure(
        self, name: str, request: pb.ConfigureRequest, blocked: IdColumn | None, seconds: float
    ) -> pb.ConfigureResponse:
        around = self._around
        limit = request.max_component_size if request.HasField("max_component_size") else None

        async def read() -> pb.ConfigureResponse:
            return _guards(await around.heads.generation(await around.heads.read(name)))

        async def plan(head: Head) -> tuple[Proposal, bytes]:
            generation = await around.heads.generation(head)
            if limit is not None:
                generation = replace(generation, max_component_size=limit)
            if blocked is not None:
                check_id_type(head, blocked)
                generation = replace(generation, blocked_ids=blocked)
            proposal = self._proposal(head, Turn(generation.encode(), head.shard_count))
            id_type = id_type_of(generation.blocked_ids)
            return replace(proposal, id_type=id_type), _guards(generation).SerializeToString()

        if limit is None and blocked is None:
            return await persist(read, seconds)
        what = "configure", limit, None if blocked is None else blocked.tolist()
        change = Change(around, request.request_id, what)

        async def commit() -> pb.ConfigureResponse:
            _, result = await change.commit(await around.heads.read_or_create(name), plan)
            return pb.ConfigureResponse.FromString(result)

        return await change.persist(commit, seconds)

    async def drop(self, name: str, request_id: str, seconds: float) -> pb.DropNamespaceResponse:
        # The receipt belongs to the name, or a retry would drop the next namespace of that name.
        key = receipt_key(0, f"{name}\0{request_id}")
        change = Change(self._around, request_id, ("drop",), key)

        async def plan(head: Head) -> tuple[Proposal, bytes]:
            if not head.uid:
                # Even this needs a receipt, or a delayed attempt would drop what is written next.
                head = await self._around.heads.read_or_create(name)
            exists = bool(head.mark.sequence)
            turn = Turn(b"", head.shard_count, expected_epoch=None if exists else 0, drop=True)
            result = pb.DropNamespaceResponse(dropped=exists).SerializeToString()
            return self._proposal(head, turn), result

        async def commit() -> pb.DropNamespaceResponse:
            _, result = await change.commit(await self._around.heads.read(name), plan)
            return pb.DropNamespaceResponse.FromString(result)

        return await change.persist(commit, seconds)

    async def reshard(self, shard_count: int) -> AsyncIterator[pb.ReshardResponse]:
        """Namespaces move one at a time, each in one commit, so stopping anywhere is safe."""
        around = self._around

        async def begin() -> None:
            for shard in range(shard_count):
                around.directory.reader(shard)
            await around.journal.set_shard_count(shard_count)

        async def unmoved() -> list[Head]:
            if (await around.journal.cluster()).shard_count != shard_count:
                raise Conflict("another reshard has begun")
            return [
                head for head in await around.heads.read_all() if head.shard_count != shard_count
            ]

        await persist(begin, _FIND_REPLICAS_SECONDS)
        while heads := await persist(unmoved, DEFAULT_TIMEOUT_SECONDS):
            for moved, head in enumerate(heads, 1):
                await self._prepare(head, shard_count)
                await persist(partial(self._move, head.name, shard_count), DEFAULT_TIMEOUT_SECONDS)
                yield pb.ReshardResponse(namespace=head.name, remaining=len(heads) - moved)

    async def _prepare(self, head: Head, shard_count: int) -> None:
        """Have replicas build new slices while the old ones serve. Only speed depends on it."""
        scope = shard_pb2.Scope(namespace=head.uid, shard_count=shard_count)
        request = shard_pb2.Request(scope=scope, prepare=shard_pb2.Prepare())
        directory = self._around.directory
        for _ in range(2):  # The second pass takes what was written during the first.
            links = [link for shard in range(shard_count) for link in directory.reachable(shard)]
            await asyncio.gather(*[link.call(request) for link in links])

    async def _move(self, name: str, shard_count: int) -> None:
        around = self._around
        for shard in range(shard_count):
            around.directory.reader(shard)
        head = await around.heads.read(name)
        wanted = (await around.journal.cluster()).shard_count
        if head.uid and head.shard_count != shard_count == wanted:
            settings = (await around.heads.generation(head)).encode()
            await around.journal.commit(self._proposal(head, Turn(settings, shard_count)))

    def _proposal(self, head: Head, turn: Turn) -> Proposal:
        return Proposal(basis=head, commit_id=self._around.new_token(), turn=turn)


def _guards(generation: Generation) -> pb.ConfigureResponse:
    response = pb.ConfigureResponse(max_component_size=generation.max_component_size)
    write_ids(response.blocked_ids, generation.blocked_ids, pack=False)
    return response
