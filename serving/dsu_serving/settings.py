"""What every server is told when it starts."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class ServerSettings:
    journal: str = field(repr=False)  # A SQLite path, or a PostgreSQL URL with its password.
    listen: str
    metrics_listen: str | None = None


class StartupError(Exception):
    """A server cannot start, for a reason that its operator can mend."""
