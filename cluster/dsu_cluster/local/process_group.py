"""Child processes that cannot outlive this one.

They all join the process group of a watchdog, which waits on a pipe that only this process can
write to. When the pipe closes, for whatever reason, the watchdog kills its group. That needs no
help from the children, so it works on paused ones and on the cache. Unlike Linux's parent-death
signal, it does not care which thread started them.
"""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .handles import open_handle

# The kernel hangs up on an orphaned group that has a paused member, so the watchdog ignores that.
_WATCHDOG = "trap '' HUP INT TERM; read -r line; kill -s KILL 0"
_MAX_LOG_BYTES = 16 * 2**20
_SHOWN_LOG_BYTES = 4096
_SHOWN_LOG_LINES = 15

# -P keeps files in the current folder from shadowing modules.
PYTHON = (sys.executable, "-P", "-u")


@dataclass(frozen=True)
class Command:
    arguments: Sequence[str]
    log_path: Path
    # Passwords go here, since any user can list a process's arguments.
    environment: Mapping[str, str] = field(default_factory=dict, repr=False)


class Process(subprocess.Popen[bytes]):
    """A child whose output is appended to its log."""

    def __init__(self, command: Command, group_id: int) -> None:
        self._log_path = path = command.log_path
        if path.exists() and path.stat().st_size > _MAX_LOG_BYTES:
            path.replace(path.with_suffix(".old.log"))
        # The user's own settings describe some other server.
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("DSU_") or name == "DSU_DEBUG"
        }
        with path.open("ab") as log:
            self._log_start = log.tell()
            super().__init__(
                command.arguments,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**inherited, **command.environment},
                process_group=group_id,
            )

    def last_words(self) -> str:
        """The end of what this process logged, to follow a sentence about its failure."""
        with self._log_path.open("rb") as log:
            log.seek(max(self._log_start, self._log_path.stat().st_size - _SHOWN_LOG_BYTES))
            lines = log.read().decode(errors="replace").splitlines()[-_SHOWN_LOG_LINES:]
        if not lines:
            return f"It wrote nothing to {self._log_path}."
        return "\n  ".join([f"{self._log_path} ends with:", *lines])


class ProcessGroup:
    def __init__(self) -> None:
        read_end, write_end = os.pipe()
        self._lifeline = open_handle(write_end)
        try:
            self._watchdog = subprocess.Popen(
                ["/bin/sh", "-c", _WATCHDOG],
                stdin=read_end,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
        finally:
            os.close(read_end)

    def spawn(self, command: Command) -> Process:
        return Process(command, self._watchdog.pid)

    def close(self) -> None:
        """Kill whatever still runs."""
        self._lifeline.close()
        self._watchdog.wait()
