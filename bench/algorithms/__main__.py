"""Times each contest's contenders in turn, checks that they agree, and prints the ratio."""

import argparse
import gc
import time
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any

import numpy as np

from bench.algorithms import contests
from bench.algorithms.contests import Contest
from bench.figures import describe_machine

BULK = {
    make.__name__: make for make in (contests.sequential, contests.concurrent, contests.parallel)
}
OFFLINE = {
    make.__name__: make for make in (contests.earliest, contests.dynamic, contests.reachability)
}
WARM_UP_SIZE = 1_000


def build(names: list[str], edges: int, operations: int) -> Iterator[Contest]:
    for name in names:
        if name in BULK:  # The first forest fits in the processor's cache; the second may not.
            yield from (BULK[name](edges, n) for n in (edges // 10, edges))
        else:
            yield OFFLINE[name](operations)


def timed(contender: Callable[[], Any]) -> tuple[float, Any]:
    gc.collect()
    gc.freeze()  # The collector should not charge a contender for scanning the other's input.
    start = time.perf_counter()
    result = contender()
    seconds = time.perf_counter() - start
    gc.unfreeze()
    return seconds, result


def median_seconds(contest: Contest, repeats: int) -> tuple[dict[str, float], float]:
    ours: dict[str, list[float]] = {title: [] for title in contest.ours}
    peer = []
    for _ in range(repeats):
        seconds, result = timed(contest.peer)
        peer.append(seconds)
        expected = contest.answer(result)
        for title, contender in contest.ours.items():
            seconds, result = timed(contender)
            ours[title].append(seconds)
            if not np.array_equal(contest.answer(result), expected):
                raise SystemExit(f"{title}: the answers differ")
    return {title: median(runs) for title, runs in ours.items()}, median(peer)


def main() -> None:
    names = [*BULK, *OFFLINE]
    parser = argparse.ArgumentParser(prog="python -m bench.algorithms", description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="1 is 10M edges and 1M operations")
    parser.add_argument("--repeats", type=int, default=3, help="timed runs of each contender")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    options = parser.parse_args()
    edges, operations = int(options.scale * 10_000_000), int(options.scale * 1_000_000)
    if operations < WARM_UP_SIZE or options.repeats < 1:
        parser.error("--scale must be at least 0.001, and --repeats at least 1")

    for contest in build(options.only, WARM_UP_SIZE, WARM_UP_SIZE):
        median_seconds(contest, repeats=1)
    print(describe_machine("numba", "numpy", "scipy"))
    print(f"{edges:,} edges, or {operations:,} offline operations; medians of {options.repeats}\n")
    print("| Contest | Ours, s | Peer, s | Ratio |\n|---|---|---|---|")
    for contest in build(options.only, edges, operations):
        ours, peer = median_seconds(contest, options.repeats)
        for title, seconds in ours.items():
            print(f"| {title} | {seconds:.3f} | {peer:.3f} | {peer / seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main()
