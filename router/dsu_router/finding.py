"""Following ids to their roots across shards, in rounds: one message per shard, all at once."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

import numpy as np

from dsu_proto import hashing
from dsu_proto.columns import IdColumn, Ints, Texts, pack_texts
from dsu_proto.internal.v1 import shard_pb2 as pb
from dsu_proto.kernels import Positions
from dsu_router.moment import Moment, check_id_type
from dsu_router.trail import Trail
from dsu_serving.indexes import TextIndex

Ask = Callable[[dict[int, pb.Request]], Awaitable[list[pb.Reply]]]

_MOST_SHORTCUTS = 16_384


class Found(NamedTuple):
    ids: IdColumn  # The distinct ids. Their positions in the trail are 0, 1, 2 and so on.
    keys: Ints  # Of the distinct ids.
    positions: Positions  # Of each id as it was given.
    roots: Positions  # Of each distinct id.
    trail: Trail


async def find(
    moment: Moment, ids: IdColumn, *, weigh: bool = False, ask: Ask | None = None
) -> Found:
    check_id_type(moment.head, ids)
    trail, ask = Trail(len(ids) * 3 // 2), ask or moment.ask
    if isinstance(ids, Texts):
        distinct = TextIndex(len(ids), len(ids.used_data()))
        positions = distinct.add(ids, hashing.keys_of(ids))
        nodes, answers = await _ask_by_text(moment, distinct, ask, weigh=weigh)
        trail.add(nodes)
        for asked, answer in answers:
            trail.note(asked, answer)
        ids, keys = distinct.texts, distinct.keys
    else:
        positions = trail.add(ids)
        ids = keys = trail.nodes
    while len(pending := trail.next_round()):
        nodes = trail.nodes.take(pending)
        parts, requests = hashing.split_by_shard(nodes, moment.head.shard_count), {}
        for shard, part in parts.items():
            request = requests[shard] = moment.request(shard)
            request.find.nodes, request.find.weigh = nodes.take(part).tobytes(), weigh
        for part, reply in zip(parts.values(), await ask(requests), strict=True):
            trail.note(pending.take(part), reply.found)
    metrics = moment.around.metrics
    roots = trail.roots(len(ids), metrics.path_length.tally, metrics.cross_shard_hops.tally)
    if moment.is_present:
        _send_shortcuts(moment, trail)
    return Found(ids, keys, positions, roots, trail)


async def nodes_of(moment: Moment, ids: IdColumn) -> Ints:
    """Equal ids get equal nodes, and others differ, even if they are unknown."""
    check_id_type(moment.head, ids)
    if not isinstance(ids, Texts):
        return ids
    distinct = TextIndex(len(ids), len(ids.used_data()))
    positions = distinct.add(ids, hashing.keys_of(ids))
    if not moment.epoch:
        return positions.astype(np.int64)
    nodes, _ = await _ask_by_text(moment, distinct, moment.ask, weigh=False)
    return nodes.take(positions)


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


async def _ask_by_text(
    moment: Moment, distinct: TextIndex, ask: Ask, *, weigh: bool
) -> tuple[Ints, list[tuple[Positions, pb.Found]]]:
    parts, requests = hashing.split_by_shard(distinct.keys, moment.head.shard_count), {}
    for shard, part in parts.items():
        request = requests[shard] = moment.request(shard)
        request.find.weigh = weigh
        pack_texts(request.find.texts, hashing.take_texts(distinct.texts, part))
    replies = await ask(requests)
    answers = [(part, reply.found) for part, reply in zip(parts.values(), replies, strict=True)]
    nodes = np.empty(distinct.count, np.int64)
    for part, answer in answers:
        nodes[part] = np.frombuffer(answer.nodes, np.int64)
    return nodes, answers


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
