"""Open-addressing indexes that give distinct ids consecutive positions, in order of arrival.

A table entry is 0 if empty. Otherwise its low bits hold a position plus one, and the bits that
this leaves hold part of the hash, which spares most looks at other ids' keys.
"""

import asyncio
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsu_proto.columns import Bytes, Ints, Texts
from dsu_proto.hashing import table_hash
from dsu_proto.kernels import (
    Positions,
    WritableBytes,
    WritableInts,
    array_of,
    copy_bytes,
    equal_bytes,
    inline,
    kernel,
    prefetch,
)
from dsu_serving.growing import GrowingArray

Table: TypeAlias = Annotated[NDArray[np.uint32], array_of(np.uint32, writable=True)]

ABSENT = -1
MAX_ENTRIES = 3 * 2**29
_LARGE_TABLE = 2**20  # Building a smaller one again is too quick to be felt.
_AHEAD = 16  # How many items ahead a probe's memory is asked for.


class _Index:
    def __init__(self, capacity: int = 0) -> None:
        self.count = 0
        self._keys = GrowingArray(np.int64, capacity)
        self._table = _empty_table(capacity)
        self._growth: object | None = None  # Names the table that a thread is building, if wanted.

    @property
    def keys(self) -> Ints:
        return self._keys.items[: self.count]

    async def make_room(self, extra: int) -> None:
        """Prepare for more keys. The index may be used and changed meanwhile."""
        await self._keys.make_room(self.count, extra)
        old, count = self._table, self.count
        is_filling = 3 * (count + extra) > 2 * len(old)
        if is_filling and _LARGE_TABLE <= len(old) < MAX_ENTRIES and not self._growth:
            growth = self._growth = object()
            table = await asyncio.to_thread(_table_of, self.keys, len(old))
            if self._growth is growth:
                _enter(table, self.keys, count)
                self._table, self._growth = table, None

    def _reserve(self, extra: int) -> None:
        needed = self.count + extra
        self._keys.reserve(needed)
        if 4 * needed > 3 * len(self._table):
            if needed > MAX_ENTRIES:
                raise MemoryError(f"one shard holds at most {MAX_ENTRIES} ids of a namespace")
            self._table, self._growth = _table_of(self.keys, needed), None

    def _extend_keys(self, keys: Ints) -> None:
        self._reserve(len(keys))
        start, self.count = self.count, self.count + len(keys)
        self._keys.items[start : self.count] = keys
        _enter(self._table, self.keys, start)


class KeyIndex(_Index):
    def locate(self, keys: Ints) -> Positions:
        """Each key's position, or ABSENT."""
        return _find_keys(self._table, self._keys.items, self.count, keys, False)[0]

    def add(self, keys: Ints) -> Positions:
        """Each key's position, which is a new one if the key is."""
        self._reserve(len(keys))
        positions, self.count = _find_keys(self._table, self._keys.items, self.count, keys, True)
        return positions

    def extend(self, keys: Ints) -> None:
        """Append keys that are known to be distinct and new."""
        self._extend_keys(keys)

    def truncate(self, count: int) -> None:
        _remove_latest(self._table, self.keys, count)
        self.count, self._growth = count, None


class TextIndex(_Index):
    """Its keys are hashes. Look-ups compare the text, so equal hashes do no harm."""

    def __init__(self, capacity: int = 0, capacity_bytes: int = 0) -> None:
        super().__init__(capacity)
        self._offsets = GrowingArray(np.int64, capacity + 1)
        self._offsets.items[0] = 0
        self._data = GrowingArray(np.uint8, capacity_bytes)

    @property
    def texts(self) -> Texts:
        return Texts(self._offsets.items[: self.count + 1], self._data.items)

    def locate(self, texts: Texts, hashes: Ints) -> Positions:
        return self._find(texts, hashes, add=False)

    def add(self, texts: Texts, hashes: Ints) -> Positions:
        self._reserve(len(texts))
        self._reserve_text(texts)
        return self._find(texts, hashes, add=True)

    def extend(self, texts: Texts, hashes: Ints) -> None:
        """Append texts that are known to be distinct and new."""
        self._reserve_text(texts)
        data, used = texts.used_data(), self._offsets.items[self.count]
        self._data.items[used : used + len(data)] = data
        ends = texts.offsets[1:] + (used - texts.offsets[0])
        self._offsets.items[self.count + 1 : self.count + 1 + len(texts)] = ends
        self._extend_keys(hashes)

    async def make_room_for_text(self, extra: int, extra_bytes: int) -> None:
        await self._offsets.make_room(self.count + 1, extra)
        await self._data.make_room(int(self._offsets.items[self.count]), extra_bytes)
        await self.make_room(extra)

    def _reserve_text(self, texts: Texts) -> None:
        self._offsets.reserve(self.count + len(texts) + 1)
        self._data.reserve(int(self._offsets.items[self.count]) + len(texts.used_data()))

    def _find(self, texts: Texts, hashes: Ints, *, add: bool) -> Positions:
        positions, self.count = _find_texts(
            self._table, self._keys.items, self._offsets.items, self._data.items, self.count,
            hashes, texts.offsets, texts.data, add,
        )  # fmt: skip
        return positions


def _empty_table(capacity: int) -> Table:
    return np.zeros(1 << max((4 * capacity - 1) // 3, 7).bit_length(), np.uint32)


def _table_of(keys: Ints, capacity: int) -> Table:
    table = _empty_table(capacity)
    _enter(table, keys, 0)
    return table


@inline
def _start(table: Table, key: int) -> tuple[Any, Any]:
    """The first place to probe for a key, and its tag."""
    scrambled, mask = table_hash(key), len(table) - 1
    return scrambled & mask, (scrambled >> 32) & 0xFFFFFFFF & ~mask


@inline
def _next_tagged(table: Table, place: int, tag: int) -> tuple[Any, Any]:
    """The first place from here that is empty or has the tag, and its position or ABSENT."""
    mask = len(table) - 1
    while True:
        entry = np.int64(table[np.uint64(place & mask)])
        if entry == 0 or entry & ~mask == tag:
            return place & mask, (entry & mask) - 1
        place += 1


@kernel
def _enter(table: Table, keys: Ints, first: int) -> None:
    for position in range(first, len(keys)):
        if position + _AHEAD < len(keys):
            prefetch(table, _start(table, keys[position + _AHEAD])[0])
        place, tag = _start(table, keys[position])
        while table[place]:
            place = (place + 1) & (len(table) - 1)
        table[place] = tag | (position + 1)


@kernel
def _remove_latest(table: Table, keys: Ints, keep: int) -> None:
    # Last in, first out: no earlier key ever probed past a later one's place.
    for position in range(len(keys) - 1, keep - 1, -1):
        if position >= _AHEAD:
            prefetch(table, _start(table, keys[position - _AHEAD])[0])
        place, tag = _start(table, keys[position])
        while table[place] != tag | (position + 1):
            place = (place + 1) & (len(table) - 1)
        table[place] = 0


@inline
def _likely_positions(table: Table, wanted: Ints, positions: Positions) -> None:
    """Go by tags alone. This first pass lets the second ask for its memory ahead."""
    for i in range(len(wanted)):
        if i + _AHEAD < len(wanted):
            prefetch(table, _start(table, wanted[i + _AHEAD])[0])
        place, tag = _start(table, wanted[i])
        positions[i] = _next_tagged(table, place, tag)[1]


@kernel
def _find_keys(
    table: Table, keys: WritableInts, count: int, wanted: Ints, add: bool
) -> tuple[Positions, int]:
    positions = np.full(len(wanted), ABSENT, np.int32)
    if count:
        _likely_positions(table, wanted, positions)
    for i, key in enumerate(wanted):
        if i + _AHEAD < len(wanted):
            prefetch(keys, np.int64(positions[i + _AHEAD]))
            if add:
                prefetch(table, _start(table, wanted[i + _AHEAD])[0])
        if (not add) if positions[i] == ABSENT else keys[positions[i]] == key:
            continue
        place, tag = _start(table, key)
        place, position = _next_tagged(table, place, tag)
        while position != ABSENT and keys[position] != key:
            place, position = _next_tagged(table, place + 1, tag)
        if position == ABSENT and add:
            position, count = count, count + 1
            table[place], keys[position] = tag | count, key
        positions[i] = position
    return positions, count


@kernel
def _find_texts(
    table: Table,
    hashes: WritableInts,
    offsets: WritableInts,
    data: WritableBytes,
    count: int,
    wanted: Ints,
    wanted_offsets: Ints,
    wanted_data: Bytes,
    add: bool,
) -> tuple[Positions, int]:
    positions = np.full(len(wanted), ABSENT, np.int32)
    if count:
        _likely_positions(table, wanted, positions)
    for i, key in enumerate(wanted):
        if i + 2 * _AHEAD < len(wanted):
            prefetch(table, _start(table, wanted[i + _AHEAD])[0])
            prefetch(offsets, np.int64(positions[i + 2 * _AHEAD]))
            prefetch(data, offsets[max(positions[i + _AHEAD], 0)])
        start, stop = wanted_offsets[i], wanted_offsets[i + 1]
        place, tag = _start(table, key)
        place, position = _next_tagged(table, place, tag)
        while position != ABSENT and not (
            offsets[position + 1] - offsets[position] == stop - start
            and equal_bytes(data, offsets[position], wanted_data, start, stop - start)
        ):
            place, position = _next_tagged(table, place + 1, tag)
        if position == ABSENT and add:
            position, count = count, count + 1
            table[place], hashes[position] = tag | count, key
            offsets[count] = offsets[position] + stop - start
            copy_bytes(data, offsets[position], wanted_data, start, stop - start)
        positions[i] = position
    return positions, count
