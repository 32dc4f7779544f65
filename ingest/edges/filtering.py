"""Apply the `where` option. Cells are converted first, since as text "9" is above "45"."""

import dataclasses
import re

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest.cells.attributes import read_times, typed
from reachdb.ingest.cells.scratch import evaluate
from reachdb.ingest.cells.times import DATE
from reachdb.ingest.cells.weights import read_weights
from reachdb.ingest.edges.roles import Roles
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import BadRows, RawTable, is_text
from reachdb.text import quoted

_ORDERING = r"(?:[<>]=|<(?!>)|(?<!<)>|\bbetween\b|\bnot between\b)"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def passing(rows: RawTable, roles: Roles, options: ReadOptions) -> pa.ChunkedArray:
    """Which rows to keep. One that is undecided for its bad weight or time is kept, to be reported as bad."""
    assert options.where is not None
    names = [rows.name(i) for i in range(len(rows.columns))]
    condition = options.where.replace('""', '"').casefold()
    columns, bad = [], BadRows(rows)
    # Text that is compared by size is read as numbers, whatever the format declares.
    texts = {i for i in rows.texts if not _is_ordered(names[i], condition)}
    rows = dataclasses.replace(rows, texts=texts, notes=[])
    for i, name in enumerate(names):
        column = typed(rows, i, options) if name.casefold() in condition else pa.nulls(len(rows))
        if is_text(column) and _is_ordered(name, condition):
            column = _in_order(rows, bad, i, roles, options)
        columns.append(column)
    try:
        mask = evaluate(pa.table(columns, names=names), options.where)
    except duckdb.Error as error:
        hint = "\nA column stays text unless every cell converts: use TRY_CAST(column AS DOUBLE) or the like."
        raise rows.error(
            "the filter "
            + option("where")
            + f" cannot be used: {error}{hint if 'VARCHAR' in str(error) else ''}"
        ) from None
    if mask.type != pa.bool_() or len(mask) != len(rows):
        raise rows.error(
            "the filter " + option("where") + " must be true or false for each row, like amount > 0."
        )
    return mask.fill_null(False) if bad.mask is None else pc.coalesce(mask, bad.mask)


def _is_ordered(name: str, condition: str) -> bool:
    column = rf'(?<!\w)"?{re.escape(name.casefold())}"?(?!\w)'
    return re.search(rf"{column}\s*{_ORDERING}|{_ORDERING}\s*{column}(?!\s*[:'(])", condition) is not None


def _in_order(
    rows: RawTable, bad: BadRows, column: int, roles: Roles, options: ReadOptions
) -> pa.ChunkedArray:
    """A column of text that the condition compares by size, as the numbers or times that it stands for."""
    if column == roles.weight:
        return read_weights(rows, bad, column, dataclasses.replace(options, scale=1.0))
    if column == roles.time:
        return read_times(rows, bad, column, options)
    cells, name = rows.columns[column], rows.name(column)
    for cell in cells.drop_null()[:100].to_pylist():
        if DATE.match(cell) and not _ISO_DATE.match(cell):
            raise rows.error(
                f"the filter would compare {quoted(cell)} in column {quoted(name)} as text. Pass "
                + option("time", name)
                + " to read the column as dates."
            )
    return cells
