"""A server process: its event loop, gRPC port, health checks, metrics page and signals."""

import asyncio
import contextlib
import ctypes
import gc
import logging
import signal
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping
from typing import Any

import grpc
import uvloop
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server

from dsu_proto.channels import server_options
from dsu_serving.settings import ServerSettings, StartupError

log = logging.getLogger(__name__)

_GRACE_SECONDS = 0.2
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def run_until_signalled(main: Callable[[asyncio.Event], Coroutine[Any, Any, None]]) -> None:
    """Run `main`, which returns soon after its event is set by SIGTERM or SIGINT."""

    async def run() -> None:
        stopping = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        await main(stopping)

    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    _reuse_freed_memory()
    gc.freeze()  # Otherwise every full collection walks all of numba, for a long pause.
    uvloop.run(run())


def _reuse_freed_memory() -> None:
    """glibc hands large buffers back at once, and fresh pages cost more than the work on them."""
    with contextlib.suppress(AttributeError, OSError):
        configure = ctypes.CDLL(None).mallopt
        configure(_M_MMAP_THRESHOLD, 32 * 2**20)
        configure(_M_TRIM_THRESHOLD, 256 * 2**20)
        configure(_M_ARENA_MAX, 1)


class Endpoint:
    """A running server's address, and what it tells health checks."""

    def __init__(self, address: str, service: str, checks: Any) -> None:
        self.address = address
        self._service, self._checks = service, checks

    async def report(self, *, ready: bool) -> None:
        statuses = health_pb2.HealthCheckResponse
        for service in ("", self._service):
            await self._checks.set(service, statuses.SERVING if ready else statuses.NOT_SERVING)


@contextlib.asynccontextmanager
async def listening(
    settings: ServerSettings,
    service: str,
    handlers: Mapping[str, "grpc.RpcMethodHandler[Any, Any]"],
    registry: CollectorRegistry,
    max_message_bytes: int,
) -> AsyncIterator[Endpoint]:
    server = grpc.aio.server(options=server_options(max_message_bytes))
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(service, dict(handlers))])
    checks = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    services = [service, health.SERVICE_NAME, reflection.SERVICE_NAME]
    reflection.enable_server_reflection(services, server)
    host, _ = split_address(settings.listen)
    try:
        port = server.add_insecure_port(settings.listen)
    except RuntimeError as error:
        raise StartupError(f"cannot listen on {settings.listen}: is the port in use?") from error
    endpoint = Endpoint(f"{host}:{port}", service, checks)
    await endpoint.report(ready=False)
    if settings.metrics_listen:
        _serve_metrics(settings.metrics_listen, registry)
    await server.start()
    log.info("listening on %s", endpoint.address)
    try:
        yield endpoint
    finally:
        await checks.enter_graceful_shutdown()
        await server.stop(_GRACE_SECONDS)


def _serve_metrics(address: str, registry: CollectorRegistry) -> None:
    ProcessCollector(registry=registry)
    host, port = split_address(address)
    try:
        start_http_server(port, host.strip("[]"), registry)
    except OSError as error:
        raise StartupError(f"cannot serve metrics on {address}: {error.strerror}") from error


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise StartupError(f"{address!r} is not an address: write it as HOST:PORT")
    return host, int(port)
