"""Credentials that follow their files, so that rotating them needs no restart."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

from dsu_serving.settings import StartupError

log = logging.getLogger(__name__)

Value = TypeVar("Value")

RELOAD_SECONDS = 0.5


class Reloading(Generic[Value]):
    """`current` is what `parse` made of the files, the last time that they made sense.

    It compares contents, since a mounted secret changes by a swap of symbolic links, which
    neither a watch on the file nor its time of change is sure to show.
    """

    def __init__(self, paths: Sequence[Path], parse: Callable[..., Value]) -> None:
        """`parse` takes each file's bytes, and raises `ValueError`."""
        self._paths, self._parse = paths, parse
        self._contents: list[bytes] = []
        self.trouble = ""
        try:
            self._load()
        except (OSError, ValueError) as error:
            raise StartupError(_describe(error)) from None

    async def refresh(self) -> None:
        try:
            if self._load():
                log.info("reloaded %s", ", ".join(map(str, self._paths)))
            self.trouble = ""
        except (OSError, ValueError) as error:
            if _describe(error) != self.trouble:
                self.trouble = _describe(error)
                log.error("keeping the credentials that were last loaded: %s", self.trouble)

    def _load(self) -> bool:
        contents = [path.read_bytes() for path in self._paths]
        if contents == self._contents:
            return False
        self.current, self._contents = self._parse(*contents), contents
        return True


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"cannot read {error.filename}: {error.strerror}"
    return str(error)
