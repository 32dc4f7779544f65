"""Changes of single pairs that the table has not seen yet, reduced to their net effect.

Writing them takes at most three statements, and leaves the other columns of untouched and of
reweighed rows as they are.
"""

from collections.abc import Callable, Collection
from itertools import chain

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from reachdb.storage.edge_table import EdgeTable

_TARGET_BITS = 0xFFFFFFFF


class Journal:
    """A pair is `source << 32 | target`, of ids: write the journal before they change."""

    def __init__(self) -> None:
        self._deleted: set[int] = set()  # all rows in the table go,
        self._updated: dict[int, float] = {}  # or get this weight,
        self._inserted: dict[int, list[float]] = {}  # and then rows of these weights are added

    def __len__(self) -> int:
        return len(self._deleted) + len(self._updated) + len(self._inserted)

    def add(self, pair: int, weight: float) -> None:
        self._inserted.setdefault(pair, []).append(weight)

    def set(self, pair: int, rows: int, weight: float) -> None:
        """`rows` is how many the pair has, in the table and here together."""
        if inserted := self._inserted.get(pair):
            inserted[:] = [weight] * len(inserted)
            rows -= len(inserted)
        if rows:
            self._updated[pair] = weight

    def remove(self, pair: int, rows: int) -> None:
        if rows > len(self._inserted.pop(pair, ())):
            self._updated.pop(pair, None)
            self._deleted.add(pair)

    def write(self, table: EdgeTable, keys_of: Callable[[NDArray[np.int32]], pa.Array]) -> None:
        """Write the changes to the table, and forget them."""

        def rows(pairs: Collection[int], weights: Collection[float] = ()) -> pa.Table:
            packed = np.fromiter(pairs, np.int64, len(pairs))
            sources, targets = (packed >> 32).astype(np.int32), (packed & _TARGET_BITS).astype(np.int32)
            ends = pa.table({"source": keys_of(sources), "target": keys_of(targets)})
            return (
                ends.append_column("weight", pa.array(np.fromiter(weights, np.float64))) if weights else ends
            )

        if self._deleted:
            table.delete(rows(self._deleted))
        if self._updated:
            table.update(rows(self._updated, self._updated.values()))
        if self._inserted:
            pairs = [pair for pair, weights in self._inserted.items() for _ in weights]
            table.insert(rows(pairs, list(chain.from_iterable(self._inserted.values()))))
        self.clear()

    def clear(self) -> None:
        self._deleted, self._updated, self._inserted = set(), {}, {}
