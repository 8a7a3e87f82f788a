"""The public service on gRPC. Its methods come from the .proto, so none can skip `_guarded`."""

import asyncio
import contextlib
import logging
import math
import re
import time
from collections.abc import Iterator
from typing import Any, TypeAlias

import grpc
from google.protobuf.descriptor import MethodDescriptor

from dsu_journal import JournalError
from dsu_proto import limits
from dsu_proto.errors import (
    ERROR_METADATA_KEY,
    DsuError,
    InvalidArgument,
    OutcomeUnknown,
    Unavailable,
)
from dsu_proto.v1 import dsu_pb2 as pb
from dsu_router.router import Caller, Router
from dsu_serving.background import Background
from dsu_serving.outbox import Outbox

log = logging.getLogger(__name__)

Context: TypeAlias = "grpc.aio.ServicerContext[Any, Any]"
Handler: TypeAlias = "grpc.RpcMethodHandler[Any, Any]"

SERVICE = pb.DESCRIPTOR.services_by_name["DsuService"]

_LONGEST_SECONDS = 24 * 3600.0
_LONGEST_ERROR = 1000  # A long text would change the gRPC status.
_STATUSES = {
    pb.ERROR_CODE_INVALID_ARGUMENT: grpc.StatusCode.INVALID_ARGUMENT,
    pb.ERROR_CODE_UNAVAILABLE: grpc.StatusCode.UNAVAILABLE,
    pb.ERROR_CODE_OUTCOME_UNKNOWN: grpc.StatusCode.UNKNOWN,
    pb.ERROR_CODE_PERMISSION_DENIED: grpc.StatusCode.PERMISSION_DENIED,
    pb.ERROR_CODE_LIMIT_EXCEEDED: grpc.StatusCode.RESOURCE_EXHAUSTED,
    pb.ERROR_CODE_OVERLOADED: grpc.StatusCode.RESOURCE_EXHAUSTED,
    pb.ERROR_CODE_CONFLICT: grpc.StatusCode.FAILED_PRECONDITION,
}


class Service:
    def __init__(self, router: Router) -> None:
        self._router, self._metrics = router, router.around.metrics
        self._latencies = {
            name: self._metrics.request_seconds.labels(name)
            for name in map(_snake_case, SERVICE.methods_by_name)
        }
        self._calls_under_way = 0
        self._stopping = False

    def handlers(self) -> dict[str, Handler]:
        return {method.name: self._handler(method) for method in SERVICE.methods}

    async def drain(self, seconds: float) -> None:
        """Turn new calls away, and give those under way some time to finish."""
        self._stopping, deadline = True, time.monotonic() + seconds
        while self._calls_under_way and time.monotonic() < deadline:
            await asyncio.sleep(0.01)

    def _handler(self, method: MethodDescriptor) -> Handler:
        name, parse = _snake_case(method.name), getattr(pb, method.input_type.name).FromString
        if method.client_streaming:
            return grpc.stream_stream_rpc_method_handler(self._session, parse)

        async def unary(request: Any, context: Context) -> bytes:
            try:
                response = await self._call(name, request, context.time_remaining())
            except DsuError as error:
                await _abort(context, error)
            return bytes(response.SerializeToString())

        async def stream(request: Any, context: Context) -> None:
            try:
                with self._guarded(name, request):
                    caller = Caller(_patience(context.time_remaining()))
                    responses = getattr(self._router, name)(request, caller)
                    async with contextlib.aclosing(responses):
                        async for response in responses:
                            await context.write(response.SerializeToString())
            except DsuError as error:
                await _abort(context, error)

        if method.server_streaming:
            return grpc.unary_stream_rpc_method_handler(stream, parse)
        return grpc.unary_unary_rpc_method_handler(unary, parse)

    async def _call(self, name: str, request: Any, seconds: float | None) -> Any:
        started = time.perf_counter()
        self._calls_under_way += 1
        try:
            with self._guarded(name, request):
                return await getattr(self._router, name)(request, Caller(_patience(seconds)))
        finally:
            self._calls_under_way -= 1
            self._latencies[name].observe(time.perf_counter() - started)

    @contextlib.contextmanager
    def _guarded(self, name: str, request: Any) -> Iterator[None]:
        """Let only our own errors out, and count them."""
        try:
            if self._stopping:
                raise Unavailable("this router is stopping")
            yield
        except grpc.aio.InternalError:
            pass  # The caller went away in the middle of a stream.
        except Exception as failure:
            error = _as_ours(failure, is_write=hasattr(request, "request_id"))
            code = pb.ErrorCode.Name(error.code).removeprefix("ERROR_CODE_").lower()
            self._metrics.errors.labels(name, code).inc()
            raise error from None

    async def _session(self, _requests: object, context: Context) -> None:
        outbox: Outbox[pb.Answer] = Outbox()
        calls = Background()

        async def answer(call: pb.Call) -> None:
            name = call.WhichOneof("request")
            try:
                if name is None:
                    raise InvalidArgument("the call has no request, or one that is unknown here")
                response = await self._call(name, getattr(call, name), call.timeout_seconds or None)
                outbox.put(pb.Answer(id=call.id, **{name: response}))
            except DsuError as error:
                refusal = pb.Error(code=error.code, message=str(error)[:_LONGEST_ERROR])
                outbox.put(pb.Answer(id=call.id, error=refusal))

        async with outbox.sending(context.write):
            try:
                while (message := await context.read()) is not grpc.aio.EOF:
                    for call in message.calls:
                        calls.start(answer(call))
                    await outbox.room()
                await calls.wait()
                await outbox.flush()
            finally:
                calls.cancel()


def _patience(seconds: float | None) -> float:
    """A little less than the caller's, so that it hears why and not merely that time is up."""
    if seconds is None or math.isnan(seconds):
        return limits.DEFAULT_TIMEOUT_SECONDS
    seconds = min(max(seconds, 0), _LONGEST_SECONDS)
    return seconds - min(seconds / 5, 0.25)


def _as_ours(failure: Exception, *, is_write: bool) -> DsuError:
    if isinstance(failure, DsuError):
        return failure
    if not isinstance(failure, JournalError):
        log.error("a call failed", exc_info=failure)
    return (OutcomeUnknown if is_write else Unavailable)(f"the router failed: {failure}")


async def _abort(context: Context, error: DsuError) -> None:
    marker = ((ERROR_METADATA_KEY, pb.ErrorCode.Name(error.code)),)
    await context.abort(_STATUSES[error.code], str(error)[:_LONGEST_ERROR], marker)


def _snake_case(name: str) -> str:
    return re.sub(r"(?<!^)([A-Z])", r"_\1", name).lower()
