"""The tickets that a write may name in `after`: of writes under way here, or lately successful.

A request id would not do. An earlier call may have committed other edges under it.
"""

import contextlib
from collections import OrderedDict
from collections.abc import Iterator

from dsu_proto.errors import Unavailable
from dsu_router.writes import Write, succeeded

_MOST_REMEMBERED = 1024

_Key = tuple[str, int]  # A namespace and a ticket.


class Predecessors:
    def __init__(self) -> None:
        self._under_way: dict[_Key, Write] = {}
        self._succeeded: OrderedDict[_Key, None] = OrderedDict()

    def attach(self, name: str, write: Write, after: int) -> None:
        if earlier := self._under_way.get((name, after)):
            write.predecessor = earlier.result
        elif (name, after) not in self._succeeded:
            raise Unavailable(f"`after` is {after}, and this router knows of no such write")

    @contextlib.contextmanager
    def offering(self, name: str, write: Write, ticket: int) -> Iterator[None]:
        """Others may follow `write`, which ends with the block."""
        key = name, ticket
        if ticket:
            self._under_way[key] = write
        try:
            yield
        finally:
            if self._under_way.get(key) is write:
                del self._under_way[key]
                if succeeded(write.result):
                    self._succeeded[key] = None
                    if len(self._succeeded) > _MOST_REMEMBERED:
                        self._succeeded.popitem(last=False)
