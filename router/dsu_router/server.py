"""A router as a process."""

import asyncio
import contextlib
from functools import partial

from dsu_journal import JournalError, open_journal
from dsu_proto.limits import MAX_MESSAGE_BYTES
from dsu_router.grpc_wire import GrpcWire
from dsu_router.linking import compile_kernels
from dsu_router.redis_store import RedisStore
from dsu_router.router import Router
from dsu_router.service import SERVICE, Service
from dsu_router.surroundings import Surroundings
from dsu_serving import ServerSettings, StartupError
from dsu_serving.background import Background
from dsu_serving.server import listening, run_until_signalled
from dsu_serving.tokens import new_token

_DRAIN_SECONDS = 5.0


def run_router(settings: ServerSettings, *, cache_url: str | None = None) -> None:
    """Serve until SIGTERM or SIGINT. Calls under way then get a few seconds to finish."""

    async def serve(stopping: asyncio.Event) -> None:
        async with contextlib.AsyncExitStack() as stack:
            journal, connections = open_journal(settings.journal), Background()
            stack.push_async_callback(journal.close)
            stack.push_async_callback(connections.stop)
            cluster = await journal.cluster()
            store = RedisStore(cache_url) if cache_url else None
            if store:
                connections.start(store.run())
            dial = partial(GrpcWire, cluster.id, connections)
            router = Router(Surroundings(journal, cluster, dial, new_token), store)
            stack.push_async_callback(router.stop)
            router.start()
            service, registry = Service(router), router.around.metrics.registry
            endpoint = await stack.enter_async_context(
                listening(
                    settings, SERVICE.full_name, service.handlers(), registry, MAX_MESSAGE_BYTES
                )
            )
            await endpoint.report(ready=True)
            await stopping.wait()
            await endpoint.report(ready=False)
            await service.drain(_DRAIN_SECONDS)

    compile_kernels()
    try:
        run_until_signalled(serve)
    except JournalError as error:
        raise StartupError(str(error)) from error
