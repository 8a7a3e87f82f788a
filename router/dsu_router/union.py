"""The union protocol: lock, find, link, commit, apply.

The commit is the moment at which a union happens. It checks that every lock's term and the
generation still hold, so whatever was read under the locks is still true.
"""

import asyncio
import time
from itertools import accumulate

from dsu_journal import (
    Head,
    JournalUnavailable,
    Proposal,
    Rejected,
    TermChanged,
    WriteUncertain,
)
from dsu_proto.columns import Ints, id_type_of, join_ids
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_proto.pieces import encode_pieces
from dsu_proto.runs import Run
from dsu_router.applying import apply_requests, warn_shards
from dsu_router.computing import compute
from dsu_router.finding import Search, follow
from dsu_router.linking import Batch
from dsu_router.locks import Locks
from dsu_router.moment import Moment
from dsu_router.retrying import Retry
from dsu_router.surroundings import Surroundings
from dsu_router.writes import Write

# Past either of these, an attempt locks whole shards and not single roots.
BULK_EDGES = 1024
_MOST_LOSSES = 3


def start_search(writes: list[Write], shard_count: int) -> asyncio.Future[Search]:
    """For all the first ids, then all the second."""
    ends = [write.first for write in writes] + [write.second for write in writes]
    return compute(sum(map(len, ends)), lambda: Search(join_ids(ends), shard_count))


class Union:
    """A group of writes to one namespace, of one id type, that commit together or not at all."""

    def __init__(self, around: Surroundings, head: Head, writes: list[Write]) -> None:
        self._around, self._head, self._writes = around, head, writes
        self._id_type = id_type_of(writes[0].first)
        self._ends = list(accumulate(map(len, writes)))
        self._starts = [0, *self._ends[:-1]]
        self._id_count = 2 * self._ends[-1]

    async def prepare(self, search: Search | None) -> None:
        """Lock, find and link. If this raises or is cancelled, nothing is held or written."""
        contested: Ints | None = None
        edges, id_count = self._ends[-1], self._id_count
        for losses in range(_MOST_LOSSES + 1):
            if losses or not search or search.shard_count != self._head.shard_count:
                search = await start_search(self._writes, self._head.shard_count)
            self._locks = Locks(self._around, self._head)
            try:
                if edges > BULK_EDGES or losses == _MOST_LOSSES:
                    await self._locks.wait_for_shards()
                    await self._read_head_again()
                elif contested is not None:
                    await self._locks.wait_for_roots(contested)
                    await self._read_head_again()
                moment = Moment(self._around, self._head)
                found = await follow(moment, search, weigh=True, ask=self._locks.ask)
                generation = await self._around.heads.generation(self._head)
                batch = await compute(id_count, Batch, found, generation)
                if batch.is_locked():
                    await self._propose(await compute(id_count, batch.link, self._senders()))
                    if edges > BULK_EDGES:
                        warn_shards(moment, found, edges)
                    return
            except BaseException:
                self._locks.release()
                raise
            self._locks.release()
            self._around.metrics.lock_retries.inc()
            contested = batch.lock_keys()
        raise Retry("the roots keep changing")

    async def commit(self) -> None:
        """Commit and apply. Call it straight after `prepare`, and never cancel it."""
        if any(write.result.done() for write in self._writes):
            self._locks.release()
            raise Retry("a caller in the group was told that its write will not happen")
        doubts = [write.may_have_committed for write in self._writes]
        for write in self._writes:
            write.may_have_committed = True
        started = time.perf_counter()
        try:
            before = await self._around.journal.commit(self._proposal)
            applies = await self._applies
        except (Rejected, JournalUnavailable) as error:
            self._locks.release()
            for write, doubt in zip(self._writes, doubts, strict=True):
                write.may_have_committed = doubt
            self._note_failure(error)
            raise
        except BaseException as error:
            # The commit may yet happen, so only a claim can free these locks.
            self._locks.abandon()
            self._note_failure(error)
            raise
        self._around.metrics.commit_seconds.observe(time.perf_counter() - started)
        self._apply(before, applies)
        for write, receipt in zip(self._writes, self._proposal.receipts, strict=True):
            write.finish(receipt._replace(epoch=before.epoch + receipt.epoch))

    async def _read_head_again(self) -> None:
        """Whoever held the locks before has committed since the head was read."""
        head = await self._around.heads.read(self._head.name)
        if (head.uid, head.generation) != (self._head.uid, self._head.generation):
            raise Retry("the generation is over")
        if head.id_type not in (0, self._id_type):
            raise Retry("another write has fixed the id type")
        self._head = head

    def _senders(self) -> list[tuple[int, str]]:
        senders, last = [], ""
        for start, write in zip(self._starts, self._writes, strict=True):
            if write.service != last:
                senders.append((start, last := write.service))
        return senders

    async def _propose(self, run: Run) -> None:
        head, id_count = self._head, self._id_count
        # The shards' parts are not needed until the commit is done, so they are made beside it.
        self._applies = compute(id_count, apply_requests, run, head.shard_count)
        pieces = await compute(id_count, lambda: list(encode_pieces(run)))
        self._proposal = Proposal(
            basis=head,
            commit_id=self._around.new_token(),
            id_type=self._id_type,
            terms=self._locks.terms,
            touched_shards=run.touched_shards(head.shard_count),
            pieces=[(added.edges, body) for added, body in pieces],
            added=pieces[-1][0],
            receipts=[
                write.receipt(head.uid, run.flags[start:end], end)
                for write, start, end in zip(self._writes, self._starts, self._ends, strict=True)
            ],
        )

    def _apply(self, before: Head, applies: dict[int, pb.Request]) -> None:
        after = self._proposal.head_after(before)
        for shard, request in applies.items():
            Moment(self._around, after).describe(request.scope, shard, before.last_touch(shard))
            request.apply.mark.sequence, request.apply.mark.commit_id = after.mark
            request.apply.base_epoch = before.epoch
        self._locks.hand_over(applies)
        self._around.heads.committed(after)
        added, metrics = self._proposal.added, self._around.metrics
        metrics.unions.inc(added.edges)
        metrics.noop_unions.inc(added.edges - added.links - added.refused)
        metrics.refused_unions.inc(added.refused)

    def _note_failure(self, error: BaseException) -> None:
        if isinstance(error, TermChanged):
            self._around.metrics.lock_retries.inc()
            for shard in self._locks.terms:
                self._around.directory.doubt(shard)
        elif isinstance(error, JournalUnavailable | WriteUncertain):
            self._around.metrics.journal_errors.inc()
