"""What holds for a sparse matrix in any form: entries at one place add up, and are not parallel edges."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.ingest.cells.numbers import AmbiguousError, parse_numbers
from reachdb.ingest.raw import RawTable, is_text
from reachdb.text import counted


def add_duplicates(rows: RawTable) -> None:
    """The first two columns are numbers below 2³². Each sum takes the row of its first entry."""
    i, j = (column.cast(pa.int64()).to_numpy().astype(np.uint64) for column in rows.columns[:2])
    flipped = (i < j) if rows.two_way else np.zeros(len(i), bool)
    places = np.where(flipped, j, i) << np.uint64(32) | np.where(flipped, i, j)
    if np.diff(np.sort(places)).all():
        return
    if len(rows.columns) == 2:
        rows.names, rows.columns = (
            [*rows.names, "weight"],
            [*rows.columns, pa.chunked_array([np.ones(len(i))])],
        )
    cells = rows.columns[2]
    try:
        values = (parse_numbers(cells, None, False).values if is_text(cells) else cells).to_numpy()
    except AmbiguousError:
        values = parse_numbers(cells, ".", False).values.to_numpy()
    good = np.flatnonzero(np.isfinite(values))  # The others stay, to be reported.
    signs = np.where(flipped & rows.antisymmetric, -1.0, 1.0)
    _, first, group = np.unique(places[good], return_index=True, return_inverse=True)
    sums, keep = np.zeros(len(i)), ~np.isfinite(values)
    sums[good[first]] = np.bincount(group, (values * signs)[good]) * signs[good[first]]
    keep[good[first]] = True
    rows.columns[2] = pc.if_else(np.isfinite(values), pa.array(sums).cast(cells.type), cells)
    rows.absorbed = int((~keep).sum())
    rows.notes.append(f"Added {counted(rows.absorbed, 'duplicate')} to the entry at the same place.")
    rows.keep(pa.chunked_array([keep]))
