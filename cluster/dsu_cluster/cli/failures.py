"""Turns an exception into one message and an exit status: 2 for bad input, 1 for a failure."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from .output import close_standard_output, note


class BadInput(ValueError):
    """The arguments or the input are wrong. Like every `ValueError`, it exits with 2."""


class Failure(Exception):
    """The command could not do its work. It exits with 1."""


@contextmanager
def reported_failures() -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()  # A full disk or a closed pipe shows here, not as Python shuts down.
    except BrokenPipeError:
        close_standard_output()  # The reader has all that it wants, as in `dsu export | head`.
    except Exception as error:
        if _is_typers(error) or os.environ.get("DSU_DEBUG"):
            raise
        try:
            sys.stdout.flush()
        except OSError:
            close_standard_output()
        note(f"error: {_describe(error)}")
        raise typer.Exit(2 if isinstance(error, ValueError) else 1) from None


def _is_typers(error: Exception) -> bool:
    """Usage errors and requests to exit, which Typer reports itself."""
    return type(error).__module__.partition(".")[0] in ("typer", "click")


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    # The errors of our own packages are written for users. Asking by name avoids importing them.
    is_ours = type(error).__module__.startswith("dsu_")
    if is_ours and (request_id := getattr(error, "request_id", None)):
        return f"{error} (request id {request_id})"
    if is_ours or isinstance(error, ValueError | OSError):
        return str(error)
    return f"unexpected {type(error).__name__}: {error} (DSU_DEBUG=1 shows the traceback)"
