"""Following ids to their roots across shards, in rounds: one message per shard, all at once."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

import numpy as np

from dsu_proto import hashing
from dsu_proto.columns import IdColumn, Ints, Texts, pack_texts
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_proto.kernels import Positions
from dsu_router.computing import compute
from dsu_router.moment import Moment, check_id_type
from dsu_router.trail import Trail
from dsu_serving.indexes import TextIndex

Ask = Callable[[dict[int, pb.Request]], Awaitable[list[pb.Reply]]]

_MOST_SHORTCUTS = 16_384
_NODES_PER_ID = 3  # Room in the trail at first. Few finds need it to grow.


class Found(NamedTuple):
    ids: IdColumn  # The distinct ids. Their positions in the trail are 0, 1, 2 and so on.
    keys: Ints  # Of the distinct ids.
    positions: Positions  # Of each id as it was given.
    roots: Positions  # Of each distinct id.
    trail: Trail


class _Round(NamedTuple):
    """For each shard that is asked: the positions in the trail, and what it is asked about them."""

    asked: list[Positions]
    requests: dict[int, pb.Request]


class Search:
    """A find's first steps. They depend on no moment, so a bulk write takes them while it waits."""

    def __init__(self, ids: IdColumn, shard_count: int) -> None:
        self.shard_count, self.trail = shard_count, Trail(_NODES_PER_ID * len(ids))
        self.ids: IdColumn
        if isinstance(ids, Texts):
            distinct, self.positions = _distinct(ids)
            self.ids, self.keys = distinct.texts, distinct.keys
            self.first_round = _ask_by_text(distinct, shard_count)
        else:
            self.positions = self.trail.add(ids)
            self.ids = self.keys = self.trail.nodes
            self.first_round = _ask_by_node(self.trail, self.trail.next_round(), shard_count)


async def find(
    moment: Moment, ids: IdColumn, *, weigh: bool = False, ask: Ask | None = None
) -> Found:
    check_id_type(moment.head, ids)
    search = await compute(len(ids), Search, ids, moment.head.shard_count)
    return await follow(moment, search, weigh=weigh, ask=ask)


async def follow(moment: Moment, search: Search, *, weigh: bool, ask: Ask | None) -> Found:
    """This uses the search up."""
    trail, sent, count = search.trail, search.first_round, len(search.ids)
    replies = await _send(moment, sent, weigh, ask)
    if isinstance(search.ids, Texts):
        await compute(count, trail.add, _nodes_in(sent, replies))
    await compute(count, _note, trail, sent, replies)
    while len(pending := trail.next_round()):
        sent = await compute(len(pending), _ask_by_node, trail, pending, search.shard_count)
        await compute(len(pending), _note, trail, sent, await _send(moment, sent, weigh, ask))
    roots, path_lengths, crossings = await compute(count, trail.roots, count)
    moment.around.metrics.path_length.add(path_lengths)
    moment.around.metrics.cross_shard_hops.add(crossings)
    if moment.may_be_remembered:
        _send_shortcuts(moment, trail)
    return Found(search.ids, search.keys, search.positions, roots, trail)


def _send(moment: Moment, sent: _Round, weigh: bool, ask: Ask | None) -> Awaitable[list[pb.Reply]]:
    for shard, request in sent.requests.items():
        moment.describe(request.scope, shard)
        request.find.weigh = weigh
    return (ask or moment.ask)(sent.requests)


async def nodes_of(moment: Moment, ids: IdColumn) -> Ints:
    """Equal ids get equal nodes, and others differ, even if they are unknown."""
    check_id_type(moment.head, ids)
    if not isinstance(ids, Texts):
        return ids
    if not moment.epoch:
        return _distinct(ids)[1].astype(np.int64)
    search = await compute(len(ids), Search, ids, moment.head.shard_count)
    replies = await _send(moment, search.first_round, weigh=False, ask=None)
    return _nodes_in(search.first_round, replies).take(search.positions)


async def root_ids(moment: Moment, found: Found) -> IdColumn:
    """The root of each distinct id, as an id."""
    if not isinstance(found.ids, Texts):
        return found.trail.nodes.take(found.roots)
    roots, count = found.roots.copy(), len(found.ids)
    unnamed = roots >= count
    others, places = np.unique(roots[unnamed], return_inverse=True)
    roots[unnamed] = count + places
    texts = await moment.ids_of(found.trail.nodes.take(others))
    known = Texts.join([found.ids, texts]) if isinstance(texts, Texts) else found.ids
    return hashing.take_texts(known, roots)


def _distinct(ids: Texts) -> tuple[TextIndex, Positions]:
    distinct = TextIndex(len(ids), len(ids.used_data()))
    return distinct, distinct.add(ids, hashing.keys_of(ids))


def _ask_by_text(distinct: TextIndex, shard_count: int) -> _Round:
    parts, requests = hashing.split_by_shard(distinct.keys, shard_count), {}
    for shard, part in parts.items():
        request = requests[shard] = pb.Request()
        pack_texts(request.find.texts, hashing.take_texts(distinct.texts, part))
    return _Round(list(parts.values()), requests)


def _ask_by_node(trail: Trail, pending: Positions, shard_count: int) -> _Round:
    asked, requests = [], {}
    for shard, (part, nodes) in hashing.group_by_shard(trail.nodes, pending, shard_count).items():
        request = requests[shard] = pb.Request()
        request.find.nodes = nodes.tobytes()
        asked.append(part)
    return _Round(asked, requests)


def _nodes_in(by_text: _Round, replies: list[pb.Reply]) -> Ints:
    nodes = np.empty(sum(map(len, by_text.asked)), np.int64)
    for asked, reply in zip(by_text.asked, replies, strict=True):
        nodes[asked] = np.frombuffer(reply.found.nodes, np.int64)
    return nodes


def _note(trail: Trail, sent: _Round, replies: list[pb.Reply]) -> None:
    for asked, reply in zip(sent.asked, replies, strict=True):
        trail.note(asked, reply.found)


def _send_shortcuts(moment: Moment, trail: Trail) -> None:
    """Path compression. Nobody waits for it, and losing it changes no answer."""
    nodes, roots = trail.shortcuts(min(len(trail.nodes), _MOST_SHORTCUTS))
    if not len(nodes):
        return
    for shard, part in hashing.split_by_shard(nodes, moment.head.shard_count).items():
        request = moment.request(shard)
        request.shortcuts.nodes = nodes.take(part).tobytes()
        request.shortcuts.roots = roots.take(part).tobytes()
        for link in moment.around.directory.reachable(shard):
            link.tell(request)
