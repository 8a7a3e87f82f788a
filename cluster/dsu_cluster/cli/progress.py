"""A progress bar on standard error, shown only to a person at a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .output import safe

ShowProgress = Callable[[str, float | None], None]
"""Takes a text, and the fraction that is done if that is known."""


@contextmanager
def progress_bar(wanted: bool = True) -> Iterator[ShowProgress]:
    if not (wanted and sys.stderr.isatty()):
        yield lambda text, fraction: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    text_column = TextColumn("{task.description}", markup=False)
    columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), text_column)
    # Rich prints notes above the bar; it must not read a user's text in them as markup.
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("", total=None)

        def show(text: str, fraction: float | None) -> None:
            # Just short of whole, because Rich stops a finished task's clock for good.
            total = None if fraction is None else 1.0001
            progress.update(task, description=safe(text), completed=fraction or 0, total=total)

        yield show
