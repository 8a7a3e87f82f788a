"""What a verification found. `dsu verify --json` prints these fields."""

from dataclasses import dataclass, field

MOST_EXAMPLES = 3


@dataclass(frozen=True, kw_only=True)
class Problem:
    """With no shard it is the journal's, and with no namespace it is about reaching a replica."""

    namespace: str | None = None
    shard: int | None = None
    replica: str | None = None
    description: str
    examples: list[int | str] = field(default_factory=list)  # A few of the ids concerned.


@dataclass(frozen=True, kw_only=True)
class NamespaceReport:
    name: str
    epoch: int
    ids: int
    components: int
    largest: int
    replicas: int  # How many were compared to the end.


@dataclass(frozen=True)
class Report:
    namespaces: list[NamespaceReport]
    problems: list[Problem]
