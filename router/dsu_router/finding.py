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
    """For each shard that is asked: the positions in the trail, and the request about them."""

    asked: list[Positions]
    requests: dict[int, pb.Request]


async def find(
    moment: Moment, ids: IdColumn, *, weigh: bool = False, ask: Ask | None = None
) -> Found:
    check_id_type(moment.head, ids)
    trail, ask, count = Trail(_NODES_PER_ID * len(ids)), ask or moment.ask, len(ids)
    if isinstance(ids, Texts):
        distinct, positions, by_text = await compute(count, _ask_by_text, moment, ids, weigh)
        replies = await ask(by_text.requests)
        await compute(count, trail.add, _nodes_in(by_text, replies))
        await compute(count, _note, trail, by_text, replies)
        ids, keys = distinct.texts, distinct.keys
    else:
        positions = await compute(count, trail.add, ids)
        ids = keys = trail.nodes
    while len(pending := trail.next_round()):
        by_node = await compute(len(pending), _ask_by_node, moment, trail, pending, weigh)
        await compute(len(pending), _note, trail, by_node, await ask(by_node.requests))
    roots, path_lengths, crossings = await compute(count, trail.roots, len(ids))
    moment.around.metrics.path_length.add(path_lengths)
    moment.around.metrics.cross_shard_hops.add(crossings)
    if moment.may_be_remembered:
        _send_shortcuts(moment, trail)
    return Found(ids, keys, positions, roots, trail)


async def nodes_of(moment: Moment, ids: IdColumn) -> Ints:
    """Equal ids get equal nodes, and others differ, even if they are unknown."""
    check_id_type(moment.head, ids)
    if not isinstance(ids, Texts):
        return ids
    if not moment.epoch:
        return _distinct(ids)[1].astype(np.int64)
    _, positions, by_text = await compute(len(ids), _ask_by_text, moment, ids, False)
    return _nodes_in(by_text, await moment.ask(by_text.requests)).take(positions)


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


def _ask_by_text(moment: Moment, ids: Texts, weigh: bool) -> tuple[TextIndex, Positions, _Round]:
    distinct, positions = _distinct(ids)
    parts, requests = hashing.split_by_shard(distinct.keys, moment.head.shard_count), {}
    for shard, part in parts.items():
        request = requests[shard] = moment.request(shard)
        request.find.weigh = weigh
        pack_texts(request.find.texts, hashing.take_texts(distinct.texts, part))
    return distinct, positions, _Round(list(parts.values()), requests)


def _ask_by_node(moment: Moment, trail: Trail, pending: Positions, weigh: bool) -> _Round:
    nodes, asked, requests = trail.nodes.take(pending), [], {}
    for shard, part in hashing.split_by_shard(nodes, moment.head.shard_count).items():
        request = requests[shard] = moment.request(shard)
        request.find.nodes, request.find.weigh = nodes.take(part).tobytes(), weigh
        asked.append(pending.take(part))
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
