"""A model of components that is too simple to be wrong, and random input to compare on."""

import numpy as np


class NaiveSet:
    """Keeps each id's smallest fellow member, and rewrites them all on every merge."""

    def __init__(self, n, edges=()):
        self.labels = list(range(n))
        for a, b in edges:
            self.union(a, b)

    def union(self, a, b):
        kept, replaced = sorted((self.labels[a], self.labels[b]))
        self.labels = [kept if label == replaced else label for label in self.labels]
        return kept != replaced

    def connected(self, a, b):
        return self.labels[a] == self.labels[b]

    def members(self, member):
        return [other for other in range(len(self.labels)) if self.connected(member, other)]

    @property
    def components(self):
        return len(set(self.labels))


def random_graph(seed, max_ids=30):
    """Return (generator, n, edges), from no edges to dense, with loops and repeats."""
    random = np.random.default_rng(seed)
    n = int(random.integers(1, max_ids + 1))
    return random, n, random.integers(0, n, (random.integers(0, 2 * n), 2))
