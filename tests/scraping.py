"""Reading a server's metrics page."""

from urllib.request import ProxyHandler, build_opener

from prometheus_client.parser import text_string_to_metric_families


def samples(node):
    with build_opener(ProxyHandler({})).open(node.metrics_url, timeout=30) as page:
        families = text_string_to_metric_families(page.read().decode())
        return [sample for family in families for sample in family.samples]


def metric(nodes, name, **labels):
    """The sum of a metric's matching samples over some nodes."""
    return sum(
        sample.value
        for node in nodes
        for sample in samples(node)
        if sample.name == name and labels.items() <= sample.labels.items()
    )


def nodes_of(cluster, role, shard=None):
    return [node for node in cluster.nodes if node.role == role and shard in (None, node.shard)]
