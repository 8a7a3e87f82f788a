"""What a backup holds. Claims, replicas' addresses and dropped namespaces are left out."""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

from dsu_journal.backups.transaction import Transaction
from dsu_journal.errors import JournalError
from dsu_journal.journal import Row
from dsu_journal.records import Cluster
from dsu_journal.schema import HEAD, TOTALS, check_format


class Table(NamedTuple):
    name: str
    columns: str
    condition: str
    key: str

    def read(self, source: Transaction) -> Iterator[Row]:
        return source.rows(
            f"SELECT {self.columns} FROM {self.name} WHERE {self.condition} ORDER BY {self.key}"
        )


_LIVE = "namespace IN (SELECT uid FROM dsu_namespaces WHERE name IS NOT NULL)"
_COMMIT = f"namespace, sequence, commit_id, base_epoch, epoch, time, {TOTALS}, settings"

CLUSTER = Table("dsu_cluster", "format_version, id, shard_count", "true", "id")
# The first column of each of these is a namespace's uid.
HISTORY = (
    Table("dsu_namespaces", f"{HEAD}, time", "name IS NOT NULL", "uid"),
    Table("dsu_commits", _COMMIT, _LIVE, "namespace, sequence"),
    Table("dsu_pieces", "namespace, epoch, sequence, body", _LIVE, "namespace, epoch"),
)
RECEIPTS = Table("dsu_receipts", "key, namespace, epoch, time, body", "true", "key")
ALL = (CLUSTER, *HISTORY, RECEIPTS)


class Contents(NamedTuple):
    cluster: Cluster
    epochs: dict[str, int]  # Of each namespace that was ever written to, by name.


def describe(source: Transaction) -> Contents:
    for (version,) in list(source.rows("SELECT format_version FROM dsu_cluster")):
        check_format(version)
    clusters = list(source.rows("SELECT id, shard_count FROM dsu_cluster"))
    if len(clusters) != 1:
        raise JournalError(f"the journal is damaged: it names {len(clusters)} clusters")
    epochs = source.rows(
        "SELECT name, epoch FROM dsu_namespaces WHERE name IS NOT NULL AND sequence > 0"
    )
    return Contents(Cluster(*clusters[0]), dict(sorted(epochs)))


def checksum(source: Transaction) -> bytes:
    """Backups store this, so it can never change. docs/formats.md defines it."""
    digest = hashlib.sha256()
    for table in ALL:
        for row in table.read(source):
            for value in row:
                content = value if isinstance(value, bytes) else str(value).encode()
                digest.update(b"-" if value is None else b"%d:%b" % (len(content), content))
        digest.update(b";")
    return digest.digest()
