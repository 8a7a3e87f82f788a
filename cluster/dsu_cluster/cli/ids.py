"""Reads ids from arguments, which are all text, as the type that the namespace holds."""

import re
from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from .failures import BadInput
from .output import note

if TYPE_CHECKING:
    from dsu_client import Client

# Only the one spelling of each integer, since `007` and `7` may well be two ids.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


class IdType(StrEnum):
    INT = "int"
    STR = "str"


OneId = Annotated[str, typer.Argument(metavar="ID", help="Any member of the component.")]
FirstId = Annotated[str, typer.Argument(metavar="A", help="An id.")]
SecondId = Annotated[str, typer.Argument(metavar="B", help="Another id.")]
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
            return IdType(namespace.id_type.__name__)
    return None


def parse_ids(
    dsu: "Client", texts: Sequence[str], wanted: IdType | None = None, *, stale_ok: bool = False
) -> list[int] | list[str]:
    """`wanted` is the value of `--ids`. The router refuses it if the namespace has the other."""
    if wanted:
        return _parse(texts, wanted, "--ids int was given")
    held = _probe_id_type(dsu) if stale_ok else namespace_id_type(dsu)
    return _parse(texts, held or _guess(texts), f"namespace {dsu.namespace!r} holds int ids")


def parse_written_ids(
    dsu: "Client", texts: Sequence[str], wanted: IdType | None
) -> list[int] | list[str]:
    """Like `parse_ids`, but it speaks up before a guess fixes a namespace's type for good."""
    if wanted is None and _guess(texts) is IdType.INT and namespace_id_type(dsu) is None:
        note(f"Namespace {dsu.namespace!r} will hold int ids. With --ids str it would hold text.")
    return parse_ids(dsu, texts, wanted)


def _parse(texts: Sequence[str], id_type: IdType, reason: str) -> list[int] | list[str]:
    if id_type is IdType.STR:
        return list(texts)
    for text in texts:
        if not _is_int64(text):
            raise BadInput(
                f"{text!r} is not a plain 64-bit integer, and {reason}; "
                "such ids need a namespace of strings"
            )
    return [int(text) for text in texts]


def _guess(texts: Sequence[str]) -> IdType:
    return IdType.INT if all(map(_is_int64, texts)) else IdType.STR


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
