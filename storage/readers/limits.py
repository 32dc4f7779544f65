"""Sizes past which an input is taken for a mistake and refused before it costs time or memory."""

import numpy as np
import pyarrow as pa

from reachdb.errors import InputError

MAX_KEY_BYTES = 65_536
MAX_LINE_BYTES = 4 * 2**20
MAX_ISOLATED_NODES = 10_000_000


def numbered_nodes(origin: str, first: int, count: int, edges: int) -> pa.Array:
    """The nodes that a header or a matrix's shape declares, if the edges at hand make the count credible."""
    if count > 2 * edges + MAX_ISOLATED_NODES:
        raise InputError(
            f"{origin}: it declares {count:,} nodes for {edges:,} edges. At most {MAX_ISOLATED_NODES:,} "
            "nodes may be declared beyond two for each edge. Correct the count."
        )
    return pa.array(np.arange(first, first + count, dtype=np.int64))
