"""One Session stream: many calls to a message, answered in any order.

A call is first queued, then sent. One that fails while still queued provably wrote nothing.
"""

import asyncio
import itertools
import time
from dataclasses import dataclass
from typing import Any

import grpc

from dsu_client._calls import Call
from dsu_client._failures import NoAnswer, rpc_failure, silence, verdict
from dsu_proto.errors import DsuError, Unavailable
from dsu_proto.limits import MAX_MESSAGE_BYTES
from dsu_proto.v1 import dsu_pb2 as pb

_ENVELOPE_BYTES = 64  # More than a call's id, timeout, tags and lengths can take.


@dataclass(slots=True)
class _Waiter:
    call: Call
    deadline: float
    # An Answer, a DsuError, or None once the time is up.
    outcome: asyncio.Future[Any]


class Session:
    def __init__(self, rpc: Any, address: str) -> None:
        self._rpc = rpc
        self._address = address
        self._loop = asyncio.get_running_loop()
        self._numbers = itertools.count(1)
        self._queued: dict[int, _Waiter] = {}
        self._sent: dict[int, _Waiter] = {}
        self._has_queued = asyncio.Event()
        self._has_answered = False
        self.ended = False
        self._writer = asyncio.create_task(self._write_calls())
        self._reader = asyncio.create_task(self._read_answers())

    async def send(self, call: Call, seconds: float) -> Any:
        number = next(self._numbers)
        waiter = _Waiter(call, time.monotonic() + seconds, self._loop.create_future())
        self._queued[number] = waiter
        self._has_queued.set()
        timer = self._loop.call_later(seconds, _settle, waiter, None)
        try:
            outcome = await waiter.outcome
        finally:
            timer.cancel()
            never_left = self._queued.pop(number, None)
            self._sent.pop(number, None)
        if outcome is None:
            failure = silence(self._address, seconds)
            raise Unavailable(str(failure)) if never_left else failure
        if isinstance(outcome, DsuError):
            raise outcome
        if outcome.HasField("error"):
            raise verdict(outcome.error.code, outcome.error.message)
        field = call.method.session_field
        if not outcome.HasField(field):
            raise NoAnswer(f"{self._address} sent an answer of the wrong kind")
        return getattr(outcome, field)

    async def close(self) -> None:
        self._end(NoAnswer("the client was closed"))
        self._reader.cancel()
        await asyncio.wait([self._reader, self._writer])

    async def _write_calls(self) -> None:
        try:
            while True:
                await self._has_queued.wait()
                message = self._next_message()
                if message.calls:
                    await self._rpc.write(message)
        except (grpc.RpcError, asyncio.InvalidStateError):
            return  # The reader learns why, and tells the callers.

    def _next_message(self) -> pb.SessionRequest:
        message = pb.SessionRequest()
        now = time.monotonic()
        size_bytes = 0
        for number, waiter in list(self._queued.items()):
            if waiter.outcome.done() or waiter.deadline <= now:
                continue
            request = waiter.call.request
            size_bytes += request.ByteSize() + _ENVELOPE_BYTES
            if size_bytes > MAX_MESSAGE_BYTES and message.calls:
                return message
            entry = message.calls.add(id=number, timeout_seconds=waiter.deadline - now)
            getattr(entry, waiter.call.method.session_field).CopyFrom(request)
            self._sent[number] = self._queued.pop(number)
        self._has_queued.clear()
        return message

    async def _read_answers(self) -> None:
        failure: DsuError = NoAnswer(f"{self._address} ended the session")
        try:
            while (response := await self._rpc.read()) is not grpc.aio.EOF:
                self._has_answered = True
                for answer in response.answers:
                    if waiter := self._sent.get(answer.id):
                        _settle(waiter, answer)
        except grpc.RpcError as error:
            failure = rpc_failure(error, self._address)
        finally:
            self._end(failure)

    def _end(self, failure: DsuError) -> None:
        self.ended = True
        self._writer.cancel()
        self._rpc.cancel()
        # The stream's verdict covers its calls only if it was turned away at the door. A router
        # that stops a session may have begun any of them.
        turned_away = not self._has_answered and not isinstance(failure, Unavailable | NoAnswer)
        for waiters, otherwise in ((self._queued, Unavailable), (self._sent, NoAnswer)):
            kind = type(failure) if turned_away else otherwise
            for waiter in waiters.values():
                _settle(waiter, kind(str(failure)))


def _settle(waiter: _Waiter, outcome: pb.Answer | DsuError | None) -> None:
    if not waiter.outcome.done():
        waiter.outcome.set_result(outcome)
