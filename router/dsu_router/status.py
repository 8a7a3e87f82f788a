"""The cluster's parts as one router sees them. It answers even when the journal does not."""

import asyncio
import contextlib

from dsu_journal import JournalError
from dsu_proto.v1 import dsu_pb2 as pb
from dsu_router.cache import RootCache
from dsu_router.surroundings import Surroundings

_JOURNAL_SECONDS = 1.0
_FIRST_PING_SECONDS = 1.5


async def status(
    around: Surroundings, cache: RootCache | None, seconds: float
) -> pb.StatusResponse:
    directory, journal_reachable = around.directory, True
    try:
        async with asyncio.timeout(min(seconds, _JOURNAL_SECONDS)):
            around.cluster = await around.journal.cluster()
            await around.heads.read_all()
            registered = set(await around.journal.replicas())
    except (JournalError, TimeoutError):
        journal_reachable = False
    else:
        # A replica that has only just started is not reported as down before its first ping.
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(min(seconds / 4, _FIRST_PING_SECONDS)):
                while registered - {link.replica for link in directory.links() if link.up}:
                    await asyncio.sleep(0.05)
    counts = {around.cluster.shard_count} | {
        head.shard_count for head in around.heads.all_last_known()
    }
    response = pb.StatusResponse(
        cluster_id=around.cluster.id,
        shard_count=around.cluster.shard_count,
        resharding=len(counts) > 1,
        journal_reachable=journal_reachable,
        cache_reachable=cache.store.reachable if cache else None,
    )
    for link in sorted(directory.links(), key=lambda link: link.replica):
        if link.up or link.replica.shard < max(counts):
            response.replicas.add(
                **link.replica._asdict(),
                reachable=link.up,
                owner=link is directory.settled_owner(link.replica.shard),
                lag_epochs=link.status.lag_epochs,
                ids=link.status.ids,
            )
    return response
