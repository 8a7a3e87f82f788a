"""The offline algorithms of `dsu_algorithms`, step for step, on Python's own lists."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

Pairs = Sequence[Sequence[int]]


def find(forest: list[int], member: int) -> int:
    while (parent := forest[member]) >= 0:
        if (grandparent := forest[parent]) < 0:
            return parent
        forest[member] = grandparent
        member = grandparent
    return member


def union(forest: list[int], a: int, b: int) -> tuple[int, int] | None:
    """Return (child, parent) if this merged."""
    parent, child = find(forest, a), find(forest, b)
    if parent == child:
        return None
    if forest[child] < forest[parent]:
        parent, child = child, parent
    forest[parent] += forest[child]
    forest[child] = parent
    return child, parent


def earliest_connection(n: int, edges: Pairs, queries: Pairs) -> list[int]:
    forest = [-1] * n
    merging = [(a, b, index) for index, (a, b) in enumerate(edges) if union(forest, a, b)]
    answers = [0 if a == b and edges else -1 for a, b in queries]
    asked = [
        (a, b, position)
        for position, (a, b) in enumerate(queries)
        if a != b and find(forest, a) == find(forest, b)
    ]
    groups = [(0, asked)] if asked else []
    for bit in reversed(range((len(merging) - 1).bit_length())):
        forest, replayed, halved = [-1] * n, 0, []
        for low, group in groups:
            middle = low + (1 << bit)
            for a, b, _ in merging[replayed:middle]:
                union(forest, a, b)
            replayed = middle
            joined: list[tuple[int, int, int]] = []
            apart: list[tuple[int, int, int]] = []
            for query in group:
                same = find(forest, query[0]) == find(forest, query[1])
                (joined if same else apart).append(query)
            if joined:
                halved.append((low, joined))
            if apart:
                halved.append((middle, apart))
        groups = halved
    for low, group in groups:
        for _, _, position in group:
            answers[position] = merging[low][2]
    return answers


class DynamicConnectivity:
    """Only what the benchmark calls, and with no checks of its input."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.present_since: dict[tuple[int, int], int] = {}
        self.lifetimes: list[tuple[tuple[int, int], int, int]] = []
        self.queries: list[tuple[int, int]] = []

    def add_edge(self, a: int, b: int) -> None:
        self.present_since[(a, b) if a < b else (b, a)] = len(self.queries)

    def remove_edge(self, a: int, b: int) -> None:
        edge = (a, b) if a < b else (b, a)
        self.lifetimes.append((edge, self.present_since.pop(edge), len(self.queries)))

    def connected(self, a: int, b: int) -> None:
        self.queries.append((a, b))

    def solve(self) -> list[int]:
        height = (len(self.queries) - 1).bit_length()
        filed = self.file_edges(1 << height)
        forest = [-1] * self.n
        trail: list[tuple[int, int]] = []
        depth_on_entry = [0] * (height + 1)

        def climb(member: int) -> int:
            while (parent := forest[member]) >= 0:
                member = parent
            return member

        answers = []
        for leaf, (asked_a, asked_b) in enumerate(self.queries, 1 << height):
            top = (leaf & -leaf).bit_length() - 1
            for _ in range(len(trail) - depth_on_entry[top]):
                child, former_entry = trail.pop()
                forest[forest[child]] -= former_entry
                forest[child] = former_entry
            for level in range(top, -1, -1):
                depth_on_entry[level] = len(trail)
                for a, b in filed[leaf >> level]:
                    parent, child = climb(a), climb(b)
                    if parent != child:
                        if forest[child] < forest[parent]:
                            parent, child = child, parent
                        trail.append((child, forest[child]))
                        forest[parent] += forest[child]
                        forest[child] = parent
            answers.append(int(climb(asked_a) == climb(asked_b)))
        return answers

    def file_edges(self, leaves: int) -> list[list[tuple[int, int]]]:
        filed: list[list[tuple[int, int]]] = [[] for _ in range(2 * leaves)]
        present = [(edge, start, len(self.queries)) for edge, start in self.present_since.items()]
        for edge, start, end in self.lifetimes + present:
            left, right = leaves + start, leaves + end
            while left < right:
                if left & 1:
                    filed[left].append(edge)
                if right & 1:
                    filed[right - 1].append(edge)
                left, right = (left + 1) >> 1, right >> 1
        return filed


class ReachabilityTree:
    """Bottleneck edges, and sums of `values` within a threshold."""

    def __init__(self, n: int, edges: Pairs, weights: list[int], values: list[int]) -> None:
        self.n = n
        self.absorbed_in, self.absorbed_by = [n] * n, list(range(n))
        self.path_merges: list[list[int]] = [[] for _ in range(n)]
        self.path_sizes = [[1] for _ in range(n)]
        self.spanning_edges: list[int] = []
        forest, children = [-1] * n, []
        for edge in sorted(range(len(edges)), key=weights.__getitem__):
            if link := union(forest, *edges[edge]):
                child, parent = link
                merge = len(children)
                self.absorbed_in[child], self.absorbed_by[child] = merge, parent
                self.path_merges[parent].append(merge)
                children.append((child, self.path_sizes[parent][-1]))
                self.path_sizes[parent].append(-forest[parent])
                self.spanning_edges.append(edge)
        self.merge_weights = [weights[edge] for edge in self.spanning_edges]

        self.position, placed = [0] * n, 0
        for root, entry in enumerate(forest):
            if entry < 0:
                self.position[root], placed = placed, placed - entry
        for child, offset in reversed(children):
            self.position[child] = self.position[self.absorbed_by[child]] + offset
        self.sums = [0] * (2 * n)
        for position, value in zip(self.position, values, strict=True):
            self.sums[n + position] = value
        for node in range(n - 1, 0, -1):
            self.sums[node] = self.sums[2 * node] + self.sums[2 * node + 1]

    def bottleneck_edge(self, a: int, b: int) -> int:
        absorbed_in, absorbed_by, merge = self.absorbed_in, self.absorbed_by, -1
        while a != b:
            if absorbed_in[b] < absorbed_in[a]:
                a, b = b, a
            if (merge := absorbed_in[a]) == self.n:
                return -1
            a = absorbed_by[a]
        return self.spanning_edges[merge] if merge >= 0 else -1

    def sum_within(self, root: int, threshold: int) -> int:
        merges = bisect_right(self.merge_weights, threshold)
        while self.absorbed_in[root] < merges:
            root = self.absorbed_by[root]
        left = self.n + self.position[root]
        right = left + self.path_sizes[root][bisect_left(self.path_merges[root], merges)]
        sums, total = self.sums, 0
        while left < right:
            if left & 1:
                total += sums[left]
            if right & 1:
                total += sums[right - 1]
            left, right = (left + 1) >> 1, right >> 1
        return total
