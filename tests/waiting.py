"""Tests wait for a condition, never for a length of time."""

import time


def wait_until(condition, *, timeout_seconds=60.0, interval_seconds=0.02):
    """Return the first true result of `condition()`, or fail the test."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout_seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"still {result!r} after {timeout_seconds:g} s")
        time.sleep(interval_seconds)
    return result
