"""Stitches the logins, devices and cookies of identities.csv into people, on a local cluster."""

import csv
import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from dsu_cluster import LocalCluster


def main() -> None:
    with Path(__file__).with_suffix(".csv").open(newline="") as file:
        edges = [(row["source"], row["target"]) for row in csv.DictReader(file)]

    print("Starting 4 shards, a router and a cache. A first start compiles code.", file=sys.stderr)
    with TemporaryDirectory() as folder, LocalCluster(folder, shards=4) as cluster:
        dsu = cluster.client(namespace="customers")
        dsu.union_many(edges)

        stats = dsu.stats()
        print(f"{len(edges)} edges joined {stats.ids} ids into {stats.components} components.")
        components = defaultdict(list)
        for batch in dsu.export():
            for row in batch.to_pylist():
                components[row["component"]].append(row["id"])
        for number, members in enumerate(sorted(components.values(), key=len, reverse=True), 1):
            print(f"\nComponent {number}:", *sorted(members), sep="\n  ")

        home, work = "email:ada@example.com", "email:ada@work.example.com"
        print(f"\nWhy are {home} and {work} one person?")
        for edge in dsu.explain(home, work) or []:
            print(f"  epoch {edge.epoch}: {edge.a} + {edge.b}")


if __name__ == "__main__":
    main()
