"""Asks before anything is destroyed."""

import sys
from typing import Annotated

import typer

from .failures import Failure

# No variable stands in for it: consent is given one command at a time.
YesOption = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")]


def confirm(question: str, *, yes: bool) -> None:
    """Return only if the answer is yes. The question goes to standard error, like all notes."""
    if yes:
        return
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not answer:
        print(file=sys.stderr)
        raise Failure("there was no answer, so nothing was changed; --yes skips the question")
    if answer.strip().lower() not in ("y", "yes"):
        raise Failure("nothing was changed")
