"""Warns of ids that are loaded as they stand, but are probably not what the user meant."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from .errors import shown
from .lines import joined_bytes
from .options import Notify

PLACEHOLDERS = frozenset(
    spell(word)
    for word in (
        *("na", "n/a", "#n/a", "<na>", "nan", "NaN", "null", "(null)", "\\N", "none", "nil"),
        *("undefined", "unknown", "missing", "anonymous", "-", "--", "---", "?"),
        *("#ref!", "#value!", "#name?", "#div/0!", "#num!", "#null!"),
        *("[object Object]", "00000000-0000-0000-0000-000000000000"),
    )
    for spell in (str, str.upper, str.title)
)

_INVISIBLE = "\x1b\xa0\u200b\u200e\u200f\u202f\ufeff"

# Each pattern comes with bytes that any match must hold, which are far quicker to look for.
_SPELLINGS = [
    (
        r"^-?[0-9]([.,][0-9]+)?[eE]\+[0-9]+$",
        [b"+"],
        "looks like a long number that a spreadsheet has rounded, which makes different ids equal",
    ),
    (r"^-?[0-9]+\.0$", [b".0"], "looks like an integer saved as a float; the .0 is part of the id"),
    (r"[\r\n]", [b"\r", b"\n"], "holds a line end, so a stray quote may have swallowed rows"),
    (r"\s#\s", [b"#"], "seems to end in a comment, which is part of the id"),
    (r"^[ \t]|[ \t]$", [b" ", b"\t"], "starts or ends with a space, which is part of the id"),
    (
        f"[{_INVISIBLE}]",
        list({character.encode()[:1] for character in _INVISIBLE}),
        "holds an invisible character, which is part of the id",
    ),
]


class Suspects:
    """Watches one file's ids, and warns once of each placeholder and each kind of spelling."""

    def __init__(self, notify: Notify) -> None:
        self._notify = notify
        self._placeholders = set(PLACEHOLDERS)
        self._spellings = list(_SPELLINGS)

    def check(self, ids: pa.Array, place: Callable[[int], str]) -> None:
        """`place` names the file and line of a position in `ids`."""
        if ids.type != pa.string():
            return
        is_placeholder = pc.is_in(ids, pa.array(self._placeholders, pa.string()))
        for text in ids.filter(is_placeholder).unique().to_pylist():
            self._placeholders.remove(text)
            self._notify(
                f"warning: {place(pc.index(ids, text).as_py())}: the id {shown(text)} looks like a "
                "placeholder, and joins every row that has it; leave those rows out with --where, "
                "or block the id with `dsu configure`"
            )
        data = joined_bytes(ids)
        for spelling in list(self._spellings):
            pattern, signs, doubt = spelling
            if not any(sign in data for sign in signs):
                continue
            position = pc.index(pc.match_substring_regex(ids, pattern), True).as_py()
            if position >= 0:
                self._spellings.remove(spelling)
                text = ids[position].as_py()
                self._notify(f"warning: {place(position)}: the id {shown(text)} {doubt}")
