"""Fires faults two at a time, so that one often falls in another's recovery."""

import itertools
import random
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from .faults import FAULTS
from .history import Fault, History
from .testbed import Testbed

_AT_ONCE = 2
_REST_SECONDS = (0.3, 1.5)
_BRIEF_SECONDS = (0.1, 1.2)
_LONG_SECONDS = (2.6, 4.5)  # Past the silence after which servers give up on each other.
_LINGERING = ("freeze", "cut", "lose-replies", "stale")
_LONG_SHARE = 0.7


def deal(kinds: Sequence[str], seed: int) -> Iterator[tuple[str, random.Random]]:
    """Every kind once in a shuffled order, again and again, each with its own random source."""
    chance = random.Random(f"{seed} faults")
    while True:
        for kind in chance.sample(kinds, len(kinds)):
            yield kind, random.Random(chance.random())


class Schedule:
    def __init__(self, bed: Testbed, history: History, on_fault: Callable[[Fault], None]) -> None:
        self._bed, self._history, self._on_fault = bed, history, on_fault
        self._dealing = threading.Lock()
        self._stopped = threading.Event()

    def run(
        self, kinds: Sequence[str], seed: int, faults: int | None, seconds: float | None
    ) -> None:
        """Returns with everything healed, after `faults` or `seconds`, whichever comes first."""
        cards = itertools.islice(deal(kinds, seed), faults)
        deadline = time.monotonic() + (float("inf") if seconds is None else seconds)

        def keep_firing() -> None:
            try:
                while not self._stopped.is_set() and time.monotonic() < deadline:
                    with self._dealing:
                        card = next(cards, None)
                    if card is None:
                        return
                    self._fire(*card)
            except BaseException:
                self.stop()
                raise

        with ThreadPoolExecutor(_AT_ONCE) as threads:
            for lane in [threads.submit(keep_firing) for _ in range(_AT_ONCE)]:
                lane.result()

    def stop(self) -> None:
        self._stopped.set()

    def _fire(self, kind: str, chance: random.Random) -> None:
        is_long = kind.startswith(_LINGERING) and chance.random() < _LONG_SHARE
        seconds = chance.uniform(*(_LONG_SECONDS if is_long else _BRIEF_SECONDS))
        rest_seconds = chance.uniform(*_REST_SECONDS)
        if self._stopped.wait(rest_seconds / 2):
            return
        with contextmanager(FAULTS[kind])(self._bed, chance) as target:
            start = self._history.now()
            self._stopped.wait(seconds)
        fault = Fault(kind, target, start, self._history.now())
        self._history.faults.append(fault)
        self._on_fault(fault)
        self._stopped.wait(rest_seconds / 2)
