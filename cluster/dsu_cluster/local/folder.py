"""The layout of a local cluster's folder, and the lock that keeps it to one cluster."""

import json
import os
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import Any

from .errors import FolderInUse
from .handles import lock


@dataclass(frozen=True)
class Note:
    """A small JSON file that other processes see whole or not at all."""

    path: Path

    def read(self) -> dict[str, Any] | None:
        try:
            content: dict[str, Any] = json.loads(self.path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return None
        return content

    def write(self, **content: object) -> None:
        draft = self.path.with_suffix(f".{os.getpid()}.draft")
        draft.write_text(json.dumps(content))
        draft.replace(self.path)

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)


class ClusterFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.journal = self.path / "journal.sqlite"
        # Stands in for a journal that is elsewhere. It does not hold the URL, nor its password.
        self.external_journal = self.path / "journal.external"
        self.logs = self.path / "logs"
        self.nodes = self.path / "nodes"

        # How processes that share the folder talk. None of it outlasts the running cluster.
        self._run = self.path / "run"
        self.running = Note(self._run / "cluster.json")
        self.reshard_request = Note(self._run / "reshard-request.json")
        self.reshard_answer = Note(self._run / "reshard-answer.json")

    def has_cluster(self) -> bool:
        return self.journal.exists() or self.external_journal.exists()

    def lock(self, name: str, *, shared: bool = False, wait: bool = True) -> FileIO:
        self._run.mkdir(parents=True, exist_ok=True)
        return lock(self._run / f"{name}.lock", shared=shared, wait=wait)

    def claim(self) -> FileIO:
        """Make the folder this process's own, until the result is closed."""
        try:
            claim = self.lock("cluster", wait=False)
        except BlockingIOError:
            running = self.running.read()
            where = f", at {running['addresses'][0]} (process {running['pid']})" if running else ""
            raise FolderInUse(f"a cluster is already running in {self.path}{where}") from None
        for leftover in (self.running, self.reshard_request, self.reshard_answer):
            leftover.remove()
        self.logs.mkdir(exist_ok=True)
        return claim
