"""The reasons for which a replica does not answer."""

from typing import ClassVar

from dsu_proto.internal.v1 import shard_pb2 as pb


class Refused(Exception):
    code: ClassVar[pb.Refusal] = pb.REFUSAL_UNAVAILABLE


class Stale(Refused):
    """The sender's generation is over."""

    code = pb.REFUSAL_STALE


class NotOwner(Refused):
    code = pb.REFUSAL_NOT_OWNER
