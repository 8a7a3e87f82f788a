"""Group commit: the writes to a namespace that arrive together share one union."""

import asyncio
import contextlib
import itertools
import logging
from collections import deque
from typing import NamedTuple

from dsu_journal import DuplicateRequest, Head, JournalError, JournalFull
from dsu_proto.columns import id_type_of
from dsu_proto.errors import DsuError, InvalidArgument, Unavailable
from dsu_proto.limits import MAX_BATCH_EDGES, MAX_BATCH_TEXT_BYTES
from dsu_router.finding import Search
from dsu_router.moment import check_id_type
from dsu_router.predecessors import Predecessors
from dsu_router.retrying import NO_ANSWER, TRANSIENT, pause_after
from dsu_router.surroundings import Surroundings
from dsu_router.union import BULK_EDGES, Union, start_search
from dsu_router.writes import Write, Written, receipt_key, succeeded

log = logging.getLogger(__name__)


class Writers:
    def __init__(self, around: Surroundings) -> None:
        self._around = around
        self._writers: dict[str, _Writer] = {}
        self._predecessors = Predecessors()

    async def submit(
        self, name: str, write: Write, seconds: float, *, ticket: int, after: int
    ) -> Written:
        """With `after`, it happens only once the write of that ticket has succeeded."""
        if after:
            self._predecessors.attach(name, write, after)
        writer = self._writers.get(name)
        if writer is None:
            writer = self._writers[name] = _Writer(self._around, name)
            self._around.background.start(self._run(name, writer))
        writer.enqueue(write)
        try:
            with self._predecessors.offering(name, write, ticket):
                async with asyncio.timeout(seconds):
                    return await write.result
        except TimeoutError:
            # Timing out cancelled the result, which keeps the write out of any later commit.
            raise write.explain(Unavailable(f"no answer in time: {writer.trouble}")) from None
        finally:
            writer.drop_finished(write)

    async def _run(self, name: str, writer: "_Writer") -> None:
        try:
            await writer.drain()
        finally:
            del self._writers[name]


class _Ahead(NamedTuple):
    """A bulk group, whose search begins while the one before it commits."""

    writes: list[Write]
    search: asyncio.Future[Search]


class _Writer:
    """One namespace's queue, for as long as it holds anything."""

    def __init__(self, around: Surroundings, name: str) -> None:
        self._around, self._name = around, name
        # Small and bulk writes take turns, so that a load cannot starve single calls.
        self._small: deque[Write] = deque()
        self._bulk: deque[Write] = deque()
        self._group: list[Write] = []
        self._next_bulk: _Ahead | None = None
        self._preparing: asyncio.Timeout | None = None
        self.trouble = NO_ANSWER

    def enqueue(self, write: Write) -> None:
        self._queue_for(write).append(write)
        self._look_ahead()

    def _queue_for(self, write: Write) -> deque[Write]:
        # Even a small follower queues with the bulk, or it would overtake its predecessor.
        return self._bulk if len(write) > BULK_EDGES or write.predecessor else self._small

    def _look_ahead(self) -> None:
        if self._bulk and not self._next_bulk:
            writes = _take_group(self._bulk, MAX_BATCH_EDGES)
            head = self._around.heads.last_known(self._name)
            shard_count = (head and head.shard_count) or self._around.cluster.shard_count
            self._next_bulk = _Ahead(writes, start_search(writes, shard_count))

    def drop_finished(self, finished: Write) -> None:
        """Let go of what callers have stopped waiting for, even if a shard never answers."""
        if finished.result.cancelled():
            with contextlib.suppress(ValueError):  # It has left its queue for a group.
                self._queue_for(finished).remove(finished)
        if self._preparing and all(write.result.done() for write in self._group):
            self._preparing.reschedule(0)
            self._preparing = None

    async def drain(self) -> None:
        while self._small or self._next_bulk:
            await self._commit_group(_take_group(self._small, BULK_EDGES))
            if ahead := self._next_bulk:
                self._next_bulk = None
                self._look_ahead()
                await self._commit_group(ahead.writes, ahead)

    async def _commit_group(self, writes: list[Write], ahead: _Ahead | None = None) -> None:
        self._group, look_up = writes, False
        for failures in itertools.count():
            self._group = [write for write in self._group if not write.result.done()]
            if not self._group:
                return
            try:
                if union := await self._prepare(None if failures else ahead, look_up=look_up):
                    await union.commit()
                continue
            except JournalFull as error:
                self._fail(Unavailable(str(error)))
            except TRANSIENT as error:
                self.trouble, look_up = str(error), look_up or isinstance(error, DuplicateRequest)
            except DsuError as error:
                self._fail(error)
            except Exception as error:
                if not isinstance(error, JournalError):
                    log.exception("a union failed")
                self._fail(Unavailable(f"the router failed: {error}"))
            await pause_after(failures)

    async def _prepare(self, ahead: _Ahead | None, *, look_up: bool) -> Union | None:
        try:
            async with asyncio.timeout(None) as self._preparing:
                search = await ahead.search if ahead else None
                head = await self._around.heads.read_or_create(self._name)
                if look_up or any(write.may_have_committed for write in self._group):
                    await self._answer_repeats(head)
                if not (writes := self._acceptable(head)):
                    return None
                union = Union(self._around, head, writes)
                await union.prepare(search if ahead and ahead.writes == writes else None)
                return union
        except TimeoutError:
            return None
        finally:
            self._preparing = None

    async def _answer_repeats(self, head: Head) -> None:
        writes = {receipt_key(head.uid, write.request_id): write for write in self._group}
        for key, receipt in (await self._around.journal.receipts(list(writes))).items():
            writes[key].finish(receipt)

    def _acceptable(self, head: Head) -> list[Write]:
        """One caller's wrong id type or failed predecessor fails only that caller."""
        for write in self._group:
            if write.predecessor and not succeeded(write.predecessor):
                write.fail(Unavailable("the write that this one must follow has not succeeded"))
            try:
                check_id_type(head, write.first)
            except InvalidArgument as error:
                write.fail(error)
        return [write for write in self._group if not write.result.done()]

    def _fail(self, error: DsuError) -> None:
        for write in self._group:
            write.fail(error)


def _take_group(queue: deque[Write], most_edges: int) -> list[Write]:
    """The first writes that can share a commit: of one id type, with distinct request ids.

    One that has a predecessor begins a group, so that it is never in its predecessor's.
    """
    group: dict[str, Write] = {}
    edges = text_bytes = id_type = 0
    while queue:
        write = queue[0]
        edges, text_bytes = edges + len(write), text_bytes + write.text_bytes
        fits = edges <= most_edges and text_bytes <= MAX_BATCH_TEXT_BYTES
        fits = fits and id_type_of(write.first) == id_type and write.request_id not in group
        if group and (write.predecessor or not fits):
            break
        group[write.request_id], id_type = queue.popleft(), id_type_of(write.first)
    return list(group.values())
