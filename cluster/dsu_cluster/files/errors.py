"""What can be wrong with a file. Every message names the file, and the line where there is one."""

from collections.abc import Callable
from dataclasses import dataclass

_SHOWN_CHARACTERS = 60


class FileError(ValueError):
    """A file cannot be read or written as asked. The fault lies in the input or the options."""


@dataclass(frozen=True)
class BadRow:
    """One row that cannot be used, in a file whose other rows may be fine."""

    file: str
    line: int
    cause: str
    text: str
    unit: str = "line"

    def __str__(self) -> str:
        return f"{self.file}, {self.unit} {self.line}: {self.cause}"


class BadRowError(FileError):
    """Raised for the first bad row, unless the caller asked to be handed bad rows."""

    def __init__(self, row: BadRow) -> None:
        super().__init__(str(row))
        self.row = row


OnBadRow = Callable[[BadRow], None]


def refuse(row: BadRow) -> None:
    """What becomes of a bad row by default."""
    raise BadRowError(row)


def shown(text: str) -> str:
    """Quote a user's text for a message: short, and with its control characters escaped."""
    if len(text) > _SHOWN_CHARACTERS:
        return repr(text[:_SHOWN_CHARACTERS]) + "..."
    return repr(text)
