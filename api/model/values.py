"""One further column of the edge table in memory, by row number, in its plain form."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.engine.arrays import Bools, Ints, Longs, grown
from reachdb.model.keys import Column
from reachdb.storage.columns import Plain, TableColumn
from reachdb.storage.row_access import PLAIN_TYPES

_DTYPES: dict[str, Any] = {"BIGINT": np.int64, "DOUBLE": np.float64, "VARCHAR": object}
_NULL_DIGEST = 0x5851F42D4C957F2D


class ColumnValues:
    def __init__(self, column: TableColumn, capacity: int) -> None:
        self.column = column
        self.values = np.zeros(capacity, _DTYPES[column.form])  # 0 for NULL
        self.valid = np.zeros(capacity, np.bool_)

    @classmethod
    def of(cls, column: TableColumn, plain: Column) -> "ColumnValues":
        """Numbered from 0."""
        found = cls(column, 0)
        found.valid = np.array(plain.is_valid(), np.bool_)
        if column.form != "VARCHAR":
            found.values = np.array(plain.fill_null(0), _DTYPES[column.form])
        else:  # with one object for each distinct text
            chunks = plain.chunks if isinstance(plain, pa.ChunkedArray) else [plain]
            encoded = pc.dictionary_encode(
                pa.chunked_array(chunks, plain.type).cast(pa.large_string()).combine_chunks()
            )
            texts = np.append(encoded.dictionary.to_numpy(zero_copy_only=False), np.zeros(1, object))
            found.values = texts[encoded.indices.fill_null(len(texts) - 1).to_numpy()]
        return found

    def copy(self, rows: int) -> "ColumnValues":
        twin = ColumnValues(self.column, 0)
        twin.values, twin.valid = self.values[:rows].copy(), self.valid[:rows].copy()
        return twin

    def reserve(self, capacity: int) -> None:
        if capacity > len(self.valid):
            self.values, self.valid = grown(self.values, capacity), grown(self.valid, capacity)

    def get(self, row: int) -> Plain:
        return self.values.item(row) if self.valid.item(row) else None

    def put(self, row: int, value: Plain) -> None:
        self.values[row], self.valid[row] = 0 if value is None else value, value is not None

    def copy_from(self, rows: Ints, other: "ColumnValues", places: Ints | Bools | slice) -> None:
        self.values[rows], self.valid[rows] = other.values[places], other.valid[places]

    def to_arrow(self, rows: Ints) -> pa.Array:
        return pa.array(self.values[rows], PLAIN_TYPES[self.column.form], mask=~self.valid[rows])

    def among(self, rows: Ints | slice, wanted: Sequence[Plain]) -> Bools:
        """Which of these rows have one of those values."""
        values, valid = self.values[rows], self.valid[rows]
        given = [value for value in wanted if value is not None]
        if values.dtype == object and len(given) > 3:
            found = np.fromiter(map(set(given).__contains__, values), np.bool_, len(values))
        else:
            found = np.isin(values, np.array(given, values.dtype))
        return np.where(valid, found, len(given) < len(wanted))

    def digests(self, rows: Ints | slice) -> Longs:
        """Numbers that are equal where the values are, and otherwise only by rare chance."""
        values = self.values[rows]
        if values.dtype == object:
            bits = np.fromiter(map(hash, values), np.int64, len(values))
        else:
            bits = (values + 0).view(np.int64)  # adding 0 turns -0.0 into 0.0
        return np.where(self.valid[rows], bits, _NULL_DIGEST)
