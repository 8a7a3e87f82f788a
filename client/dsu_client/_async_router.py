"""One attempt at one router, with asyncio. Every failure is raised as a DsuError."""

import asyncio
from typing import Any

import grpc

from dsu_client._calls import SESSION, Call
from dsu_client._failures import (
    PROBE_PATH,
    PROBE_SECONDS,
    NoAnswer,
    closed_error,
    probe_failure,
    rpc_failure,
    silence,
)
from dsu_client._session import Session
from dsu_client._settings import Access
from dsu_proto.errors import DsuError, Unavailable


class AsyncRouter:
    def __init__(self, address: str, access: Access) -> None:
        self._address = address
        self._access = access
        self._loop: asyncio.AbstractEventLoop | None = None
        self._channel: Any = None
        self._probe: asyncio.Task[str | None] | None = None
        self._session: Session | None = None
        self._answers = False
        self._closed = False

    @property
    def reached(self) -> bool:
        return self._answers and not (self._session and self._session.ended)

    async def reach(self, seconds: float) -> None:
        """Ask something harmless first, so that a write to a dead router provably never left."""
        channel = self._open_channel()
        if self._probe is None or self._probe.done():
            self._probe = asyncio.create_task(self._run_probe(channel))
        probe = self._probe  # Shared, since thousands of calls may be waiting.
        await asyncio.wait([probe], timeout=seconds)
        if not probe.done() or probe.cancelled():
            raise Unavailable(f"cannot reach {self._address} within {seconds:.3g} s")
        if problem := probe.result():
            raise Unavailable(problem)

    async def send(self, call: Call, seconds: float) -> Any:
        channel = self._open_channel()
        if self._session is None or self._session.ended:
            rpc = SESSION.bind(channel)(metadata=self._access.metadata)
            self._session = Session(rpc, self._address)
        try:
            return await self._session.send(call, seconds)
        except NoAnswer:
            self._answers = False
            raise

    def open_stream(self, call: Call) -> Any:
        return call.method.bind(self._open_channel())(call.request, metadata=self._access.metadata)

    async def read(self, stream: Any, seconds: float) -> Any:
        """The next response, or None at the end. A failure cancels the stream."""
        failure: DsuError
        try:
            async with asyncio.timeout(seconds):
                response = await stream.read()
            return None if response is grpc.aio.EOF else response
        except grpc.RpcError as error:
            failure = rpc_failure(error, self._address)
        except TimeoutError:
            failure = silence(self._address, seconds)
        except asyncio.CancelledError:
            # gRPC raises this too when its channel closes, though nobody cancelled the task.
            if (task := asyncio.current_task()) and task.cancelling():
                raise
            failure = NoAnswer(f"{self._address} cancelled the stream")
        stream.cancel()
        if isinstance(failure, NoAnswer):
            self._answers = False
        raise closed_error() if self._closed else failure

    async def close(self) -> None:
        self._closed = True
        if self._session:
            await self._session.close()
        if self._channel:
            await self._channel.close()

    def _open_channel(self) -> Any:
        """Made on first use, because a channel belongs to the loop that is running."""
        if self._closed:
            raise closed_error()
        loop = asyncio.get_running_loop()
        if self._loop is None:
            self._loop, self._channel = loop, self._access.open_channel(self._address, grpc.aio)
        if loop is not self._loop:
            raise RuntimeError("an AsyncClient works only in the event loop that first used it")
        return self._channel

    async def _run_probe(self, channel: Any) -> str | None:
        try:
            probe = channel.unary_unary(PROBE_PATH)
            await probe(b"", timeout=PROBE_SECONDS, metadata=self._access.metadata)
        except grpc.RpcError as error:
            if failure := probe_failure(error, self._address):
                return str(failure)
        except grpc.aio.UsageError:
            return str(closed_error())
        if self._session and self._session.ended:
            self._session = None
        self._answers = True
        return None
