"""An asyncio loop on virtual time, shared by processes that can be frozen one by one.

Nothing here reads a clock or a socket, so the same callbacks always run in the same order.
"""

import asyncio
import contextvars
import heapq
import itertools
from collections import deque

_PROCESS = contextvars.ContextVar("process", default=None)
_MOST_CALLBACKS = 1_000_000


class Violation(AssertionError):
    """The cluster broke a promise."""


class Process:
    """Owns the tasks that it spawns, and all tasks and timers that those start."""

    def __init__(self, role, name):
        self.role, self.name = role, name
        self.alive, self.frozen, self.thawed_at = True, False, -1.0
        self.tasks, self.parked = {}, []
        self.context = contextvars.Context()
        self.context.run(_PROCESS.set, self)


class _Callback:
    __slots__ = ("arguments", "context", "function")

    def __init__(self, function, arguments, context):
        self.function, self.arguments = function, arguments
        self.context = contextvars.copy_context() if context is None else context

    def cancel(self):
        self.function = None


class VirtualLoop(asyncio.AbstractEventLoop):
    def __init__(self):
        self.now = 0.0
        self.outside = Process("world", "world")  # Never crashes or freezes.
        self._ready, self._timers, self._order = deque(), [], itertools.count()
        self._tasks = {}

    def after(self, seconds, function, *arguments, process=None):
        self.call_later(seconds, function, *arguments, context=(process or self.outside).context)

    def spawn(self, coroutine, process=None):
        """If the task fails, so does the run."""
        task = self.create_task(coroutine, context=(process or self.outside).context.copy())
        task.add_done_callback(_raise_failure, context=self.outside.context)
        return task

    def thaw(self, process):
        process.frozen, process.thawed_at = False, self.now
        self._ready.extend(process.parked)
        process.parked.clear()

    def kill(self, process):
        """Its tasks unwind, but whatever they send or write from now on must be ignored."""
        process.alive = False
        self.thaw(process)
        for task in process.tasks:
            task.cancel()

    def run(self, coroutine):
        outer = asyncio._get_running_loop()
        asyncio._set_running_loop(self)
        try:
            self._run_until(self.spawn(coroutine))
        finally:
            self._unwind()
            asyncio._set_running_loop(outer)

    def _run_until(self, task):
        ready, timers = self._ready, self._timers
        for _ in range(_MOST_CALLBACKS):
            if task.done():
                return task.result()
            if ready:
                callback = ready.popleft()
            else:
                self.now, _, callback = heapq.heappop(timers)
            if callback.function is None:
                continue
            process = callback.context.get(_PROCESS)
            if process.frozen:
                process.parked.append(callback)
            else:
                callback.context.run(callback.function, *callback.arguments)
        raise Violation("the cluster spins without time passing")

    def _unwind(self):
        """End every task now, or the garbage collector would, in the middle of a later run."""
        while self._tasks:
            for process in set(self._tasks.values()):
                self.kill(process)
            while self._ready:
                callback = self._ready.popleft()
                if callback.function not in (None, _raise_failure):
                    callback.context.run(callback.function, *callback.arguments)

    # What asyncio needs

    def time(self):
        return self.now

    def call_soon(self, callback, *args, context=None):
        self._ready.append(handle := _Callback(callback, args, context))
        return handle

    def call_later(self, delay, callback, *args, context=None):
        return self.call_at(self.now + delay, callback, *args, context=context)

    def call_at(self, when, callback, *args, context=None):
        handle = _Callback(callback, args, context)
        heapq.heappush(self._timers, (max(when, self.now), next(self._order), handle))
        return handle

    def create_future(self):
        return asyncio.Future(loop=self)

    def create_task(self, coro, *, name=None, context=None):
        context = contextvars.copy_context() if context is None else context
        task = asyncio.Task(coro, loop=self, name=name, context=context)
        process = self._tasks[task] = context[_PROCESS]
        process.tasks[task] = None
        task.add_done_callback(self._forget, context=self.outside.context)
        return task

    def _forget(self, task):
        del self._tasks.pop(task).tasks[task]

    def get_debug(self):
        return False

    def call_exception_handler(self, context):
        """Only finalizers call this, at no set time. Failures come through `spawn` and the log."""


def _raise_failure(task):
    if not task.cancelled():
        task.result()
