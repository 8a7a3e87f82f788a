"""Terms, commit ids, lock tokens and namespace ids."""

import secrets


def new_token() -> int:
    """A positive int64 that never repeats. A counter would, after a journal is restored."""
    return secrets.randbits(63) or 1
