"""The one way this package compiles a function: lazily, outside the GIL, and cached on disk."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_SOURCES_CHECKSUM = zlib.crc32(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
)


def kernel(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Compile `function` on its first call. Kernels trust their indices: callers check them."""
    # numba notices a change to a kernel's own file, but not to the files of the kernels it calls.
    # It names cache entries after the function, so this retires them when any source changes.
    function.__qualname__ += f"_{_SOURCES_CHECKSUM:08x}"
    try:
        compiled = numba.njit(function, nogil=True, cache=True)
    except RuntimeError:  # No folder is writable, as in a read-only container.
        compiled = numba.njit(function, nogil=True)
    return cast(Callable[_Parameters, _Result], compiled)
