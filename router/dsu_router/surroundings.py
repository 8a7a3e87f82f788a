"""Everything outside the router's own logic, as that logic sees it."""

from collections.abc import Callable

from dsu_journal import Cluster, Journal
from dsu_router.directory import Directory
from dsu_router.heads import Heads
from dsu_router.link import Dial
from dsu_router.metrics import RouterMetrics
from dsu_serving.background import Background


class Surroundings:
    def __init__(
        self, journal: Journal, cluster: Cluster, dial: Dial, new_token: Callable[[], int]
    ) -> None:
        self.journal = journal
        self.cluster = cluster  # As last read.
        self.new_token = new_token
        self.directory = Directory(journal, dial)
        self.heads = Heads(journal, new_token)
        self.metrics = RouterMetrics(self.heads, self.directory)
        self.background = Background()
