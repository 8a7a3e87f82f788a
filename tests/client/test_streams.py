"""Streams that break, stall, resume or are closed, for both clients."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest

from dsu_client import DsuError, InvalidArgument, OutcomeUnknown, Rollback, Unavailable
from dsu_proto.v1 import dsu_pb2 as pb
from tests.client.scripted import Hangup, wait_until


def members(*ids):
    return pb.MembersResponse(members=pb.Ids(ints=ids), epoch=9)


def beat(epoch):
    return pb.WatchResponse(epoch=epoch, incarnation=77)


def undo(epoch):
    return pb.WatchResponse(epoch=epoch, incarnation=77, rollback_to=0)


def test_a_stream_is_retried_before_its_first_message(connect, serve, silent):
    stream = connect(silent(), serve(Hangup()), serve([members(1, 2), members(3)])).members(1)
    assert (stream.epoch, list(stream)) == (9, [1, 2, 3])


def test_a_stream_is_not_retried_after_its_first_message(connect, serve):
    spare = serve([members(1)])
    stream = connect(serve([members(1), Hangup()]), spare).members(1)
    assert next(stream) == 1
    with pytest.raises(Unavailable):
        next(stream)
    assert not spare.requests


def test_a_stalled_stream_times_out(connect, serve):
    router = serve([members(1), "hang"])
    with pytest.raises(Unavailable, match="did not answer"):
        list(connect(router, timeout=0.5).members(1))
    wait_until(lambda: not router.open_streams)


def test_a_stream_outlives_its_timeout_while_it_is_not_waited_on(connect, serve):
    release = threading.Event()
    router = serve([members(1), lambda request: release.wait() and members(2)], "hang")
    client = connect(router, timeout=0.5)
    stream = client.members(1)
    with pytest.raises(Unavailable):
        client.find(1, timeout=0.6)
    release.set()
    assert list(stream) == [1, 2]


@pytest.mark.parametrize("ending", [[Hangup()], [Unavailable("draining")], [], ["hang"]], ids=str)
def test_watch_resumes_from_the_last_response(connect, serve, ending):
    first = serve([beat(5), undo(6), beat(8), *ending])
    second = serve([beat(8), undo(9), "hang"])
    feed = connect(first, second, timeout=0.6).watch()
    assert feed.epoch == 5
    assert list(islice(feed, 2)) == [Rollback(6, 0), Rollback(9, 0)]
    assert not first.requests[0].HasField("since")
    assert (second.requests[0].since, second.requests[0].incarnation) == (8, 77)


def test_watch_gives_up_on_a_router_that_only_greets_it(connect, serve):
    router = serve([beat(5), Unavailable("no shard")])
    with pytest.raises(Unavailable, match="no shard"):
        next(connect(router, timeout=0.5).watch())
    assert len(router.requests) > 1


def test_watch_raises_a_refusal_to_resume(connect, serve):
    router = serve([beat(5), Hangup()], InvalidArgument("dropped"))
    with pytest.raises(InvalidArgument, match="dropped"):
        next(connect(router).watch())


def test_closing_a_feed_wakes_its_reader_and_frees_the_router(connect, serve):
    router = serve([beat(5), "hang"])
    feed = connect(router).watch()
    with ThreadPoolExecutor() as pool:
        events = pool.submit(list, feed)
        wait_until(events.running)
        feed.close()
        assert events.result() == []
    wait_until(lambda: not router.open_streams)
    assert len(router.requests) == 1


def test_an_abandoned_feed_frees_the_router(connect, serve):
    router = serve([beat(5), undo(6), "hang"])
    assert next(connect(router).watch()) == Rollback(6, 0)
    wait_until(lambda: not router.open_streams)


def test_closing_the_client_does_not_pass_for_the_end_of_a_stream(connect, serve):
    client = connect(serve([members(1), "hang"]))
    stream = client.members(1)
    client.close()
    with pytest.raises(DsuError, match="closed"):
        list(stream)


def test_explain_joins_the_stretches_of_its_path(connect, serve):
    def stretch(a, b, service):
        edges = pb.Edges(
            a=pb.Ids(ints=[a]),
            b=pb.Ids(ints=[b]),
            epochs=[a],
            times_microseconds=[4_102_444_800_000_001],
            services=[service],
        )
        return pb.ExplainResponse(connected=True, edges=edges)

    path = connect(serve([stretch(1, 2, "crm"), stretch(3, 2, "")])).explain(1, 3)
    assert [(edge.a, edge.b, edge.service) for edge in path] == [(1, 2, "crm"), (3, 2, None)]
    assert path[0].time.isoformat() == "2100-01-01T00:00:00.000001+00:00"


def test_reshard_goes_on_at_another_router(connect, serve):
    first = serve([pb.ReshardResponse(namespace="a", remaining=1), Hangup()])
    second = serve([pb.ReshardResponse(namespace="b")])
    assert connect(first, second).reshard(3).moved == ("a", "b")


def test_a_reshard_that_stops_part_way_is_not_reported_as_nothing(connect, serve):
    router = serve([pb.ReshardResponse(namespace="a", remaining=1), InvalidArgument("no shard 2")])
    with pytest.raises(OutcomeUnknown, match="no shard 2"):
        connect(router).reshard(3)
