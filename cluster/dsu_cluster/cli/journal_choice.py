"""How `backup`, `restore` and `verify` are told which journal to work on."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import typer

from dsu_cluster.local.folder import ClusterFolder

from .failures import BadInput
from .output import note
from .server_options import warn_of_passwords_in_arguments

DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="A local cluster's folder. By default DSU_DATA."),
]
JournalOption = Annotated[
    str | None,
    typer.Option(
        "--journal",
        metavar="PATH|URL",
        help="A SQLite file or a PostgreSQL URL. By default DSU_JOURNAL, which hides a password.",
    ),
]


@dataclass(frozen=True)
class JournalChoice:
    location: str = field(repr=False)
    folder: ClusterFolder | None = None


def choose_journal(data: Path | None, journal: str | None) -> JournalChoice:
    """A flag beats the variables. A folder whose journal is in PostgreSQL needs the URL as well."""
    warn_of_passwords_in_arguments(note)
    if data is None and journal is None and (variable := os.environ.get("DSU_DATA")):
        data = Path(variable)
    given = os.environ.get("DSU_JOURNAL") if journal is None else journal
    if data is None:
        if not given:
            raise BadInput("give --data DIR, or --journal PATH|URL (DSU_JOURNAL)")
        return JournalChoice(given)

    folder = ClusterFolder(data)
    if folder.path.exists() and not folder.path.is_dir():
        raise BadInput(f"--data takes a folder, and {data} is a file")
    if folder.external_journal.exists():
        if not given:
            raise BadInput(f"the journal of {data} is in PostgreSQL; give its URL (DSU_JOURNAL)")
        return JournalChoice(given, folder)
    if given:  # To guess which is meant could overwrite the wrong one.
        raise BadInput("give --data (DSU_DATA) or --journal (DSU_JOURNAL), not both")
    return JournalChoice(str(folder.journal), folder)
