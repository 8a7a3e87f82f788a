"""What a failed attempt proves.

Every failure becomes a DsuError. All but NoAnswer and OutcomeUnknown prove that the attempt
wrote nothing.
"""

from typing import Any

import grpc

from dsu_proto.errors import (
    ERROR_METADATA_KEY,
    DsuError,
    PermissionDenied,
    error_from,
)
from dsu_proto.v1 import dsu_pb2 as pb

_CODES = dict(pb.ErrorCode.items())


class NoAnswer(DsuError):
    """The request may have reached the router, and no verdict came back. Callers never see it."""


class NotSent(DsuError):
    """The router could not be reached, so the request never left. Callers never see it."""


def closed_error() -> DsuError:
    return DsuError("the client is closed")


def silence(address: str, seconds: float) -> NoAnswer:
    return NoAnswer(f"{address} did not answer within {seconds:.3g} s")


def verdict(code: int, message: str) -> DsuError:
    """A router's own error. One that this version does not know proves nothing."""
    error = error_from(code, message)
    return NoAnswer(message) if type(error) is DsuError else error


def rpc_failure(error: Any, address: str) -> DsuError:
    for key, value in error.trailing_metadata() or ():
        if key == ERROR_METADATA_KEY:
            return verdict(_CODES.get(value, 0), error.details())
    code, details = error.code(), error.details() or ""
    message = f"{address}: {details} ({code.name})"
    if code in (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED):
        return PermissionDenied(message)  # From a proxy, which did not pass the call on.
    if code is grpc.StatusCode.UNIMPLEMENTED:
        return DsuError(f"{address} does not offer this call; is it a router? ({details})")
    # gRPC's words for a call that it had no connection to send on. Were they to change, such a
    # write would be reported as unknown, which is safe.
    if code is grpc.StatusCode.UNAVAILABLE and details.startswith("failed to connect to all"):
        return NotSent(message)
    return NoAnswer(message)
