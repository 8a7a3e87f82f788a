"""Turns text in any encoding into UTF-8.

Bytes that cannot be decoded become NUL, which no row may hold. So they spoil their own row only,
and two ids never become equal through a replacement character.
"""

import codecs
import re

from .errors import FileError, shown
from .options import Notify
from .source import Source

_AS_NUL = "dsu-as-nul"
codecs.register_error(_AS_NUL, lambda error: ("\0", error.end))

_MARKS = [
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
]
_UTF8_SEQUENCE = re.compile(
    rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
)
_WINDOWS = "Windows-1252"


class Decoder:
    """Decodes a declared encoding as it streams, and settles an undeclared one when it shows."""

    def __init__(self, source: Source, encoding: str | None, notify: Notify) -> None:
        self._source = source
        self._notify = notify
        self._encoding = encoding or _declared_encoding(source.head)
        self._declared = None
        if self._encoding:
            try:
                b"\n".decode(self._encoding, _AS_NUL)  # Refuses codecs such as "hex", too.
                self._declared = codecs.getincrementaldecoder(self._encoding)(_AS_NUL)
            except (LookupError, ValueError):
                raise FileError(f"--encoding: {shown(self._encoding)} is not known") from None

    @property
    def encoding(self) -> str:
        return self._encoding or "UTF-8"

    def decode_chunk(self, chunk: bytes, is_last: bool) -> bytes:
        """The first step, which makes line ends recognisable. A chunk may end anywhere."""
        if self._declared is None:
            return chunk
        try:
            return self._declared.decode(chunk, is_last).encode(errors=_AS_NUL)
        except UnicodeError as error:
            raise FileError(f"{self._source.name}: is not {self.encoding}: {error}") from error

    def decode_lines(self, lines: bytes) -> bytes:
        """The second step, for a file that declares nothing. It takes whole lines."""
        if self._declared is not None or lines.isascii():
            return lines
        if self._encoding is None:
            self._encoding = "UTF-8" if _UTF8_SEQUENCE.search(lines) else _WINDOWS
            if self._encoding == _WINDOWS:
                self._notify(
                    f"{self._source.name}: is not UTF-8, so it is read as {_WINDOWS}; "
                    "--encoding names another code page"
                )
        if self._encoding == _WINDOWS:
            # UTF-8 further down would give one id two spellings.
            lines = _UTF8_SEQUENCE.sub(b"\0", lines)
        return lines.decode(self._encoding, _AS_NUL).encode()


def _declared_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 with no mark still shows, by the zero half of each ASCII character.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 8, 8 * min(even, odd), 1):
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None
