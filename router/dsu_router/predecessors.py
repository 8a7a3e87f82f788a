"""The writes that another may name in `after`: those under way here, and the last large ones.

The journal is not asked. It knows that a request id was committed, but not whether this attempt
to use that id was accepted.
"""

import contextlib
from collections import OrderedDict
from collections.abc import Iterator

from dsu_proto.errors import Unavailable
from dsu_router.union import BULK_EDGES
from dsu_router.writes import Write, succeeded

_MOST_REMEMBERED = 1024

_Key = tuple[str, str]  # A namespace and a request id.


class Predecessors:
    def __init__(self) -> None:
        self._under_way: dict[_Key, Write] = {}
        self._succeeded: OrderedDict[_Key, None] = OrderedDict()

    def attach(self, name: str, write: Write, after: str) -> None:
        if earlier := self._under_way.get((name, after)):
            write.predecessor = earlier.result
        elif (name, after) not in self._succeeded:
            raise Unavailable(f"`after` is {after!r}, and this router knows of no such write")

    @contextlib.contextmanager
    def offering(self, name: str, write: Write) -> Iterator[None]:
        """Others may follow `write`, which ends with the block."""
        key = name, write.request_id
        self._under_way[key] = write
        self._succeeded.pop(key, None)
        try:
            yield
        finally:
            if self._under_way.get(key) is write:
                del self._under_way[key]
                if len(write) > BULK_EDGES and succeeded(write.result):
                    self._succeeded[key] = None
                    if len(self._succeeded) > _MOST_REMEMBERED:
                        self._succeeded.popitem(last=False)
