"""What the names of columns say: which are ids, which make a pair, and which are scores."""

import re
from collections.abc import Sequence
from itertools import product

_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[A-Z]?[^\W\dA-Z_]+|\d+")


def _set(listing: str) -> frozenset[str]:
    return frozenset(listing.split())


_SIDES = [
    tuple(pair.split("/"))
    for pair in _set(
        "source/target source/destination source/dest src/dst src/dest src/tgt from/to "
        "left/right l/r ltable/rtable start/end parent/child head/tail u/v a/b 1/2"
    )
]
_PAIR_STEMS = _set("id ids node vertex unique record rec key entity")
_OWNER_WORDS = _set(
    "email mail phone device cookie user userid account customer client person member visitor "
    "session card ip"
)
_ID_WORDS = (_PAIR_STEMS - {"unique"}) | _OWNER_WORDS | _set("identifier uuid guid")
_SCORE_WORDS = _set(
    "score probability prob similarity sim confidence label match matched duplicate prediction "
    "predicted decision weight distance rating sign"
)
_DETAIL_WORDS = _set(
    "time timestamp ts date at created updated year count value amount cost length type kind "
    "note notes comment comments remarks description reason status index unnamed"
)
_KNOWN_WORDS = (
    _ID_WORDS
    | _SCORE_WORDS
    | _DETAIL_WORDS
    | {word for pair in _SIDES for word in pair}
    | _set("is name number address unique column col component root size op operation")
)


def words(name: str) -> tuple[str, ...]:
    """Split `FromNodeId`, `from_node_id` and `FROM NODE ID` alike."""
    return tuple(word.lower() for word in _WORD.findall(name))


def is_position(key: str) -> bool:
    return re.fullmatch(r"[0-9]{1,9}", key) is not None


def positions_of(key: str, names: Sequence[str]) -> list[int]:
    """The columns with this name; failing that, with it in another case or spacing."""
    exact = [index for index, name in enumerate(names) if name == key]
    letters = "".join(words(key))
    return exact or [
        index for index, name in enumerate(names) if letters and "".join(words(name)) == letters
    ]


def is_id_name(name: str) -> bool:
    return not _ID_WORDS.isdisjoint(words(name)) and not is_detail_name(name)


def is_owner_name(name: str) -> bool:
    """Whether a column holds the ids of people or their things, and not just of rows."""
    return is_id_name(name) and not _OWNER_WORDS.isdisjoint(words(name))


def is_score_name(name: str) -> bool:
    return not _SCORE_WORDS.isdisjoint(words(name)) and "id" not in words(name)


def is_detail_name(name: str) -> bool:
    """Whether a column says something about an edge, and so is not one of its ends."""
    is_detail = not _DETAIL_WORDS.isdisjoint(words(name)) and "id" not in words(name)
    return is_detail or is_score_name(name)


def is_usual_name(cell: str) -> bool:
    """Whether a cell reads as the name of a column. A single letter says too little."""
    parts = words(cell)
    if not re.fullmatch(r"[\w #.:()/-]*", cell) or not any(len(part) > 1 for part in parts):
        return False
    if any(part.isdigit() and part not in ("1", "2") for part in parts):
        return False
    return _KNOWN_WORDS.issuperset(parts) or "id" in (parts[0], parts[-1])


def usual_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The columns named as two ends of an edge, such as src and dst, or id_l and id_r."""
    by_side: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for index, name in enumerate(names):
        # In capitals or lower case, FromNodeId has lost the marks between its words.
        parts = words(re.sub(r"(?i)(node|id)(?=id$|$)", r"_\1", name))
        stem = tuple(part for part in parts if part in _PAIR_STEMS)
        side = [part for part in parts if part not in _PAIR_STEMS]
        if len(side) == 1 and (stem or not side[0].isdigit()):
            by_side.setdefault((side[0], stem), []).append(index)
    return sorted(
        pair
        for stem, (left, right) in product({stem for _, stem in by_side}, _SIDES)
        for pair in product(by_side.get((left, stem), [])[:2], by_side.get((right, stem), [])[:2])
    )
