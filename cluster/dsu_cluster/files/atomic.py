"""Writes a file that appears under its name only when it is whole and on disk."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import FileError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """If the block raises, whatever was at `path` stays as it was."""
    if path.is_dir():
        raise FileError(f"{path}: is a folder")
    if path.exists() and not path.is_file():
        with path.open("wb") as device:  # A pipe or a device must not be renamed over.
            yield device
        return

    target = path.resolve()  # A symbolic link stays one.
    partial = target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.partial")
    try:
        file = partial.open("xb")
    except OSError as error:
        raise FileError(f"{path}: cannot be written: {error.strerror}") from error
    try:
        with file:
            if target.exists():
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
