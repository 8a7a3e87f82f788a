"""Ids, edges and times, between messages and the forms that callers use."""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dsu_client._results import Edge, Id, Stats
from dsu_proto.columns import IdColumn, Texts, read_ids, read_numbers, write_ids
from dsu_proto.v1 import dsu_pb2 as pb

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def one_id(id: Id) -> pb.Ids:
    return pb.Ids(texts=(id,)) if isinstance(id, str) else pb.Ids(ints=(id,))


def write_columns(request: Any, columns: tuple[IdColumn, ...]) -> None:
    """Fill a request's `ids`, or its `a` and `b`."""
    fields = (request.ids,) if len(columns) == 1 else (request.a, request.b)
    for field, column in zip(fields, columns, strict=True):
        write_ids(field, column)


def id_list(ids: pb.Ids) -> list[Any]:
    if ids.HasField("packed_texts") and isinstance(column := read_ids(ids), Texts):
        return _strings(column)
    return ids.ints[:] or ids.texts[:]


def id_array(ids: pb.Ids) -> NDArray[Any]:
    column = read_ids(ids)
    return np.array(_strings(column), object) if isinstance(column, Texts) else column


def _strings(texts: Texts) -> list[str]:
    data = texts.used_data()
    if not data.all():
        return texts.tolist()
    # No id holds a NUL, so it can separate them, and one `split` makes every string.
    return np.insert(data, texts.offsets[1:-1], 0).tobytes().decode().split("\0")


def edge_list(edges: pb.Edges) -> list[Edge]:
    columns = id_list(edges.a), id_list(edges.b), edges.epochs, edges.times_microseconds
    return [
        Edge(a, b, epoch, UNIX_EPOCH + timedelta(microseconds=time), service or None)
        for a, b, epoch, time, service in zip(*columns, edges.services, strict=True)
    ]


def stats_from(message: pb.StatsResponse) -> Stats:
    return Stats(message.ids, message.components, message.largest, message.epoch, message.refused)


def record_batch(response: pb.ExportResponse) -> pa.RecordBatch:
    id_type = pa.string() if response.id_type == pb.ID_TYPE_STR else pa.int64()
    id_columns = response.ids, response.components, response.roots
    arrays = [_arrow_array(read_ids(ids), id_type) for ids in id_columns]
    arrays.append(_arrow_array(read_numbers(response.sizes), pa.int64()))
    schema = pa.schema(
        [("id", id_type), ("component", id_type), ("root", id_type), ("size", pa.int64())],
        metadata={"epoch": str(response.epoch)},
    )
    return pa.RecordBatch.from_arrays(arrays, schema=schema)


def _arrow_array(column: IdColumn, kind: pa.DataType) -> pa.Array:
    """Built from buffers, since `pa.array` would import pandas."""
    if not len(column):
        return pa.nulls(0, kind)
    # A message is under 2 GiB, so 32-bit offsets are enough.
    parts = (
        (column.offsets.astype(np.int32), column.data) if isinstance(column, Texts) else [column]
    )
    return pa.Array.from_buffers(kind, len(column), [None, *map(pa.py_buffer, parts)])
