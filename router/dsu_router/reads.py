"""Reads that follow ids to their roots. They take no locks."""

import numpy as np

from dsu_proto import hashing
from dsu_proto.columns import Bools, IdColumn, Ints, Texts, join_ids
from dsu_router.cache import RootCache, from_bytes
from dsu_router.finding import find, nodes_of, root_ids
from dsu_router.moment import Moment, check_id_type


def _is_trivial(moment: Moment, ids: IdColumn) -> bool:
    """At epoch 0 every id is unknown, and there may be no namespace to ask about."""
    check_id_type(moment.head, ids)
    return not (moment.epoch and len(ids))


async def roots(moment: Moment, ids: IdColumn, cache: RootCache | None) -> IdColumn:
    if _is_trivial(moment, ids):
        return ids
    if cache and cache.suits(moment, ids):
        return from_bytes(await cache.roots(moment, ids), strings=isinstance(ids, Texts))
    found = await find(moment, ids)
    return hashing.take_ids(await root_ids(moment, found), found.positions)


async def connected(moment: Moment, a: IdColumn, b: IdColumn, cache: RootCache | None) -> Bools:
    ids, count = join_ids([a, b]), len(a)
    ends: np.ndarray[tuple[int, ...], np.dtype[np.integer]]
    if _is_trivial(moment, ids):
        ends = await nodes_of(moment, ids)
    elif cache and cache.suits(moment, ids):
        cached = await cache.roots(moment, ids)
        return np.array([cached[i] == cached[count + i] for i in range(count)])
    else:
        found = await find(moment, ids)
        ends = found.roots.take(found.positions)
    return np.equal(ends[:count], ends[count:])


async def known_sizes(moment: Moment, ids: IdColumn) -> Ints:
    """The size of each id's component, and 0 for an unknown id."""
    if _is_trivial(moment, ids):
        return np.zeros(len(ids), np.int64)
    found = await find(moment, ids, weigh=True)
    return found.trail.sizes.take(found.roots).take(found.positions)
