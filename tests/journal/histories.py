"""Seeded histories with guards and rollbacks, written to a cluster and to the model alike."""

import random

from tests.comparing import (
    ID_MAKERS,
    assert_same_components,
    assert_same_feed,
    assert_same_history,
    union_both,
)
from tests.model import Model
from tests.scraping import metric, nodes_of
from tests.waiting import wait_until


class History:
    def __init__(self, namespace, kind, seed=0, id_count=200):
        self.namespace, self.rng, self.model = namespace, random.Random(seed), Model()
        self.ids = list(map(ID_MAKERS[kind], range(id_count)))

    def write(self, cluster, count=30):
        pairs = [tuple(self.rng.choices(self.ids, k=2)) for _ in range(count)]
        with cluster.client(namespace=self.namespace) as dsu:
            union_both(dsu, self.model, pairs)

    def roll_back(self, cluster, to):
        with cluster.client(namespace=self.namespace) as dsu:
            dsu.rollback(to)
        self.model.rollback(to)

    def write_everything(self, cluster):
        self.write(cluster, 60)
        self.model.max_component_size, self.model.blocked_ids = 8, set(self.ids[:3])
        with cluster.client(namespace=self.namespace) as dsu:
            dsu.configure(max_component_size=8, blocked_ids=self.ids[:3])
        self.write(cluster)
        self.roll_back(cluster, 70)
        self.write(cluster, 100)
        assert any(entry.refused for entry in self.model.entries)

    def check(self, cluster):
        with cluster.client(namespace=self.namespace) as dsu:
            assert_same_components(dsu, self.model, self.ids, self.rng)
            assert_same_history(dsu, self.model, self.ids, self.rng)
            assert_same_feed(dsu, self.model)
            few, routers = self.ids[:60], nodes_of(cluster, "router")
            hits = metric(routers, "dsu_cache_hits_total")

            def came_from_the_cache():
                assert dsu.find_many(few).tolist() == list(map(self.model.now.find, few))
                return metric(routers, "dsu_cache_hits_total") > hits

            wait_until(came_from_the_cache)
