"""The traffic of a run: three namespaces that last throughout, and a stream of short-lived ones.

In a lasting namespace, every write is retried until its outcome is known, and a follower reads the
feed. In a short one, guards change and a few outcomes are left unknown.

A retry, a rollback or a new guard makes a late commit fail, which would hide a fault in the locks.
So some namespaces are calm: their callers only write edges and read, and wait for one router.
"""

import asyncio
import contextlib
import itertools
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dsu_client import AsyncClient, Merge, Rollback
from dsu_proto.errors import DsuError

from .caller import PATIENT_SECONDS, Caller
from .history import Call, History
from .script import Script

_CALLERS = 4  # In each namespace.
_SHORT_CALLS = 30  # By each caller.
_MOST_SHORT_NAMESPACES = 4  # With callers at work. All but one are waiting out a fault.
_MOST_LEFT_UNKNOWN = 4
_LINGER_SECONDS = 5.0  # So that faults fall between a short namespace's writes and its last reads.
_MOST_THINKING_SECONDS = 0.04
_TIMEOUTS_SECONDS = (0.5, 2.0, PATIENT_SECONDS, PATIENT_SECONDS)
_REPEAT_SHARE = 0.1
_POLL_SECONDS = 0.05


@dataclass
class _Namespace:
    name: str
    script: Script
    may_leave_unknown: int = 0


class Workload:
    """Clients come through `routers`. `direct` has the same routers with no proxy in front."""

    def __init__(
        self, history: History, seed: int, routers: Sequence[str], direct: Sequence[str]
    ) -> None:
        self._history, self._routers, self._direct = history, list(routers), list(direct)
        self._chance = random.Random(f"{seed} workload")
        self._healed = asyncio.Event()
        self.flowing = asyncio.Event()

    async def run(self) -> None:
        """Make calls until `finish`, and then read what each namespace has come to."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._run_lasting("lasting-int", strings=False))
            tasks.create_task(self._run_lasting("lasting-str", strings=True))
            tasks.create_task(self._run_lasting("lasting-calm", strings=False, calm=True))
            room = asyncio.Semaphore(_MOST_SHORT_NAMESPACES)
            for number in itertools.count():
                await room.acquire()
                if self._healed.is_set():
                    return
                slowing = asyncio.Event()
                tasks.create_task(self._run_short(number, room, slowing))
                await slowing.wait()

    def finish(self) -> None:
        self._healed.set()

    async def _run_lasting(self, name: str, *, strings: bool, calm: bool = False) -> None:
        namespace = _Namespace(name, Script(self._chance, strings=strings, short=False, calm=calm))
        events: list[list[Any]] = []
        async with Caller(self._history, name, self._direct) as caller:
            await caller.insist("configure", namespace.script.lasting_guards())
            async with asyncio.TaskGroup() as tasks:
                follower = tasks.create_task(self._follow(name, events))
                await asyncio.wait(
                    [tasks.create_task(self._play(namespace, seat)) for seat in range(_CALLERS)]
                )
                last = await caller.insist("union", namespace.script.sure_merge())
                await self._read_final_state(name, self._direct)
                while not events or events[-1][1] < last.result.get("epoch", 0):
                    await asyncio.sleep(_POLL_SECONDS)
                follower.cancel()
        # As a read after the last write, so that nothing less than the whole feed will do.
        now = self._history.now()
        self._history.calls.append(Call(name, "watch", {}, now, now, result=events))

    async def _run_short(
        self, number: int, room: asyncio.Semaphore, slowing: asyncio.Event
    ) -> None:
        script = Script(self._chance, strings=number % 2 == 1, short=True, calm=number % 3 == 0)
        namespace = _Namespace(f"short-{number}", script, _MOST_LEFT_UNKNOWN)

        async def play(seat: int) -> None:
            await self._play(namespace, seat, _SHORT_CALLS)
            slowing.set()

        async with asyncio.TaskGroup() as players:
            for seat in range(_CALLERS):
                players.create_task(play(seat))
        room.release()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._healed.wait(), _LINGER_SECONDS)
        await self._read_final_state(namespace.name, [self._chance.choice(self._direct)])
        if not self._healed.is_set():
            with contextlib.suppress(DsuError):
                async with AsyncClient(self._direct, tls=False) as client:
                    await client.drop_namespace(namespace.name)

    async def _play(self, namespace: _Namespace, seat: int, most_calls: int = 2**63) -> None:
        first = seat % len(self._routers)
        routers = self._routers[first:] + self._routers[:first]
        if seat < _CALLERS // 2 or namespace.script.calm:
            routers = routers[:1]
        blocking = self._chance.random() < 0.5
        async with Caller(self._history, namespace.name, routers, blocking=blocking) as caller:
            for _ in range(most_calls):
                if self._healed.is_set():
                    return
                namespace.script.note(await self._make_call(namespace, caller))
                await asyncio.sleep(self._chance.uniform(0, _MOST_THINKING_SECONDS))

    async def _make_call(self, namespace: _Namespace, caller: Caller) -> Call:
        chance, (method, arguments) = self._chance, namespace.script.choose()
        calm = namespace.script.calm
        seconds = PATIENT_SECONDS if calm else chance.choice(_TIMEOUTS_SECONDS)
        call = await caller.call(method, arguments, seconds)
        if call.outcome == "unknown":
            if namespace.may_leave_unknown and chance.random() < 0.7:
                namespace.may_leave_unknown -= 1
                return call
            return await caller.insist(method, arguments, call.request_id)
        if call.is_change:
            self.flowing.set()
            if not calm and chance.random() < _REPEAT_SHARE:
                await caller.insist(method, arguments, call.request_id)
        return call

    async def _follow(self, name: str, events: list[list[Any]]) -> None:
        routers = self._chance.sample(self._routers, len(self._routers))
        async with AsyncClient(routers, namespace=name, tls=False) as client:
            while True:
                since = events[-1][1] if events else 0
                with contextlib.suppress(DsuError):
                    async with client.watch(since, timeout=PATIENT_SECONDS) as feed:
                        async for event in feed:
                            events.append(_plain_event(event))
                await asyncio.sleep(_POLL_SECONDS)

    async def _read_final_state(self, name: str, routers: Sequence[str]) -> None:
        for router in routers:
            async with Caller(self._history, name, [router]) as caller:
                await caller.insist("export", {})
                await caller.insist("stats", {})


def _plain_event(event: Merge | Rollback) -> list[Any]:
    if isinstance(event, Rollback):
        return ["rollback", event.epoch, event.to]
    edge = event.edge
    return ["merge", event.epoch, edge.a, edge.b, event.root, event.absorbed, event.size]
