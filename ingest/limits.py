"""Sizes past which an input is taken for a mistake and refused before it costs time or memory."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from reachdb.errors import InputError, option
from reachdb.text import counted

MAX_KEY_BYTES = 65_536
MAX_LINE_BYTES = 4 * 2**20
MAX_ISOLATED_NODES = 10_000_000
MAX_ROWS = 500_000_000  # so that the nodes, and the edges in both directions, fit the engine's 32-bit ids
MAX_COLUMNS = 1000  # DuckDB takes half a megabyte for each, however few the rows

# A file may expand to so many times its size, and a base that depends on how fast the content is read.
EXPANSION = 100
BULK_BYTES = 64 * 2**20
PARSED_BYTES = 4 * 2**20  # for what Python reads piece by piece
_NODE_BYTES = 64
_CELL_BYTES = 8

_LIFT = "If that is as it should be, pass " + option("size_limits", False) + "."


@dataclass(frozen=True)
class Allowance:
    """What one file may cost, in proportion to its size as stored."""

    origin: str
    stored: int
    enforced: bool = True
    parts: int = 1
    """The files of one load share the base."""

    def most(self, base: int) -> float:
        return base // self.parts + EXPANSION * self.stored if self.enforced else math.inf

    def check(self, size: float, base: int = PARSED_BYTES) -> None:
        if size > self.most(base):
            raise self.exceeded(self.most(base))

    def exceeded(self, limit: float) -> InputError:
        return InputError(
            f"{self.origin}: its {self.stored:,} bytes expand to more than the limit of {limit:,}. " + _LIFT
        )

    def check_count(self, count: int, noun: str, limit: int) -> None:
        if self.enforced and count > limit:
            raise InputError(
                f"{self.origin}: it has {counted(count, noun)}, and the limit is {limit:,}. " + _LIFT
            )

    def check_columns(self, count: int) -> None:
        self.check_count(count, "column", MAX_COLUMNS)

    def check_cells(self, count: int) -> None:
        self.check(count * _CELL_BYTES, BULK_BYTES)

    def check_declared_nodes(self, count: int, edges: int) -> None:
        _check_credible(self.origin, count, edges)
        if self.enforced:
            self.check_count(count, "declared node", 2 * edges + int(self.most(BULK_BYTES)) // _NODE_BYTES)


def check_row_count(origin: str, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"{origin}: it has {count:,} rows, and the limit is {MAX_ROWS:,}. Load a part of it."
        )


def numbered_nodes(origin: str, first: int, count: int, edges: int) -> pa.Array:
    """The nodes that a header or a matrix's shape declares, if the edges at hand make the count credible."""
    _check_credible(origin, count, edges)
    return pa.array(np.arange(first, first + count, dtype=np.int64))


def _check_credible(origin: str, count: int, edges: int) -> None:
    if count > 2 * edges + MAX_ISOLATED_NODES:
        raise InputError(
            f"{origin}: it declares {count:,} nodes for {counted(edges, 'edge')}. "
            f"At most {MAX_ISOLATED_NODES:,} nodes may be declared beyond two for each edge. Correct the count."
        )
