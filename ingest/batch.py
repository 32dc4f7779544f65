"""What reading yields: the edges as columns, and an account of them for the user."""

from dataclasses import dataclass

import pyarrow as pa

from reachdb.ingest.options import KeyType
from reachdb.text import counted, quoted


@dataclass(frozen=True, kw_only=True)
class LoadReport:
    """What `load` took from its input. Print it to see whether that is what you meant."""

    origin: str
    """The file's name, or the kind of object."""
    source: str | None
    """The column of the sources; None with `fixed_source`, or for empty input."""
    target: str | None
    weight: str | None
    """The column of the weights; None where every edge got the same weight."""
    other: tuple[str, ...]
    """The other columns, which are kept beside the edges."""
    key_type: KeyType | None
    rows_read: int
    """Rows of data found, including those that were filtered out or skipped."""
    rows_filtered: int
    rows_skipped: int
    edges: int
    """Edges loaded. An undirected row gives two."""
    skipped: tuple[str, ...]
    """Where and why, for the first few rows skipped."""
    notes: tuple[str, ...]
    """Whatever else was assumed or left out, such as titles and footers."""

    def __str__(self) -> str:
        keys = f", {self.key_type} keys" if self.key_type else ""
        lines = [
            f"Read {counted(self.rows_read, 'row')} from {self.origin}: {counted(self.edges, 'edge')}{keys}."
        ]
        if self.target is not None:
            roles = {"source": self.source, "target": self.target, "weight": self.weight}
            taken = ", ".join(f"{role} {quoted(name)}" for role, name in roles.items() if name is not None)
            lines.append(f"Columns: {taken}{'' if self.weight else ', no weight'}.")
        if self.other:
            lines.append(f"Also kept: {', '.join(map(quoted, self.other))}.")
        if self.rows_filtered:
            lines.append(f"The filter left out {counted(self.rows_filtered, 'row')}.")
        if self.rows_skipped:
            lines.append(f"Skipped {counted(self.rows_skipped, 'bad row')}:")
            lines += [f"  {reason}" for reason in self.skipped]
            if self.rows_skipped > len(self.skipped):
                lines.append(f"  and {self.rows_skipped - len(self.skipped):,} more.")
        return "\n".join([*lines, *self.notes])


@dataclass(frozen=True, kw_only=True)
class EdgeBatch:
    """Checked edges, ready to insert."""

    source: pa.ChunkedArray
    """int64 or large_string, without NULL; `target` and `nodes` have the same type."""
    target: pa.ChunkedArray
    weight: pa.ChunkedArray
    """float64, all finite."""
    other: dict[str, pa.ChunkedArray]
    """Names are not empty and, ignoring case, differ from each other and from source, target and weight."""
    nodes: pa.Array
    """Nodes that the input declares, whether or not they have an edge."""
    key_type: KeyType | None
    """None only where nothing was read and no type was asked for."""
    report: LoadReport
