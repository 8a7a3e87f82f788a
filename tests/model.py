"""A namespace done the naive way: keep the edges, and replay them to answer anything."""

from collections import deque
from typing import NamedTuple


class Entry(NamedTuple):
    epoch: int
    a: object
    b: object
    merged: bool
    refused: bool


class Partition:
    """Components as plain lists. A list's first member is its root."""

    def __init__(self, entries=()):
        self.groups = {}
        for entry in entries:
            self.record(entry)

    def record(self, entry):
        first = self.groups.setdefault(entry.a, [entry.a])
        second = self.groups.setdefault(entry.b, [entry.b])
        if not entry.merged:
            return None
        kept, absorbed = (second, first) if len(second) > len(first) else (first, second)
        kept += absorbed
        self.groups.update(dict.fromkeys(absorbed, kept))
        return kept[0], absorbed[0], len(kept)

    def members(self, member):
        return self.groups.get(member, [member])

    def find(self, member):
        return self.members(member)[0]

    def size(self, member):
        return len(self.members(member))

    def connected(self, a, b):
        return self.find(a) == self.find(b)

    def contains(self, member):
        return member in self.groups

    def components(self):
        return [group for member, group in self.groups.items() if group[0] == member]

    def counts(self):
        """(ids, components, largest)"""
        sizes = [len(group) for group in self.components()]
        return len(self.groups), len(sizes), max(sizes, default=0)

    def rows(self):
        """The export's (id, component, root, size), sorted."""
        rows = []
        for group in self.components():
            smallest = min(group)
            rows += [(member, smallest, group[0], len(group)) for member in group]
        return sorted(rows)


class Model:
    def __init__(self):
        self.epoch = 0
        self.entries = []  # Those that no rollback has undone.
        self.readable_epochs = [0]
        self.feed = []  # ("merge", epoch, a, b, root, absorbed, size) or ("rollback", epoch, to)
        self.max_component_size = 0
        self.blocked_ids = set()
        self.now = Partition()

    def union(self, a, b):
        apart = not self.now.connected(a, b)
        too_large = 0 < self.max_component_size < self.now.size(a) + self.now.size(b)
        refused = a in self.blocked_ids or b in self.blocked_ids or (apart and too_large)
        self.epoch += 1
        entry = Entry(self.epoch, a, b, apart and not refused, refused)
        self.entries.append(entry)
        self.readable_epochs.append(self.epoch)
        if link := self.now.record(entry):
            self.feed.append(("merge", self.epoch, a, b, *link))
        return entry

    def rollback(self, to):
        self.epoch += 1
        self.entries = [entry for entry in self.entries if entry.epoch <= to]
        self.readable_epochs = [epoch for epoch in self.readable_epochs if epoch <= to]
        self.readable_epochs.append(self.epoch)
        self.feed.append(("rollback", self.epoch, to))
        self.now = Partition(self.entries)

    def until(self, epoch):
        return [entry for entry in self.entries if epoch is None or entry.epoch <= epoch]

    def at(self, epoch):
        return Partition(self.until(epoch))

    def connected_since(self, a, b, as_of=None):
        if a == b:
            return 0
        partition = Partition()
        for entry in self.until(as_of):
            partition.record(entry)
            if partition.connected(a, b):
                return entry.epoch
        return None

    def explain(self, a, b, as_of=None):
        """The one path of merging edges from a to b, as (a, b, epoch) each; None if apart."""
        neighbours = {}
        for entry in self.until(as_of):
            if entry.merged:
                neighbours.setdefault(entry.a, []).append((entry.b, entry))
                neighbours.setdefault(entry.b, []).append((entry.a, entry))
        paths, queue = {a: []}, deque([a])
        while queue:
            here = queue.popleft()
            for there, entry in neighbours.get(here, ()):
                if there not in paths:
                    paths[there] = [*paths[here], (entry.a, entry.b, entry.epoch)]
                    queue.append(there)
        return paths.get(b)
