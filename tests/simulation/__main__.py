"""Run many seeds of the simulation, or replay one with its trace."""

import argparse
import multiprocessing
import sys
import time
from collections import Counter

from tests.simulation import races
from tests.simulation.run import simulate, summarize


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
    parser.add_argument("--seed", type=int, help="replay this seed and print its trace")
    parser.add_argument("--seeds", type=_positive, default=100, help="how many to run")
    parser.add_argument("--first", type=int, default=0, help="the first seed to run")
    parser.add_argument("--jobs", type=_positive, default=1, help="processes to run them in")
    options = parser.parse_args()
    if options.seed is not None:
        return _replay(options.seed)
    return _sweep(range(options.first, options.first + options.seeds), options.jobs)


def _positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _replay(seed):
    outcome = simulate(seed)
    print(outcome.weather, *outcome.lines(), sep="\n")
    print(f"seed {seed}: {outcome.failure or 'passed'}")
    return bool(outcome.failure)


def _sweep(seeds, jobs):
    counts, reached, failures, started = Counter(), Counter(), 0, time.monotonic()
    processor_seconds = 0.0
    for seed, failure, seen, seconds in _summaries(seeds, jobs):
        counts.update(seen)
        reached.update(seen.keys())
        processor_seconds += seconds
        if failure:
            failures += 1
            print(f"seed {seed}: {failure}", flush=True)
    print(f"{'times':>9} {'seeds':>6}")
    for event in sorted({*counts, *races.ALL}):
        print(f"{counts[event]:9} {reached[event]:6}  {event}")
    print(
        f"{len(seeds)} seeds, {failures} failed, in {time.monotonic() - started:.0f} s "
        f"({processor_seconds / len(seeds):.3f} s of CPU each)"
    )
    return bool(failures)


def _summaries(seeds, jobs):
    if jobs == 1:
        yield from map(summarize, seeds)
        return
    with multiprocessing.get_context("spawn").Pool(jobs) as pool:
        yield from pool.imap(summarize, seeds, chunksize=10)


if __name__ == "__main__":
    sys.exit(main())
