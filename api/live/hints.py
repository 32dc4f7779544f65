"""Where the table has each row of a replica, as `row_access` counts them.

Until rows are deleted or committed in pieces, hints simply count up or down with the row numbers. So only
their deviation from that is kept, in zeros that take no memory.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from reachdb.engine.arrays import Ints, grown, with_headroom
from reachdb.storage.row_access import NO_HINT

_AT_ONCE = 1 << 20


class Extent(NamedTuple):
    """What the hints of all rows of a table tell of it."""

    end: int  # of the rowids of committed rows
    inserted: int  # by the open transaction, at least
    surviving: int  # of those

    @classmethod
    def of(cls, hints: Ints) -> "Extent":
        least, greatest = int(hints.min(initial=NO_HINT)), int(hints.max(initial=NO_HINT))
        return cls(greatest + 1, NO_HINT - least, int(np.count_nonzero(hints < NO_HINT)))


class Hints:
    def __init__(self, hints: Ints) -> None:
        """Of the rows from 0 on, which are all that the table has."""
        self.extent_at_first = Extent.of(hints)
        self._first = int(hints[0]) if len(hints) else 0
        self._step = int(np.sign(self._first - NO_HINT))
        self._deviation = np.zeros(with_headroom(len(hints)), np.int32)
        self._regular = True
        for start in range(0, len(hints), _AT_ONCE):
            some = hints[start : start + _AT_ONCE]
            rows = np.arange(start, start + len(some), dtype=np.int32)
            if not np.array_equal(some, self._usual(rows)):
                self[rows] = some

    def __getitem__(self, rows: Ints) -> Ints:
        return self._deviation[rows] + self._usual(rows)

    def __setitem__(self, rows: Ints, hints: np.ndarray) -> None:
        if (highest := int(rows.max(initial=0))) >= len(self._deviation):
            self._deviation = grown(self._deviation, with_headroom(highest))
        self._regular = False
        self._deviation[rows] = hints - self._usual(rows)

    def copy(self) -> "Hints":
        twin = copy(self)
        twin._deviation = (
            np.zeros(len(self._deviation), np.int32) if self._regular else self._deviation.copy()
        )
        return twin

    def commit_all(self, first: int) -> bool:
        """Let the rows have the rowids from `first` on, if they are still just those of one insertion."""
        if fresh := self._regular and self._step < 0:
            self._first, self._step = first, 1
        return fresh

    def _usual(self, rows: Ints) -> Ints:
        return rows.astype(np.int32, copy=False) * np.int32(self._step) + np.int32(self._first)
