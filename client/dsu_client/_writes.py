"""The operations that add edges and ids."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

import numpy as np

from dsu_client._arguments import IdLike, checked_id, checked_pair, request_id_or_new
from dsu_client._calls import Call, Plan, Scope
from dsu_client._pieces import Many, id_pieces, pair_pieces
from dsu_client._pipeline import in_order
from dsu_client._python_input import Columns
from dsu_client._results import AddBatchResult, AddResult, BatchResult, UnionResult
from dsu_client._wire import one_id, write_columns
from dsu_proto.columns import read_flags
from dsu_proto.errors import DsuError, OutcomeUnknown
from dsu_proto.v1 import dsu_pb2 as pb


def union(
    scope: Scope,
    a: IdLike,
    b: IdLike,
    *,
    request_id: str | None = None,
    timeout: float | None = None,
) -> Plan[UnionResult]:
    """Join the components of a and b. The result is true if they were apart until now."""
    a, b = checked_pair(a, b)
    request = pb.UnionRequest(
        namespace=scope.namespace,
        a=one_id(a),
        b=one_id(b),
        request_id=request_id_or_new(request_id),
    )
    response = yield Call(request, scope.seconds(timeout), writes=True)
    return UnionResult(response.merged[0], response.refused[0], response.epoch)


def union_many(
    scope: Scope, pairs: Many, *, request_id: str | None = None, timeout: float | None = None
) -> Plan[BatchResult]:
    """Join each pair, in order. Large input goes as consecutive atomic pieces."""
    responses = yield from _write(scope, pb.UnionRequest, pair_pieces(pairs), request_id, timeout)
    return BatchResult(
        merged=np.concatenate([read_flags(response.merged) for response in responses]),
        refused=np.concatenate([read_flags(response.refused) for response in responses]),
        epoch=responses[-1].epoch,
    )


def add(
    scope: Scope, id: IdLike, *, request_id: str | None = None, timeout: float | None = None
) -> Plan[AddResult]:
    """Record an id that may have no edge."""
    request = pb.AddRequest(
        namespace=scope.namespace,
        ids=one_id(checked_id(id)),
        request_id=request_id_or_new(request_id),
    )
    response = yield Call(request, scope.seconds(timeout), writes=True)
    return AddResult(response.refused[0], response.epoch)


def add_many(
    scope: Scope, ids: Many, *, request_id: str | None = None, timeout: float | None = None
) -> Plan[AddBatchResult]:
    """Record ids that may have no edge. Large input goes as consecutive atomic pieces."""
    responses = yield from _write(scope, pb.AddRequest, id_pieces(ids), request_id, timeout)
    refused = np.concatenate([read_flags(response.refused) for response in responses])
    return AddBatchResult(refused, responses[-1].epoch)


def _write(
    scope: Scope,
    kind: type[pb.UnionRequest | pb.AddRequest],
    pieces: Iterator[Columns],
    request_id: str | None,
    timeout: float | None,
) -> Plan[list[Any]]:
    request_id = request_id_or_new(request_id)
    timeout_seconds = scope.seconds(timeout)
    responses: list[Any] = []
    sizes = []

    def calls() -> Iterator[Call]:
        for index, piece in enumerate(pieces):
            request = kind(namespace=scope.namespace, request_id=_piece_id(request_id, index))
            write_columns(request, piece)
            sizes.append(len(piece[0]))
            yield Call(request, timeout_seconds, writes=True)

    try:
        yield from in_order(calls(), responses)
    except BaseException as error:
        committed = sum(sizes[: len(responses)])
        unit = "edges" if kind is pb.UnionRequest else "ids"
        progress = f"the first {committed} {unit} were committed"
        if isinstance(error, DsuError):
            error.committed = committed
            if committed:
                error.args = (f"{error}; {progress}",)
        elif committed:  # The caller's iterator failed, or the caller was interrupted.
            error.add_note(progress)
        if isinstance(error, OutcomeUnknown):
            error.request_id = request_id
        raise
    return responses


def _piece_id(request_id: str, index: int) -> str:
    """Hashed, so that it is short enough, and is not an id that a caller would choose."""
    return f"{sha256(request_id.encode()).hexdigest()}/{index}" if index else request_id
