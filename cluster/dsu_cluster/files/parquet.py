"""Parquet."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from . import limits
from .errors import FileError
from .options import Notify
from .source import Source
from .table import Cells, Rows, Table
from .values import Column


class ParquetTable(Table):
    unit = "row"

    def __init__(self, source: Source, notify: Notify) -> None:
        super().__init__(source, notify)
        file = source.random_access()
        with self._decoding():
            # Without a buffer size, Arrow reads a whole row group's column at once.
            self._file = pyarrow.parquet.ParquetFile(
                file, buffer_size=limits.BLOCK_BYTES, pre_buffer=False
            )
            schema = self._file.schema_arrow
            self.names, self.width = schema.names, len(schema)
        self._types = [
            stored.value_type if pa.types.is_dictionary(stored) else stored
            for stored in schema.types
        ]
        self.integer_columns = {
            index for index, stored in enumerate(self._types) if _is_integer(stored)
        }
        self.description = "Parquet"
        self._rows_read = 0

    def fraction_read(self) -> float:
        return self._rows_read / max(int(self._file.metadata.num_rows), 1)

    def _read_cells(self, columns: Sequence[Column]) -> Iterator[Cells]:
        for column in columns:
            self._check_type(column)
        names = [self.names[column.index] for column in columns]
        with self._decoding():
            wanted = list(dict.fromkeys(names))
            for batch in self._file.iter_batches(limits.BATCH_ROWS, None, wanted, False):
                batch.validate(full=True)
                lines = np.arange(len(batch)) + self._rows_read + 1
                self._rows_read += len(batch)
                yield Cells(Rows([_plain(batch[name]) for name in names], lines))

    def _check_type(self, column: Column) -> None:
        stored, label = self._types[column.index], self.label(column.index)
        if self.names.count(self.names[column.index]) > 1:
            raise FileError(f"{self.name}: {label} is there twice")
        if _is_integer(stored) or _is_text(stored):
            return
        if column.kind.is_exact:
            raise FileError(
                f"{self.name}: {label} holds {stored} values, but ids must be integers or text"
                + ("; as floats they may have been rounded" if pa.types.is_floating(stored) else "")
            )
        if not (pa.types.is_primitive(stored) or pa.types.is_decimal(stored)):
            raise FileError(f"{self.name}: {label} holds {stored} values, not text or numbers")

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
            raise FileError(f"{self.name}: cannot be read as Parquet: {error}") from error


def _is_integer(stored: pa.DataType) -> bool:
    # Warehouses export their integers as decimals with no fraction.
    return bool(pa.types.is_integer(stored) or (pa.types.is_decimal(stored) and stored.scale == 0))


def _is_text(stored: pa.DataType) -> bool:
    texts = (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary())
    return stored in (*texts, pa.uuid(), pa.null())


def _plain(values: pa.Array) -> pa.Array:
    if values.type == pa.uuid():
        return _uuid_texts(values.storage)
    return values if values.type in (pa.int64(), pa.float64()) else values.cast(pa.string())


def _uuid_texts(uuids: pa.Array) -> pa.Array:
    data = uuids.buffers()[1].slice(uuids.offset * 16, len(uuids) * 16)
    digits = np.frombuffer(data.to_pybytes().hex().encode(), np.uint8).reshape(-1, 32)
    texts = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1).view("S36").ravel()
    return pa.array(texts, mask=uuids.is_null().to_numpy(zero_copy_only=False)).cast(pa.string())
