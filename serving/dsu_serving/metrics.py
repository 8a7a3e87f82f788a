"""Prometheus pieces that the library lacks."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from prometheus_client import CollectorRegistry
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from dsu_proto.columns import Ints
from dsu_proto.steps import MAX_HOPS

# The library's own start at 5 ms, which is slower than most calls.
LATENCY_BUCKETS = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10)

_COUNT_BOUNDS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 32)


class CountHistogram(Collector):
    """A histogram of counts of hops, fed in bulk."""

    def __init__(self, name: str, description: str, registry: CollectorRegistry) -> None:
        self._name, self._description = name, description
        self._tally: Ints = np.zeros(MAX_HOPS + 1, np.int64)
        registry.register(self)

    def add(self, tally: Ints) -> None:
        """`tally[n]` is how often n was seen."""
        self._tally += tally

    def collect(self) -> Iterator[Metric]:
        tally = self._tally.copy()
        at_most = tally.cumsum()
        buckets = [(str(float(bound)), float(at_most[bound])) for bound in _COUNT_BOUNDS]
        yield HistogramMetricFamily(
            self._name,
            self._description,
            buckets=[*buckets, ("+Inf", float(at_most[-1]))],
            sum_value=float(tally @ np.arange(len(tally))),
        )


class LabelledGauge(Collector):
    """A gauge that the scraping thread reads, so that labels come and go by themselves."""

    def __init__(
        self,
        name: str,
        description: str,
        label: str,
        read: Callable[[], Iterable[tuple[str, float]]],
        registry: CollectorRegistry,
    ) -> None:
        self._name, self._description, self._label, self._read = name, description, label, read
        registry.register(self)

    def collect(self) -> Iterator[Metric]:
        family = GaugeMetricFamily(self._name, self._description, labels=[self._label])
        for label, value in self._read():
            family.add_metric([label], value)
        yield family
