"""When two ids met: at the latest link on the path between them. Epochs grow towards roots."""

import numpy as np

from dsu_proto import hashing
from dsu_proto.columns import IdColumn, Ints, join_ids
from dsu_proto.kernels import Positions, kernel
from dsu_router.finding import nodes_of
from dsu_router.moment import Moment
from dsu_serving.indexes import KeyIndex

NEVER = -1


async def connected_since(moment: Moment, a: IdColumn, b: IdColumn) -> Ints:
    nodes = await nodes_of(moment, join_ids([a, b]))
    met = KeyIndex(2 * len(nodes))
    positions, asked = met.add(nodes), 0
    ups, epochs = [positions[:0]], [nodes[:0]]
    while asked < met.count:
        frontier, asked = met.keys[asked:].copy(), met.count
        parents, linked = await true_parents(moment, frontier)
        ups.append(met.add(parents))
        epochs.append(linked)
    first, second = positions[: len(a)], positions[len(a) :]
    return _meetings(np.concatenate(ups), np.concatenate(epochs), first, second)


async def true_parents(moment: Moment, nodes: Ints) -> tuple[Ints, Ints]:
    """Each node's parent, shortcuts aside, and that link's epoch; for a root, itself and NEVER."""
    parents, epochs = nodes.copy(), np.full(len(nodes), NEVER)
    if not moment.epoch:
        return parents, epochs
    parts, requests = hashing.split_by_shard(nodes, moment.head.shard_count), {}
    for shard, part in parts.items():
        requests[shard] = moment.request(shard)
        requests[shard].parents.nodes = nodes.take(part).tobytes()
    for part, reply in zip(parts.values(), await moment.ask(requests), strict=True):
        parents[part] = np.frombuffer(reply.rows.nodes, np.int64)
        epochs[part] = np.frombuffer(reply.rows.numbers, np.int64)
    return parents, epochs


@kernel
def _meetings(ups: Positions, epochs: Ints, first: Positions, second: Positions) -> Ints:
    meetings = np.zeros(len(first), np.int64)
    for pair in range(len(first)):
        x, y = first[pair], second[pair]
        while x != y and meetings[pair] != NEVER:
            # Take the earlier link. The last one taken joined them.
            if epochs[x] == NEVER or NEVER != epochs[y] < epochs[x]:
                x, y = y, x
            meetings[pair], x = epochs[x], ups[x]
    return meetings
