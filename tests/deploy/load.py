"""Writers that go on through a fault, and the naive model's verdict on what they were told."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor

from tests.comparing import exported
from tests.model import Model
from tests.waiting import wait_until

_WRITERS = 3
_MOST_BATCHES = 100_000
_PAUSE_SECONDS = 0.01  # Keeps the history short enough for the naive model.


class Load:
    def __init__(self, dsu):
        self._dsu, self._acknowledged, self._stopping = dsu, [], threading.Event()

    def __enter__(self):
        self._threads = ThreadPoolExecutor(_WRITERS)
        self._writers = [self._threads.submit(self._write, seed) for seed in range(_WRITERS)]
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._threads.shutdown()

    def _write(self, seed):
        rng = random.Random(seed)
        for _ in range(_MOST_BATCHES):
            if self._stopping.wait(_PAUSE_SECONDS):
                return
            ids = 200 + 20 * len(self._acknowledged)  # Growing, so that merges never dry up.
            pairs = [(f"id:{rng.randrange(ids)}", f"id:{rng.randrange(ids)}") for _ in range(20)]
            self._acknowledged.append((self._dsu.union_many(pairs), pairs))

    def wait_for_more_writes(self):
        enough = len(self._acknowledged) + 30

        def arrived():
            for writer in self._writers:
                assert not writer.done(), writer.exception()
            return len(self._acknowledged) >= enough

        wait_until(arrived, timeout_seconds=300)

    def assert_every_write_took_effect_once(self):
        for writer in self._writers:
            writer.result()
        model = Model()
        for result, pairs in sorted(self._acknowledged, key=lambda write: write[0].epoch):
            assert result.merged.tolist() == [model.union(a, b).merged for a, b in pairs]
            assert result.epoch == model.epoch
        assert self._dsu.stats().epoch == model.epoch
        assert exported(self._dsu) == model.now.rows()
