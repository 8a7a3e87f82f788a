"""What the journal says about a cluster's shards: how many it needs, and where they are."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from .errors import ClusterError

if TYPE_CHECKING:
    from dsu_journal import Journal

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Layout:
    cluster_id: str
    shard_count: int
    counts_in_use: frozenset[int]
    """The shard count of each namespace, and the cluster's. They differ during a reshard."""

    @property
    def needed_shards(self) -> int:
        return max(self.counts_in_use)


def read_layout(location: str, *, create_with_shards: int | None = None) -> Layout:
    """With `create_with_shards`, first set the journal up, unless that has been done."""

    async def read(journal: "Journal") -> Layout:
        if create_with_shards is not None:
            await journal.initialize(create_with_shards)
        cluster = await journal.cluster()
        counts = {head.shard_count for head in await journal.heads()} | {cluster.shard_count}
        return Layout(cluster.id, cluster.shard_count, frozenset(counts))

    return _with_journal(location, read, create=create_with_shards is not None)


def forget_replicas(location: str, is_gone: Callable[[str], object]) -> None:
    """Remove replicas, by name, that were killed before they could remove themselves."""

    async def forget(journal: "Journal") -> None:
        for replica in await journal.replicas():
            if is_gone(replica.name):
                await journal.deregister(replica)

    _with_journal(location, forget, create=False)


def _with_journal(
    location: str, work: Callable[["Journal"], Awaitable[_Result]], *, create: bool
) -> _Result:
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    from dsu_journal import JournalError, open_journal

    async def run() -> _Result:
        journal = open_journal(location, create=create)
        try:
            return await work(journal)
        finally:
            await journal.close()

    # The caller's thread may already run an event loop, as in a notebook.
    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(asyncio.run, run()).result()
        except JournalError as error:
            raise ClusterError(str(error)) from error
