"""Tasks that nobody waits for."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

log = logging.getLogger(__name__)


class Background:
    """Keeps tasks alive, logs their failures, and ends them together."""

    def __init__(self) -> None:
        self._tasks: dict[asyncio.Task[Any], None] = {}  # Ordered, so that a simulation replays.

    def start(self, work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
        task = asyncio.create_task(work)
        self._tasks[task] = None
        task.add_done_callback(self._finished)
        return task

    def every(
        self,
        seconds: float,
        step: Callable[[], Awaitable[object]],
        expected: type[Exception] | tuple[type[Exception], ...] = (),
    ) -> None:
        """Run `step` now and after each pause, whatever it raises."""

        async def repeat() -> None:
            complaint = ""
            while True:
                try:
                    await step()
                    complaint = ""
                except expected as error:
                    if str(error) != complaint:
                        log.warning("%s", complaint := str(error))
                except Exception:
                    log.exception("a background step failed")
                await asyncio.sleep(seconds)

        self.start(repeat())

    def _finished(self, task: asyncio.Task[Any]) -> None:
        del self._tasks[task]
        if not task.cancelled() and (error := task.exception()):
            log.error("a background task failed", exc_info=error)

    async def wait(self) -> None:
        while self._tasks:
            await asyncio.wait(list(self._tasks))

    def cancel(self) -> None:
        for task in self._tasks:
            task.cancel()

    async def stop(self) -> None:
        while self._tasks:
            self.cancel()
            await asyncio.wait(list(self._tasks))
