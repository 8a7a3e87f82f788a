"""Driving a client and the naive model together, and comparing all that they answer."""

from itertools import islice

from dsu_client import Merge

ID_MAKERS = {
    "int": lambda number: (number * 0x9E3779B97F4A7C15 + 2**63) % 2**64 - 2**63,
    "str": lambda number: f"{'éa'[number % 2] * (number % 19)}:{number}",
}


def exported(dsu, **options):
    batches = dsu.export(**options)
    return sorted(tuple(row.values()) for batch in batches for row in batch.to_pylist())


def union_both(dsu, model, pairs):
    entries = [model.union(a, b) for a, b in pairs]
    result = dsu.union_many(pairs)
    assert result.merged.tolist() == [entry.merged for entry in entries]
    assert result.refused.tolist() == [entry.refused for entry in entries]
    assert result.epoch == model.epoch


def assert_same_components(dsu, model, ids, rng, as_of=None):
    expected = model.at(as_of)
    stats = dsu.stats(as_of=as_of)
    assert (stats.ids, stats.components, stats.largest) == expected.counts()
    assert stats.refused == sum(entry.refused for entry in model.until(as_of))
    assert exported(dsu, as_of=as_of) == expected.rows()
    assert dsu.find_many(ids, as_of=as_of).tolist() == list(map(expected.find, ids))
    assert dsu.size_many(ids, as_of=as_of).tolist() == list(map(expected.size, ids))
    assert dsu.contains_many(ids, as_of=as_of).tolist() == list(map(expected.contains, ids))
    pairs = [tuple(rng.choices(ids, k=2)) for _ in range(100)]
    answers = [expected.connected(a, b) for a, b in pairs]
    assert dsu.connected_many(pairs, as_of=as_of).tolist() == answers
    for (a, b), answer in zip(pairs[:4], answers, strict=False):
        assert dsu.connected(a, b, as_of=as_of) == answer
        assert dsu.find(a, as_of=as_of) == expected.find(a)
        assert sorted(dsu.members(a, as_of=as_of)) == sorted(expected.members(a))


def assert_same_history(dsu, model, ids, rng, as_of=None):
    expected = model.at(as_of)
    starts = rng.choices(ids, k=6)
    pairs = [(a, rng.choice(expected.members(a))) for a in starts] + [tuple(starts[:2])]
    since = [model.connected_since(a, b, as_of) for a, b in pairs]
    assert dsu.connected_since_many(pairs, as_of=as_of).tolist() == [
        -1 if epoch is None else epoch for epoch in since
    ]
    for a, b in pairs:
        path = dsu.explain(a, b, as_of=as_of)
        described = path and [(edge.a, edge.b, edge.epoch) for edge in path]
        assert described == model.explain(a, b, as_of)


def assert_same_feed(dsu, model, since=0):
    expected = [event for event in model.feed if event[1] > since]
    feed = dsu.watch(since=since)
    try:
        assert list(map(as_in_the_model, islice(feed, len(expected)))) == expected
    finally:
        feed.close()


def as_in_the_model(event):
    if isinstance(event, Merge):
        edge = event.edge
        return "merge", event.epoch, edge.a, edge.b, event.root, event.absorbed, event.size
    return "rollback", event.epoch, event.to
