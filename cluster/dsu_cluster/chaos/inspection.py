"""Looks inside the healed cluster, for trouble that no caller happened to meet."""

from collections.abc import Iterator

from dsu_cluster.verify import verify
from dsu_journal import JournalError

from .testbed import Testbed


def inspect(bed: Testbed) -> list[str]:
    crashes = [f"{name} ended by itself" for name in bed.crashes()]
    return [*_differences(bed), *crashes, *_logged_exceptions(bed)]


def _differences(bed: Testbed) -> Iterator[str]:
    """Between the journal's edges, the links that it records, and every replica."""
    try:
        problems = verify(bed.cluster.journal).problems
    except JournalError as error:
        yield f"the replicas could not be verified: {error}"
        return
    for problem in problems:
        where = "the journal" if problem.shard is None else f"shard {problem.shard}"
        yield ": ".join(
            filter(None, [problem.namespace, problem.replica or where, problem.description])
        )


def _logged_exceptions(bed: Testbed) -> Iterator[str]:
    for node in bed.nodes.values():
        if count := node.log_path.read_bytes().count(b"Traceback (most recent call last)"):
            yield f"{node.name} logged an unexpected exception ({count:,} in {node.log_path.name})"
