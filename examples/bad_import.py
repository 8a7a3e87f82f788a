"""Two services share a namespace. One imports bad rows; the other notices, explains and undoes it.

The importer's file has "undefined" where a device was missing, which makes strangers one person.
"""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

from dsu_client import Client, Merge, Rollback
from dsu_cluster import LocalCluster

ADA, GRACE, ALAN = "email:ada@example.com", "email:grace@example.org", "email:alan@example.net"
LOGINS = [(ADA, "device:17"), (GRACE, "device:52"), (ALAN, "device:08")]
NIGHTLY_FILE = [(ADA, "device:23"), (ADA, "undefined"), (GRACE, "undefined"), (ALAN, "undefined")]
PLAUSIBLE_SIZE = 5


def first_implausible_merge(feed: Iterator[Merge | Rollback]) -> Merge:
    return next(each for each in feed if isinstance(each, Merge) and each.size > PLAUSIBLE_SIZE)


def story(importer: Client, monitor: Client, feed: Iterator[Merge | Rollback]) -> None:
    last_good_epoch = importer.union_many(LOGINS).epoch
    print(f"importer: {importer.stats().components} people at epoch {last_good_epoch}")
    import_epoch = importer.union_many(NIGHTLY_FILE).epoch
    print(f"importer: loaded the nightly file, up to epoch {import_epoch}")

    alarm = first_implausible_merge(feed)
    print(f"monitor:  epoch {alarm.epoch} made one person of {alarm.size} ids")
    print(f"monitor:  Ada and Grace met at epoch {monitor.connected_since(ADA, GRACE)}, through")
    for edge in monitor.explain(ADA, GRACE) or []:
        print(f"            {edge.a} + {edge.b} (epoch {edge.epoch})")
    were_connected = monitor.connected(ADA, GRACE, as_of=last_good_epoch)
    print(f"monitor:  connected before the import? {were_connected}")

    # With expected_epoch, this fails rather than undo a write that came after the import.
    undone = monitor.rollback(last_good_epoch, expected_epoch=import_epoch)
    print(f"monitor:  rolled back {undone.edges} edges; {monitor.stats().components} people again")
    rollback = next(each for each in feed if isinstance(each, Rollback))
    print(f"monitor:  the feed tells every follower to go back to epoch {rollback.to}")

    monitor.configure(blocked_ids=["undefined"])
    retry = importer.union_many(NIGHTLY_FILE)
    print(f"importer: loaded it again: {retry.merged.sum()} merged, {retry.refused.sum()} refused")
    print(f"importer: Ada and Grace connected? {importer.connected(ADA, GRACE)}")


def main() -> None:
    with TemporaryDirectory() as folder, LocalCluster(folder, shards=2) as cluster:
        importer = cluster.client(namespace="customers")
        monitor = cluster.client(namespace="customers")
        with monitor.watch() as feed:
            story(importer, monitor, feed)


if __name__ == "__main__":
    main()
