"""Sizes past which an input is taken for a mistake and refused before it costs time or memory."""

import numpy as np
import pyarrow as pa

from reachdb.errors import InputError
from reachdb.text import counted

MAX_KEY_BYTES = 65_536
MAX_LINE_BYTES = 4 * 2**20
MAX_ISOLATED_NODES = 10_000_000
MAX_ROWS = 500_000_000  # so that the nodes, and the edges in both directions, fit the engine's 32-bit ids


def check_row_count(origin: str, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"{origin}: it has {count:,} rows, and the limit is {MAX_ROWS:,}. Load a part of it."
        )


def numbered_nodes(origin: str, first: int, count: int, edges: int) -> pa.Array:
    """The nodes that a header or a matrix's shape declares, if the edges at hand make the count credible."""
    if count > 2 * edges + MAX_ISOLATED_NODES:
        raise InputError(
            f"{origin}: it declares {count:,} nodes for {counted(edges, 'edge')}. "
            f"At most {MAX_ISOLATED_NODES:,} nodes may be declared beyond two for each edge. "
            "Correct the count."
        )
    return pa.array(np.arange(first, first + count, dtype=np.int64))
