"""Reads the files of `dsu analyze` whole: two columns of ids, and times or weights beside them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dsu_cluster.files import (
    BadRow,
    BadRowError,
    Column,
    EdgeOptions,
    FileError,
    Kind,
    ReadOptions,
    Rows,
    Suspects,
    Table,
    find_edge_columns,
    open_table,
)
from dsu_cluster.files.errors import shown
from dsu_cluster.files.lines import matches
from dsu_cluster.files.names import positions_of
from dsu_cluster.files.values import NUMBER, convert

from .failures import BadInput
from .file_options import note_line

_UNIX_EPOCH = datetime.fromtimestamp(0, UTC)
_POINT_THOUSANDS = r"^[+-]?[1-9][0-9]{0,2}\.[0-9]{3}$"


@dataclass(frozen=True)
class Role:
    """A column that a command uses besides the ids. `name` is its flag and its usual header."""

    name: str
    chosen: str | None
    alias: str | None = None
    position: int | None = None
    """Set if the column is required: where it is among three columns that have no names."""
    may_be_empty: bool = False


def time_role(chosen: str | None) -> Role:
    return Role("time", chosen, alias="timestamp")


@dataclass(frozen=True)
class Input:
    name: str
    unit: str
    lines: NDArray[np.int64]
    ids: list[pa.Array]
    texts: dict[str, pa.Array]
    """By role, for the roles that the file has."""

    def bad_row(self, row: int, cause: str) -> BadRowError:
        return BadRowError(BadRow(self.name, int(self.lines[row]), cause, "", self.unit))

    def text(self, role: str) -> pa.Array:
        """The role's cells as written, or nulls if the file has no such column."""
        return self.texts.get(role, pa.nulls(len(self.lines), pa.string()))

    def numbers(self, role: str) -> NDArray[Any]:
        """Exact int64 if every cell allows it, and otherwise float64. An empty cell is 0."""
        for kind in (Kind.INTEGER, Kind.NUMBER):
            values, causes = convert(self.text(role), Column(0, kind, optional=True))
            if not causes:
                self._warn_of_thousands(role)
                return np.asarray(values.fill_null(0))
        raise self.bad_row(min(causes), f"the {role} {causes[min(causes)]}")

    def _warn_of_thousands(self, role: str) -> None:
        texts = self.text(role)
        has_point = pc.match_substring(texts, ".")
        if has_point.true_count and matches(texts.filter(has_point), _POINT_THOUSANDS).all():
            row = pc.index(has_point, True).as_py()
            note_line(
                f"warning: {self.name}, {self.unit} {self.lines[row]}: in the {role} "
                f"{shown(texts[row].as_py())} the point is read as marking decimals, not thousands"
            )

    def time_order(self) -> NDArray[np.int64]:
        """The rows from earliest to latest, with ties in file order."""
        if "time" not in self.texts or not len(self.lines):
            return np.arange(len(self.lines))
        texts = self.texts["time"]
        if re.fullmatch(NUMBER, texts[0].as_py().replace(",", ".")):
            return np.argsort(self.numbers("time"), kind="stable")
        times = [self._microseconds(row, text) for row, text in enumerate(texts.to_pylist())]
        return np.argsort(times, kind="stable")

    def _microseconds(self, row: int, text: str) -> int:
        try:
            time = datetime.fromisoformat(text)
        except ValueError:
            cause = f"the time {shown(text)} is not ISO 8601; times must all be that, or numbers"
            raise self.bad_row(row, cause) from None
        return (time.replace(tzinfo=time.tzinfo or UTC) - _UNIX_EPOCH) // timedelta(microseconds=1)


def read_input(
    path: str,
    layout: ReadOptions,
    edges: EdgeOptions,
    roles: Sequence[Role] = (),
    *,
    optional_ids: bool = False,
) -> Input:
    named = [role.chosen or role.name for role in roles if role.chosen or role.position is not None]
    layout = replace(layout, expected_columns=(*edges.expected_columns, *named))
    id_kind = edges.id_kind or Kind.STRING_ID
    with open_table(path, layout, note_line) as table:
        if table.is_bipartite:
            raise FileError(f"{table.name}: its two id columns number different things")
        found = {role: _find_role(table, role) for role in roles} if table.width else {}
        indices = {role: index for role, index in found.items() if index is not None}
        ends = _find_ends(table, edges.columns, set(indices.values()))
        _report(table, ends, found)
        columns = [Column(index, id_kind, optional_ids) for index in ends]
        columns += [Column(index, Kind.TEXT, role.may_be_empty) for role, index in indices.items()]
        nothing = [convert(pa.array([], pa.string()), column)[0] for column in columns]
        rows = Rows.concatenate(
            [Rows(nothing, np.empty(0, np.int64)), *table.read(columns, where=edges.where)]
        )
    suspects = Suspects(table)
    for ids in rows.columns[:2]:
        suspects.check(ids, rows.lines)
    texts = {role.name: cells for role, cells in zip(indices, rows.columns[2:], strict=True)}
    return Input(table.name, table.unit, rows.lines, rows.columns[:2], texts)


def read_queries(path: str, layout: ReadOptions, edges: EdgeOptions) -> list[pa.Array]:
    try:
        return read_input(path, layout, edges).ids
    except FileError as error:  # The reader's advice names the flags of the other file.
        advice = re.sub(r"--(no-)?(header|columns)\b", r"--\1query-\2", str(error))
        raise FileError(advice) from None


def parse_pairs(pairs: Sequence[Sequence[str]], kind: Kind) -> list[pa.Array]:
    ids = []
    for texts in zip(*pairs, strict=True):
        values, causes = convert(pa.array(texts, pa.string()), Column(0, kind))
        if causes:
            raise BadInput(f"an id in --pair {causes[min(causes)]}")
        ids.append(values)
    return ids


def _find_role(table: Table, role: Role) -> int | None:
    if role.chosen is not None:
        return table.find_column(role.chosen)
    for name in (role.name, role.alias):
        if name and positions_of(name, table.names):
            return table.find_column(name)
    if role.position is not None and (table.names or table.width != 3):
        raise FileError(
            f"{table.name}: cannot tell which column holds the {role.name}; "
            f"{table.list_columns()}; pass it with --{role.name}"
        )
    return role.position


def _find_ends(table: Table, chosen: tuple[str, str] | None, taken: set[int]) -> Sequence[int]:
    if not table.width:
        return 0, 1
    if chosen:
        ends: Sequence[int] = [table.find_column(key) for key in chosen]
    else:
        ends = find_edge_columns(table, taken)
    if shared := taken.intersection(ends):
        raise FileError(
            f"{table.name}: {table.label(min(shared))} cannot hold ids and something else too; "
            f"{table.list_columns()}; pass the id columns with --columns"
        )
    return ends


def _report(table: Table, ends: Sequence[int], found: dict[Role, int | None]) -> None:
    if not table.width:
        note_line(f"warning: {table.name}: holds no rows")
        return
    choices = [table.description, f"ids from {' and '.join(map(table.label, ends))}"]
    for role, index in found.items():
        if index is not None:
            choices.append(f"{role.name} from {table.label(index)}")
        elif role.name == "time":
            choices.append("rows count in file order, unless --time names a column")
    note_line(f"{table.name}: {'; '.join(choices)}")
