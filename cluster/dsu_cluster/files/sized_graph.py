"""Matrix Market and DIMACS: graphs whose size line declares ids 1 to n, and a count of entries."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from .dialect import WHITESPACE, Dialect
from .errors import FileError, shown
from .limits import MAX_DECLARED_IDS
from .lines import Lines, Text, joined_bytes
from .options import Notify
from .splitting import Splitter
from .table import Cells, Rows, Table
from .values import Column, Kind, convert

_COUNT = r"\s+([0-9]{1,18})"
_MATRIX_BANNER = re.compile(r"\s*%%?MatrixMarket\s", re.IGNORECASE)
_MATRIX_COLUMNS = {
    "pattern": [],
    "integer": ["weight"],
    "real": ["weight"],
    "double": ["weight"],
    "complex": ["weight", "imaginary"],
}
_DIMACS_COMMENT = re.compile(r"\s*(c(\s|$)|[#%]|$)")
_DIMACS_PROBLEM = re.compile(rf"\s*p\s+[A-Za-z]+{_COUNT}{_COUNT}\s*$")
_DIMACS_NOT_EDGE = r"^[ \t]*[cn]\s"
_DIMACS_EDGE_MARKS = ("a", "e")


@dataclass(frozen=True)
class Declaration:
    """What the top of the file says."""

    format: str
    line: int
    ids: tuple[int, int]
    entries: int
    names: list[str]
    edge_mark: str | None = None
    """The letter that starts each edge, in DIMACS."""


def read_declaration(text: Text) -> Declaration | None:
    """Recognise either format by its content."""
    lines = ((number, line) for number, line in text.start if line.strip())
    for number, line in lines:
        if _MATRIX_BANNER.match(line):
            return _matrix_declaration(text.source.name, number, line, lines)
        if problem := _DIMACS_PROBLEM.match(line):
            return _dimacs_declaration(number, int(problem[1]), int(problem[2]), lines)
        if not _DIMACS_COMMENT.match(line):
            break
    return None


def _matrix_declaration(
    name: str, banner_number: int, banner: str, lines: Iterator[tuple[int, str]]
) -> Declaration:
    layout, field = [*banner.lower().split(), "", "", ""][2:4]
    if layout != "coordinate" or field not in _MATRIX_COLUMNS:
        raise FileError(
            f"{name}, line {banner_number}: only a Matrix Market 'coordinate' matrix of "
            f"{', '.join(_MATRIX_COLUMNS)} entries lists edges, and this is {shown(banner)}"
        )
    data = (entry for entry in lines if not entry[1].lstrip().startswith(("%", "#")))
    number, line = next(data, (banner_number, ""))
    size = re.fullmatch(rf"{_COUNT * 3}\s*", " " + line)
    if size is None:
        raise FileError(f"{name}, line {number}: expected the size line: rows, columns, entries")
    names = ["source", "target", *_MATRIX_COLUMNS[field]]
    return Declaration("Matrix Market", number, (int(size[1]), int(size[2])), int(size[3]), names)


def _dimacs_declaration(
    number: int, ids: int, entries: int, lines: Iterator[tuple[int, str]]
) -> Declaration:
    edges = (line for _, line in lines if not _DIMACS_COMMENT.match(line))
    first = next((line for line in edges if line.split()[0] != "n"), "a 1 1 1").split()
    mark = first[0] if first[0] in _DIMACS_EDGE_MARKS else None  # PACE's edges have no letter.
    values = len(first) - 2 - bool(mark)
    extra = {1: ["weight"], 3: ["lower", "capacity", "weight"]}.get(values, [])
    return Declaration("DIMACS", number, (ids, ids), entries, ["source", "target", *extra], mark)


class SizedGraphTable(Table):
    def __init__(self, text: Text, declaration: Declaration, notify: Notify) -> None:
        super().__init__(text.source, notify)
        if max(declaration.ids) > MAX_DECLARED_IDS:
            raise FileError(
                f"{self.name}, line {declaration.line}: declares {max(declaration.ids):,} ids, "
                f"and the limit is {MAX_DECLARED_IDS:,}"
            )
        self._text = text
        self._declaration = declaration
        self.names, self.width = declaration.names, len(declaration.names)
        self.integer_columns = {0, 1}
        self.declared_ids = declaration.ids
        self.is_bipartite = declaration.ids[0] != declaration.ids[1]
        self.description = f"{declaration.format}, {text.decoder.encoding}"

    def _read_cells(self, columns: Sequence[Column]) -> Iterator[Cells]:
        declaration = self._declaration
        blocks = self._text.blocks(declaration.line + 1)
        if declaration.format == "DIMACS":
            blocks = map(_blank_other_lines, blocks)
        width = self.width + bool(declaration.edge_mark)
        dialect = Dialect(WHITESPACE, quotes=False, comments=True)
        entries = 0
        for cells in Splitter(self.name, dialect, width, range(width), ragged=False).split(blocks):
            entries += len(cells.rows) + len(cells.bad_rows)
            rows = self._declared_edges(cells)
            picked = [rows.columns[column.index] for column in columns]
            yield Cells(Rows(picked, rows.lines), cells.bad_rows, cells.block)
        self._check_count(entries)

    def _declared_edges(self, cells: Cells) -> Rows:
        """Keep the rows that are edges between declared ids, and add the others to the bad."""
        arrays, mark = list(cells.rows.columns), self._declaration.edge_mark
        checks = []
        if mark:
            checks.append((pc.equal(arrays.pop(0), mark), f"does not start with {shown(mark)}"))
        for index, count in enumerate(self._declaration.ids):
            arrays[index], _ = convert(arrays[index], Column(index, Kind.INTEGER))
            ids = arrays[index].fill_null(0)
            is_declared = pc.and_(pc.greater_equal(ids, 1), pc.less_equal(ids, count))
            checks.append((is_declared, f"{self.label(index)} is not an id from 1 to {count}"))
        keep = np.ones(len(cells.rows), np.bool_)
        for check, cause in checks:
            passed = check.to_numpy(zero_copy_only=False)
            for position in np.flatnonzero(keep & ~passed).tolist():
                line = int(cells.rows.lines[position])
                cells.bad_rows.append(self._bad_row(line, cause, cells.text_at(position)))
            keep &= passed
        return Rows(arrays, cells.rows.lines).filter(keep)

    def _check_count(self, entries: int) -> None:
        declared, line = self._declaration.entries, self._declaration.line
        # Many graph colouring files count each edge in both directions, and list it once.
        is_halved = self._declaration.edge_mark == "e" and declared == 2 * entries
        mismatch = f"{self.name}: line {line} declares {declared:,} entries, but {entries:,} follow"
        if entries < declared and not is_halved:
            raise FileError(f"{mismatch}, so the file seems to be cut short")
        if entries != declared:
            self.notify(f"warning: {mismatch}")


def _blank_other_lines(block: Lines) -> Lines:
    """Empty DIMACS's comments and node descriptions, so that line numbers stay as they are."""
    is_other = block.matching(_DIMACS_NOT_EDGE)
    if not is_other.any():
        return block
    texts = pc.if_else(is_other, " \n", block.array)
    return Lines(joined_bytes(texts), block.first_number, block.is_last)
