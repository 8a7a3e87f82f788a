"""Tells the two kinds of journal apart. No message quotes a location that may hold a password."""

import re

from dsu_journal.errors import JournalError

_KINDS = "a journal is a SQLite path or a postgresql:// URL"
# Taken for a path, these would be printed, and `dsu init` would name a file after them.
_MEANT_FOR_POSTGRES = re.compile(r"://|^\s*postgres(ql)?:|(^|\s)(host|dbname|user|password)\s*=")


def is_postgres(location: str) -> bool:
    if location.startswith(("postgresql://", "postgres://")):
        return True
    if scheme := re.match(r"[\w+.-]+://", location):
        raise JournalError(f"{_KINDS}, not {scheme[0]}")
    if not location or _MEANT_FOR_POSTGRES.search(location):
        raise JournalError(f"{_KINDS}, and this is neither")
    return False
