"""The ordered commit log, on SQLite or PostgreSQL. It is the only part that must last."""

from pathlib import Path

from dsu_journal.errors import (
    Diverged,
    DuplicateRequest,
    JournalError,
    JournalFull,
    JournalUnavailable,
    NamespaceChanged,
    Rejected,
    TermChanged,
    WriteUncertain,
)
from dsu_journal.journal import Journal
from dsu_journal.locations import is_postgres
from dsu_journal.records import (
    Claim,
    Cluster,
    Commit,
    Head,
    Mark,
    Piece,
    Proposal,
    Receipt,
    Replica,
    Turn,
)
from dsu_journal.sqlite import SqliteJournal

__all__ = [
    "Claim",
    "Cluster",
    "Commit",
    "Diverged",
    "DuplicateRequest",
    "Head",
    "Journal",
    "JournalError",
    "JournalFull",
    "JournalUnavailable",
    "Mark",
    "NamespaceChanged",
    "Piece",
    "Proposal",
    "Receipt",
    "Rejected",
    "Replica",
    "TermChanged",
    "Turn",
    "WriteUncertain",
    "open_journal",
]


def open_journal(location: str, *, create: bool = False) -> Journal:
    """Open a postgresql:// URL or a SQLite path. With `create`, the file need not exist yet."""
    if not is_postgres(location):
        return SqliteJournal(Path(location), create=create)
    from dsu_journal.postgres import PostgresJournal  # Slow to import.

    return PostgresJournal(location)
