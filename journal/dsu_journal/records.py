"""What goes into the journal and what comes out."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dsu_proto.runs import Rollback, Run, Totals

TOUCH = struct.Struct(">qq")


class Cluster(NamedTuple):
    id: str
    shard_count: int  # For new namespaces, and the goal of a reshard.


class Replica(NamedTuple):
    shard: int
    name: str
    address: str


class Claim(NamedTuple):
    term: int = 0
    owner: str = ""


class Mark(NamedTuple):
    """A commit's place in its namespace, and its random id. The default is the empty namespace."""

    sequence: int = 0
    commit_id: int = 0


class Head(NamedTuple):
    """A namespace as of its latest commit."""

    uid: int  # Random, so that a name that is used again is another namespace.
    name: str
    id_type: int
    shard_count: int
    epoch: int
    touches: bytes
    mark: Mark
    generation: Mark  # The commit that began it.
    totals: Totals

    def last_touch(self, shard: int) -> Mark:
        return Mark(*TOUCH.unpack_from(self.touches, shard * TOUCH.size))


class Commit(NamedTuple):
    mark: Mark
    base_epoch: int  # The epoch before its first.
    epoch: int
    begins_generation: bool


class Piece(NamedTuple):
    sequence: int
    base_epoch: int  # Its commit's.
    epoch: int  # Its own last.
    time_microseconds: int
    content: Run | Rollback

    @property
    def first_epoch(self) -> int:
        return self.base_epoch + 1 + (self.content.offset if isinstance(self.content, Run) else 0)


class Receipt(NamedTuple):
    key: bytes
    epoch: int  # In a proposal, counted from the commit's base epoch.
    body: bytes


@dataclass(frozen=True, slots=True)
class Turn:
    """What makes a commit begin a new generation."""

    settings: bytes
    shard_count: int
    totals: Totals | None = None  # Replaces the namespace's.
    expected_epoch: int | None = None
    drop: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Proposal:
    """A commit, and the conditions under which it may happen."""

    basis: Head  # Its generation must be current, and its commit in the journal.
    commit_id: int
    id_type: int = 0  # If set, the namespace must have this type or none.
    terms: Mapping[int, int] = field(default_factory=dict)
    touched_shards: Sequence[int] = ()
    pieces: Sequence[tuple[int, bytes]] = ()  # Each with the count of epochs by its end.
    added: Totals = Totals()  # noqa: RUF009
    receipts: Sequence[Receipt] = ()
    turn: Turn | None = None

    @property
    def epoch_count(self) -> int:
        return self.pieces[-1][0] if self.pieces else 0

    def head_after(self, before: Head) -> Head:
        """The head that committing this on top of `before` gives."""
        mark = Mark(before.mark.sequence + 1, self.commit_id)
        touch, totals, turn = TOUCH.pack(*mark), before.totals.plus(self.added), self.turn
        touches = bytearray(touch * turn.shard_count if turn else before.touches)
        for shard in self.touched_shards:
            touches[shard * TOUCH.size : (shard + 1) * TOUCH.size] = touch
        return Head(
            before.uid,
            before.name,
            self.id_type or before.id_type,
            turn.shard_count if turn else before.shard_count,
            before.epoch + self.epoch_count,
            bytes(touches),
            mark,
            mark if turn else before.generation,
            turn.totals if turn and turn.totals else totals,
        )
