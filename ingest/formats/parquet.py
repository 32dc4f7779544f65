"""Read a Parquet file, verifying the checksums of its pages where it has them."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.ingest.files import File
from reachdb.ingest.formats.objects import from_arrow
from reachdb.ingest.limits import BULK_BYTES, check_row_count
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable

_WIDENING = 2  # Columns in memory may be so many times larger than text may.
_SMALL_BYTES = 4 * 2**20


def read_parquet(file: File, options: ReadOptions) -> RawTable:
    import pyarrow.parquet

    try:
        with pa.OSFile(file.path) if file.path else pa.BufferReader(file.data) as stream:
            parquet = pyarrow.parquet.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
            check_row_count(file.origin, parquet.metadata.num_rows)
            file.allowance.check_columns(len(parquet.schema_arrow))
            _check_size(file, stream, parquet.metadata)
            # Group by group, so that no column needs one buffer that grows by copying.
            groups = [parquet.read_row_group(i) for i in range(parquet.num_row_groups)]
            table = pa.concat_tables(groups) if groups else parquet.schema_arrow.empty_table()
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise file.error(f"the Parquet file is damaged or cut short ({error}). Get it anew.") from None
    return from_arrow(file.origin, table)


def _check_size(file: File, stream: Any, metadata: Any) -> None:
    limit = _WIDENING * file.allowance.most(BULK_BYTES)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
    widths = {column.path: max(8, column.length) for column in metadata.schema}
    size = sum(
        max(widths[own.path_in_schema] * own.num_values, own.total_uncompressed_size) for own in chunks
    )
    if size > limit:
        raise file.allowance.exceeded(limit)
    # Each row may repeat one long text, which only reading tells.
    texts = [own for own in chunks if own.physical_type == "BYTE_ARRAY"]
    if (
        file.allowance.stored < _SMALL_BYTES
        and sum(own.num_values * own.total_uncompressed_size for own in texts) > limit
    ):
        for more in _text_sizes(stream, texts):
            if (size := size + more) > limit:
                raise file.allowance.exceeded(limit)


def _text_sizes(stream: Any, chunks: list[Any]) -> Iterator[int]:
    import pyarrow.parquet

    by_prefix = {own.path_in_schema for own in chunks if "DELTA_BYTE_ARRAY" in own.encodings}
    by_index = {own.path_in_schema for own in chunks if own.has_dictionary_page}
    by_index -= {
        own.path_in_schema for own in chunks if "DELTA_LENGTH_BYTE_ARRAY" in own.encodings
    } | by_prefix
    parquet = pyarrow.parquet.ParquetFile(stream, read_dictionary=list(by_index))
    if by_index:
        for batch in parquet.iter_batches(columns=list(by_index)):
            yield sum(map(_decoded_size, batch.columns))
    if by_prefix:  # No text is longer than its chunk.
        step = max(1, BULK_BYTES // max(own.total_uncompressed_size for own in chunks))
        yield from (batch.nbytes for batch in parquet.iter_batches(step, columns=list(by_prefix)))


def _decoded_size(cells: pa.Array) -> int:
    if pa.types.is_dictionary(cells.type):
        return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices), min_count=0).as_py()
    if pa.types.is_struct(cells.type):
        return sum(map(_decoded_size, cells.flatten()))
    return _decoded_size(cells.values) if hasattr(cells, "values") else cells.nbytes
