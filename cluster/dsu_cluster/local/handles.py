"""Open files whose closing is a signal to other processes: locks, and the watchdog's pipe.

The kernel closes them when this process dies. A forked child would keep them open, and with them
the locks and the nodes, so it closes its copies at once.
"""

import fcntl
import io
import os
import weakref
from pathlib import Path

_handles: weakref.WeakSet[io.FileIO] = weakref.WeakSet()


def _close_inherited() -> None:
    for handle in _handles:
        handle.close()


os.register_at_fork(after_in_child=_close_inherited)


def open_handle(file: Path | int) -> io.FileIO:
    handle = io.FileIO(file, "a")
    _handles.add(handle)
    return handle


def lock(path: Path, *, shared: bool = False, wait: bool = True) -> io.FileIO:
    """Hold a lock until the result is closed. Without `wait`, raise BlockingIOError if taken."""
    handle = open_handle(path)
    mode = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    try:
        fcntl.flock(handle, mode if wait else mode | fcntl.LOCK_NB)
    except BaseException:
        handle.close()
        raise
    return handle
