"""The servers, clocks and checks that every measurement shares."""

import shutil
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from prometheus_client.parser import text_string_to_metric_families

from bench import workloads
from dsu_cluster import LocalCluster
from dsu_cluster.postgres import LocalPostgres

_WARM_UP_EDGES = 20_000


@dataclass(frozen=True)
class Rig:
    edges: int
    repeats: int
    journal: str
    parent_folder: Path | None

    @contextmanager
    def folder(self):
        path = Path(tempfile.mkdtemp(prefix="dsu-bench-", dir=self.parent_folder))
        try:
            yield path
        finally:
            shutil.rmtree(path)

    @contextmanager
    def postgres(self):
        with self.folder() as folder, LocalPostgres(folder) as server:
            yield server.new_database()

    @contextmanager
    def cluster(self, **options):
        """A new cluster, with 4 shards and one router by default, that has done a little work."""
        with (
            self.folder() as folder,
            self._journal() as journal,
            LocalCluster(folder, journal=journal, **options) as cluster,
        ):
            with cluster.client(namespace="warm-up") as dsu:
                dsu.union_many(workloads.random_edges(_WARM_UP_EDGES))
            yield cluster
            for node in cluster.nodes:
                node.kill()  # Their last checkpoints would be of no use.

    @contextmanager
    def _journal(self):
        if self.journal == "sqlite":
            yield None
        else:
            with self.postgres() as url:
                yield url


def timed(work, *arguments, **options):
    started = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - started, result


def median_latencies(calls, count, turn=50):
    """Each call's median time in milliseconds. They take turns, and each gets 0 to count - 1."""
    seconds = {name: [] for name in calls}
    for start in range(0, count, turn):
        for name, call in calls.items():
            seconds[name] += [timed(call, n)[0] for n in range(start, min(start + turn, count))]
    return {name: median(times) * 1e3 for name, times in seconds.items()}


def require(condition, complaint):
    if not condition:
        raise SystemExit(f"bench: {complaint}")


def require_same_components(labels, expected, who):
    """Two labellings of the same ids agree if each one's first uses fall on the same ids."""
    require(np.array_equal(_numbered(labels), _numbered(expected)), f"{who} got other components")


def _numbered(labels):
    return pc.dictionary_encode(pa.array(labels)).indices.to_numpy()


def shards_of(cluster):
    return [node for node in cluster.nodes if node.role == "shard"]


def metric_total(nodes, name):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    total = 0
    for node in nodes:
        with direct.open(node.metrics_url) as page:
            for family in text_string_to_metric_families(page.read().decode()):
                total += sum(sample.value for sample in family.samples if sample.name == name)
    return total


def resident_bytes(nodes):
    return metric_total(nodes, "process_resident_memory_bytes")
