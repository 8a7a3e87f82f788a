"""One caller's edges on their way to a commit, and the receipt that answers a retry of them."""

import asyncio
from typing import NamedTuple

import numpy as np

from dsu_journal import Receipt
from dsu_proto import hashing
from dsu_proto.columns import Bools, Bytes, IdColumn, Texts
from dsu_proto.errors import DsuError, InvalidArgument, OutcomeUnknown
from dsu_proto.internal.v1 import journal_pb2
from dsu_proto.runs import MERGED, REFUSED


class Written(NamedTuple):
    merged: Bools
    refused: Bools
    epoch: int


class Write:
    def __init__(self, first: IdColumn, second: IdColumn, request_id: str, service: str) -> None:
        self.first, self.second, self.request_id, self.service = first, second, request_id, service
        self.fingerprint = fingerprint(*_contents(first), *_contents(second))
        self.result: asyncio.Future[Written] = asyncio.get_running_loop().create_future()
        self.may_have_committed = False
        self.predecessor: asyncio.Future[Written] | None = None  # The result that it depends on.

    def __len__(self) -> int:
        return len(self.first)

    @property
    def text_bytes(self) -> int:
        return sum(len(ids.data) for ids in (self.first, self.second) if isinstance(ids, Texts))

    def receipt(self, namespace: int, flags: Bytes, end: int) -> Receipt:
        bits = np.packbits(np.concatenate((flags & MERGED, flags & REFUSED))).tobytes()
        return make_receipt(receipt_key(namespace, self.request_id), end, self.fingerprint, bits)

    def finish(self, receipt: Receipt) -> None:
        try:
            bits = receipt_result(receipt, self.fingerprint, self.request_id)
        except InvalidArgument as error:
            self.may_have_committed = False  # The request id's one effect was another's.
            self.fail(error)
            return
        flags = np.unpackbits(np.frombuffer(bits, np.uint8), count=2 * len(self)).view(np.bool_)
        if not self.result.done():
            self.result.set_result(Written(flags[: len(self)], flags[len(self) :], receipt.epoch))

    def fail(self, error: DsuError) -> None:
        if not self.result.done():
            self.result.set_exception(self.explain(error))

    def explain(self, error: DsuError) -> DsuError:
        return uncertain(error, self.request_id) if self.may_have_committed else error


def succeeded(result: asyncio.Future[Written]) -> bool:
    return result.done() and not result.cancelled() and not result.exception()


def uncertain(error: DsuError, request_id: str) -> OutcomeUnknown:
    return OutcomeUnknown(f"the write may have happened; {error}", request_id)


def receipt_key(namespace: int, request_id: str) -> bytes:
    return namespace.to_bytes(8, "big") + request_id.encode()


def make_receipt(key: bytes, end: int, request_fingerprint: int, result: bytes) -> Receipt:
    body = journal_pb2.Receipt(fingerprint=request_fingerprint, result=result)
    return Receipt(key, end, body.SerializeToString())


def receipt_result(receipt: Receipt, request_fingerprint: int, request_id: str) -> bytes:
    body = journal_pb2.Receipt.FromString(receipt.body)
    if body.fingerprint != request_fingerprint:
        raise InvalidArgument(f"request id {request_id!r} was already used for a different write")
    return body.result


def fingerprint(*contents: Bytes) -> int:
    """Receipts store this, so it can never change."""
    state = 0
    for content in contents:
        state = hashing.hash_bytes(content, state)
    return state


def _contents(ids: IdColumn) -> tuple[Bytes, ...]:
    if isinstance(ids, Texts):
        return ids.lengths().astype("<u2").view(np.uint8), ids.used_data()
    return (ids.view(np.uint8),)
