"""Reads ids from arguments, which are all text, as the type that the namespace holds."""

import re
from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from .failures import BadInput

if TYPE_CHECKING:
    from dsu_client import Client

# Only the one spelling of each integer, since `007` and `7` may well be two ids.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


class IdType(StrEnum):
    INT = "int"
    STR = "str"


IdsOption = Annotated[
    IdType | None,
    typer.Option(
        "--ids",
        help="The id type of a new namespace. By default int, if every id is a plain integer.",
    ),
]


def namespace_id_type(dsu: "Client") -> IdType | None:
    """The type of the client's namespace, or None if no write has fixed it."""
    for namespace in dsu.namespaces():
        if namespace.name == dsu.namespace and namespace.id_type:
            return IdType(namespace.id_type)
    return None


def parse_ids(
    dsu: "Client", texts: Sequence[str], wanted: IdType | None = None, *, stale_ok: bool = False
) -> list[int] | list[str]:
    """`wanted` is the value of `--ids`. The router refuses it if the namespace has the other."""
    id_type = wanted or (_probe_id_type(dsu) if stale_ok else namespace_id_type(dsu))
    misfits = [text for text in texts if not _is_int64(text)]
    if id_type is IdType.STR or (id_type is None and misfits):
        return list(texts)
    if misfits:
        reason = "--ids int was given" if wanted else f"namespace {dsu.namespace!r} holds int ids"
        raise BadInput(
            f"{misfits[0]!r} is not a plain 64-bit integer, and {reason}; "
            "such ids need a namespace of strings"
        )
    return [int(text) for text in texts]


def _is_int64(text: str) -> bool:
    return bool(_INTEGER.fullmatch(text)) and -(2**63) <= int(text) < 2**63


def _probe_id_type(dsu: "Client") -> IdType | None:
    """Listing namespaces needs the journal. A stale read does not, and refuses the wrong type."""
    from dsu_client import InvalidArgument

    try:
        dsu.contains(0, stale_ok=True)
    except InvalidArgument:
        return IdType.STR
    return None
