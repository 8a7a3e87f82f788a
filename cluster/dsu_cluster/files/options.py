"""What a caller can settle about a file. Whatever is left as None is decided from its content."""

from collections.abc import Callable
from dataclasses import dataclass

Notify = Callable[[str], None]
"""Takes one sentence for the user, about a decision or a doubt."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    header: bool | None = None
    delimiter: str | None = None
    """One character, or "tab", "whitespace" or "none"."""
    encoding: str | None = None
    comments: bool | None = None
    """Whether every line that starts with # or % is a comment, or none is."""
    quotes: bool = True
    ragged: bool = False
    """Whether rows may differ in width. Cells that a row lacks are empty."""
    skip_lines: int = 0
    sheet: str | None = None
    expected_columns: tuple[str, ...] = ()
    """Columns that the caller will ask for. A row that holds all their names is the header."""
    id_list: bool = False
    """Whether one column is enough. Then spaces split nothing, and a doubtful first row is data."""
