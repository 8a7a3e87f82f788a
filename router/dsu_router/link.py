"""A router's line to one replica: calls, their replies, and whether it is alive."""

import asyncio
import itertools
import logging
from collections.abc import Callable, Iterable
from typing import Protocol

from dsu_journal import Replica
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_router.retrying import Retry

log = logging.getLogger(__name__)

# Silence is counted in beats, not seconds, so that a pause of this process is not held against
# the replica.
BEAT_SECONDS = 0.5
_SILENT_BEATS = 5


class Wire(Protocol):
    """One connection. It may lose, delay, repeat or reorder messages without harm."""

    def send(self, request: pb.Request) -> None: ...

    def close(self) -> None:
        """After this it makes no more callbacks."""


# Connects to a replica, with one callback for each reply and one for the connection's end.
Dial = Callable[[Replica, Callable[[pb.Reply], None], Callable[[str], None]], Wire]


class Link:
    def __init__(self, replica: Replica, dial: Dial) -> None:
        self.replica, self._dial = replica, dial
        self._wire: Wire | None = None
        self._call_ids = itertools.count(1)
        self._calls: dict[int, asyncio.Future[pb.Reply]] = {}
        self._silent_beats = 0
        self.up = False
        self.status = pb.Pong()

    def tell(self, request: pb.Request) -> None:
        """Send a request that can be lost."""
        if self._wire:
            request.id = 0
            self._wire.send(request)

    def call(self, request: pb.Request) -> asyncio.Future[pb.Reply]:
        """Send a request now. Pass the reply through `checked`."""
        reply = asyncio.get_running_loop().create_future()
        if self._wire:
            request.id = next(self._call_ids)
            self._calls[request.id] = reply
            self._wire.send(request)
        else:
            reply.set_result(_unavailable("it is not connected"))
        return reply

    def checked(self, reply: pb.Reply) -> pb.Reply:
        if reply.refusal == pb.REFUSAL_NOT_OWNER:
            self.status.term = 0
        if reply.refusal:
            raise Retry(f"shard {self.replica.shard} at {self.replica.address}: {reply.reason}")
        return reply

    def beat(self, lock_tokens: Iterable[int]) -> None:
        if self._silent_beats >= _SILENT_BEATS:
            self.disconnect("it has gone silent")
        if not self._wire:
            self._wire = self._dial(self.replica, self._receive, self.disconnect)
        self._silent_beats += 1
        ping = pb.Request(ping=pb.Ping(lock_tokens=lock_tokens))
        self.call(ping).add_done_callback(self._note_pong)

    def _note_pong(self, reply: asyncio.Future[pb.Reply]) -> None:
        if self._wire and not reply.result().refusal:
            self.status, self.up = reply.result().pong, True

    def _receive(self, reply: pb.Reply) -> None:
        self._silent_beats = 0
        waiting = self._calls.pop(reply.id, None)
        if waiting and not waiting.done():
            waiting.set_result(reply)

    def disconnect(self, reason: str) -> None:
        if self.up:
            log.warning("lost shard %d at %s: %s", self.replica.shard, self.replica.address, reason)
        if self._wire:
            self._wire.close()
        calls, self._calls = self._calls, {}
        self._wire, self.up, self._silent_beats = None, False, 0
        for waiting in calls.values():
            if not waiting.done():
                waiting.set_result(_unavailable(reason))


def _unavailable(reason: str) -> pb.Reply:
    return pb.Reply(refusal=pb.REFUSAL_UNAVAILABLE, reason=reason)
