"""An array that grows without being copied, where the system allows."""

import contextlib
import mmap
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_HUGE_PAGE_BYTES = 2 * 2**20


class GrowingArray:
    """Spare room costs no memory until it is written. Keep no view of `items` across `reserve`."""

    __slots__ = ("_pages", "items")

    def __init__(self, dtype: DTypeLike, capacity: int = 0) -> None:
        self.items: NDArray[Any] = np.empty(capacity, dtype)
        self._pages: mmap.mmap | None = None

    def reserve(self, count: int) -> None:
        if count <= len(self.items):
            return
        dtype, capacity = self.items.dtype, max(count, 2 * len(self.items), 16)
        size = capacity * dtype.itemsize
        if size >= _HUGE_PAGE_BYTES:
            size += -size % _HUGE_PAGE_BYTES
            if self._pages is not None and self._remap(self._pages, size):
                return
            self._pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
            with contextlib.suppress(AttributeError, OSError):
                self._pages.madvise(mmap.MADV_HUGEPAGE)
            grown = np.frombuffer(self._pages, dtype, size // dtype.itemsize)
        else:
            grown = np.empty(capacity, dtype)
        grown.view(np.uint8)[: self.items.nbytes] = self.items.view(np.uint8)
        self.items = grown

    def make_room(self, used: int, extra: int) -> None:
        """Reserve, and take the pages now: on a virtual machine that is the slow part."""
        self.reserve(used + extra)
        self.items[used : used + extra].view(np.uint8)[:: mmap.PAGESIZE] = 0

    def _remap(self, pages: mmap.mmap, size: int) -> bool:
        dtype = self.items.dtype
        del self.items  # A map cannot be resized while an array looks at it.
        with contextlib.suppress(BufferError, OSError, SystemError):  # Only Linux can.
            pages.resize(size)
        self.items = np.frombuffer(pages, dtype, len(pages) // dtype.itemsize)
        return len(pages) == size
