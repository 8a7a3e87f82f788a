"""What an edge costs on 1 to 16 shards, and one very large load. Linux only."""

from pathlib import Path

import numpy as np

from bench import workloads
from bench.bulk import Graph
from bench.figures import Figure, short
from bench.rig import metric_total, resident_bytes, shards_of, timed

_SHARD_COUNTS = (1, 2, 4, 8, 16)
_SINGLE_UNIONS = 200


def fan_out(rig):
    edges = workloads.random_edges(rig.edges // 2)
    ids = edges["a"].to_numpy()[:_SINGLE_UNIONS].tolist()
    for shards in _SHARD_COUNTS:
        with rig.cluster(shards=shards, cache=False) as cluster, cluster.client() as dsu:
            start = _Usage(cluster)
            seconds, _ = timed(dsu.union_many, edges)
            dsu.size_many(ids)  # Waits for every shard to apply its part.
            loaded = _Usage(cluster)
            for number, id in enumerate(ids):
                dsu.union(id, number)
            end = _Usage(cluster)
        title, millions = f"{shards} shards", len(edges) / 1e6
        yield Figure(f"{title}: rate", len(edges) / seconds / 1e3, "k edges/s")
        yield Figure(f"{title}: network", (loaded.sent - start.sent) / len(edges), "bytes/edge")
        for role in "router", "shard":
            used = loaded.cpu_seconds[role] - start.cpu_seconds[role]
            yield Figure(f"{title}: {role} CPU", used / millions, "µs/edge")
        requests = loaded.requests - start.requests
        yield Figure(f"{title}: shard requests", requests / millions, "per 1M edges")
        requests = end.requests - loaded.requests
        yield Figure(f"{title}: shard requests", requests / len(ids), "per single union")


def footprint(rig):
    for kind, make in ("int", workloads.random_edges), ("string", workloads.string_clusters):
        with rig.cluster() as cluster, cluster.client() as dsu:
            edges, idle = make(rig.edges), resident_bytes(shards_of(cluster))
            dsu.union_many(edges)
            dsu.size_many(edges["a"][:100])
            ids, memory = dsu.stats().ids, resident_bytes(shards_of(cluster)) - idle
            for node in cluster.nodes:
                node.stop()
            checkpoints = sum(_bytes_in(node.folder, "*") for node in shards_of(cluster))
            journal = _bytes_in(cluster.folder, "journal*")
        if kind == "int":
            yield Figure("An idle shard", idle / 4 / 2**20, "MiB")
        yield Figure(f"Shard memory, buffers included, {kind} ids", memory / ids, "bytes/id")
        yield Figure(f"Checkpoints, {kind} ids", checkpoints / ids, "bytes/id")
        if journal:
            yield Figure(f"SQLite journal, {kind} ids", journal / len(edges), "bytes/edge")


def large(rig):
    """One run, on ten times the edges."""
    count = 10 * rig.edges
    edges = workloads.random_edges(count)
    scipy_seconds, graph = timed(Graph, edges)
    with rig.cluster() as cluster, cluster.client() as dsu:
        seconds, _ = timed(dsu.union_many, edges)
        memory, ids = resident_bytes(shards_of(cluster)), dsu.stats().ids
        sample = np.random.default_rng(4).integers(0, len(graph.ids), count // 10)
        graph.ids, graph.labels = graph.ids.take(sample), graph.labels[sample]
        graph.check(dsu, "the cluster")
    rate, scipy_rate = count / seconds / 1e3, count / scipy_seconds / 1e3
    title = f"`union_many`, {short(count)} random int edges"
    yield Figure(title, rate, "k edges/s", "SciPy `connected_components`", scipy_rate)
    yield Figure(f"All shards' memory for its {short(round(ids, -4))} ids", memory / 2**30, "GiB")


class _Usage:
    def __init__(self, cluster):
        self.sent = int(Path("/sys/class/net/lo/statistics/tx_bytes").read_text())
        self.requests = metric_total(shards_of(cluster), "dsu_shard_request_seconds_count")
        self.cpu_seconds = {
            role: metric_total(
                [node for node in cluster.nodes if node.role == role], "process_cpu_seconds_total"
            )
            for role in ("router", "shard")
        }


def _bytes_in(folder, pattern):
    return sum(path.stat().st_size for path in folder.glob(pattern) if path.is_file())
