"""Connected components of a Spark frame of edges. Needs the `spark` extra.

Each partition is first contracted to stars by the in-process kernels. Then, in each round, every
id takes the name of whichever of itself and its neighbours hashes lowest. Ids that take one name
are connected, and a round is expected to leave at most three quarters of the linked ids, so the
rounds number O(log n) whatever the graph's diameter. Once few enough links remain the driver
solves them, and the renamings are unwound, latest first.
"""

import logging
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dsu_algorithms._checks import checked_count
from dsu_algorithms._disjoint_set import DisjointSet

try:
    from pyspark.sql import DataFrame, functions, types
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "dsu_algorithms.spark needs PySpark: install the `spark` extra", name=error.name
    ) from error

__all__ = ["connected_components"]

_log = logging.getLogger(__name__)

_EDGES_PER_CONTRACTION = 2_000_000  # Bounds a Python worker's memory, whatever a partition's size.


def connected_components(
    edges: DataFrame,
    src: str = "src",
    dst: str = "dst",
    *,
    max_driver_edges: int = 1_000_000,
    reliable_checkpoints: bool = False,
) -> DataFrame:
    """Return a frame (id, component) with a row per id; `component` is its smallest member.

    The columns `src` and `dst` are both integers or both strings, without nulls. The driver
    collects at most `max_driver_edges` edges. Rounds are kept on the executors, or with
    `reliable_checkpoints` in Spark's checkpoint folder, where they outlive a lost executor.
    """
    max_driver_edges = checked_count(max_driver_edges, "max_driver_edges")
    stars = _materialize(_contract(_typed_edges(edges, src, dst)), reliable_checkpoints)
    if not stars.where("id IS NULL").isEmpty():
        raise ValueError(f"column {src!r} or {dst!r} holds a null, which is not an id")

    renamings = [stars.select("id", functions.col("id").alias("name")).distinct()]
    links = stars.where("id != name")
    while (link_count := links.count()) > max_driver_edges:
        _log.info("shuffle round %d starts with %d links", len(renamings), link_count)
        renaming = _materialize(_choose_names(links, salt=len(renamings)), reliable_checkpoints)
        renamed = _rename(_rename(links, "name", renaming), "id", renaming).where("id != name")
        links = _materialize(_contract(renamed).where("id != name"), reliable_checkpoints)
        renamings.append(renaming)

    _log.info("the driver finishes with %d links", link_count)
    names = edges.sparkSession.createDataFrame(_stars(links.toArrow()), links.schema)
    for renaming in reversed(renamings):
        names = _materialize(_rename(renaming, "name", names), reliable_checkpoints)
    smallest = names.groupBy("name").agg(functions.min("id").alias("component"))
    return names.join(smallest.hint("merge"), "name").select("id", "component")


def _typed_edges(edges: DataFrame, src: str, dst: str) -> DataFrame:
    ends = edges.select(src, dst).toDF("id", "name")
    column_types = [field.dataType for field in ends.schema]
    for accepted, common in ((types.IntegralType, "long"), (types.StringType, "string")):
        if all(isinstance(column_type, accepted) for column_type in column_types):
            return ends.select([ends[column].cast(common) for column in ends.columns])
    found = " and ".join(column_type.simpleString() for column_type in column_types)
    raise ValueError(f"columns {src!r} and {dst!r} must both be integers or strings, not {found}")


def _choose_names(links: DataFrame, salt: int) -> DataFrame:
    """Name each linked id after the lowest-hashing of itself and its neighbours."""
    offers = (
        links.select(functions.array("id", "name").alias("ends"))
        .withColumn("id", functions.explode("ends"))
        .withColumn("name", functions.explode("ends"))
    )
    rank = functions.xxhash64(functions.lit(salt), "name")
    return offers.groupBy("id").agg(functions.min_by("name", rank).alias("name"))


def _rename(frame: DataFrame, column: str, renaming: DataFrame) -> DataFrame:
    """Replace the values in `column` that `renaming` has a row for."""
    # The hint rules out a broadcast join, which would pass a whole side through the driver.
    lookup = renaming.toDF(column, "new_name").hint("merge")
    renamed = frame.join(lookup, column, "left")
    return renamed.withColumn(column, functions.coalesce("new_name", column)).select("id", "name")


def _materialize(frame: DataFrame, reliably: bool) -> DataFrame:
    """Compute `frame` and cut its lineage, so that plans do not grow from round to round."""
    # A checkpoint inherits its plan's size estimate, which joins multiply until the arithmetic
    # alone stalls the driver. Caching first replaces the estimate with the real size.
    frame.persist()
    try:
        frame.count()
        return frame.checkpoint() if reliably else frame.localCheckpoint()
    finally:
        frame.unpersist()


def _contract(links: DataFrame) -> DataFrame:
    id_type = links.schema["id"].dataType.simpleString()
    return links.mapInArrow(_contract_partition, f"id {id_type}, name {id_type}")


def _contract_partition(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    held: list[pa.RecordBatch] = []
    held_edges = 0
    for batch in batches:
        held.append(batch)
        held_edges += len(batch)
        if held_edges >= _EDGES_PER_CONTRACTION:
            yield from _stars(pa.Table.from_batches(held)).to_batches()
            held, held_edges = [], 0
    if held:
        yield from _stars(pa.Table.from_batches(held)).to_batches()


def _stars(links: pa.Table) -> pa.Table:
    """Return a row (id, name) for each id in `links`, where `name` is its component's root."""
    ends = pa.chunked_array(links["id"].chunks + links["name"].chunks, links["id"].type)
    encoded = pc.dictionary_encode(ends.combine_chunks(), null_encoding="encode")
    ids = encoded.dictionary
    components = DisjointSet(len(ids))
    components.union_many(encoded.indices.to_numpy().reshape(2, -1).T)
    return pa.table({"id": ids, "name": ids.take(components.find_many(np.arange(len(ids))))})
