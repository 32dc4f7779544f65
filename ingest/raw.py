"""A table as a reader found it, and the record of its bad rows."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import InputError, option
from reachdb.text import quoted

EXAMPLES_SHOWN = 5


def describe_kinds(kinds: set[type]) -> str:
    if kinds == {int}:
        return "integers of more than 64 bits"
    return " and ".join(sorted(kind.__name__ for kind in kinds)) + " values"


def is_text(column: pa.ChunkedArray) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def any_true(mask: pa.ChunkedArray) -> bool:
    return bool(pc.any(mask).as_py())


@dataclass(kw_only=True)
class RawTable:
    """Columns of equal length whose roles are not yet known. An empty cell is NULL."""

    origin: str
    names: list[str]
    """One for each column; empty where it has none."""
    columns: list[pa.ChunkedArray]
    unit: str = "row"
    number: Callable[[int], int] = lambda row: row + 1
    """The number, in `unit`, by which a user finds a row. May be slow."""
    spell: Callable[[int], str] | None = None
    """Words such a number, where `unit` is not enough."""
    untyped: bool = False
    """The format has only text, so `7` may be an integer."""
    typed_by_cell: bool = False
    """Each value has its own type, as in JSON, and a column has only what they share."""
    texts: set[int] = field(default_factory=set)
    """The columns that such a format declares to be text all the same."""
    continues: list[str] | None = None
    """The names of the columns of an earlier part, which tell whether a doubtful first row is a header."""
    has_quotes: bool = False
    """Cells of an untyped table may begin or end with spaces."""
    is_ascii: bool = False
    is_graph: bool = False
    """The format says which the ends of an edge are and which way it goes, so no column's name does."""
    from_file: bool = False
    """Keys may be converted to the graph's type. In memory the wrong type is a mistake."""
    ask_for_weight: bool = True
    """A column of numbers with no usual name is a reason to refuse, and not only for a note."""
    doubt_points: bool = False
    """`1.234` may be a thousand and more, as in files with semicolons."""
    mixed: dict[int, set[type]] = field(default_factory=dict)
    """Columns of Python values that fit no one Arrow type and are held as text, with the values' kinds."""
    spoilt: dict[str, str] = field(default_factory=dict)
    """The text of a workbook's cells that cannot be keys, and why not."""
    dates: set[str] = field(default_factory=set)
    """The text of a workbook's date cells."""
    nodes: pa.Array | None = None
    two_way: bool | pa.ChunkedArray = False
    """Whether the input itself declares all rows, or each row, undirected."""
    called_undirected: bool = False
    """A comment says so, which is a hint and no declaration."""
    called_bipartite: bool = False
    """The sources and the targets are numbered separately."""
    antisymmetric: bool = False
    """The way back has the opposite weight."""
    malformed: list[tuple[int, str]] = field(default_factory=list)
    """The number and the fault of each row that did not fit into the columns."""
    breaks: list[int] = field(default_factory=list)
    """The first row of each section or part but the first."""
    absorbed: int = 0
    """Rows of data that the reader has made no row of, such as those that it added to another."""
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def name(self, column: int) -> str:
        return self.names[column] or f"column{column}"

    def listing(self) -> str:
        shown = ", ".join(quoted(self.name(i)) for i in range(min(len(self.names), 30)))
        return f"The columns, counted from 0, are {shown}{', ...' if len(self.names) > 30 else ''}."

    def error(self, message: str) -> InputError:
        return InputError(f"{self.origin}: " + message)

    def place(self, row: int) -> str:
        return self.place_of(self.number(row))

    def place_of(self, number: int) -> str:
        return self.spell(number) if self.spell else f"{self.unit} {number}"

    def bare(self, column: int) -> pa.ChunkedArray:
        """A column without quoted spaces and a workbook's errors, to be read as something other than text."""
        cells = self.columns[column]
        if is_text(cells) and (errors := [cell for cell in self.spoilt if not cell[-1].isdigit()]):
            cells = pc.if_else(pc.is_in(cells, pa.array(errors, cells.type)), None, cells)
        if not (self.has_quotes and is_text(cells)):
            return cells
        cells = pc.utf8_trim_whitespace(cells)
        return pc.if_else(pc.equal(cells, ""), None, cells)

    def keep(self, mask: pa.ChunkedArray) -> None:
        """Drop the rows where the mask is false. The others keep their numbers."""
        kept, number = pc.indices_nonzero(mask), self.number
        self.number = lambda row: number(kept[row].as_py())
        self.columns = [column.filter(mask) for column in self.columns]
        self.breaks = np.searchsorted(np.asarray(kept), self.breaks).tolist() if self.breaks else []
        if not isinstance(self.two_way, bool):
            self.two_way = self.two_way.filter(mask)


class BadRows:
    """Gathers the faults of all columns, so that the earliest is the one reported."""

    def __init__(self, rows: RawTable) -> None:
        self._rows = rows
        self._examples = dict(rows.malformed[:EXAMPLES_SHOWN])
        self._cures: dict[int, str] = {}
        self.mask: pa.ChunkedArray | None = None

    def add(self, mask: pa.ChunkedArray, role: str, column: int, fault: str, cure: str = "") -> None:
        """Mark the rows where the mask is true; `fault` says what is wrong with their cell.

        A `cure` takes the place of the usual advice.
        """
        if not any_true(mask):
            return
        mask = mask.fill_null(False)
        self.mask = mask if self.mask is None else pc.or_(self.mask, mask)
        where = f"in column {quoted(self._rows.name(column))}"
        for row in pc.indices_nonzero(mask)[:EXAMPLES_SHOWN].to_pylist():
            value = self._rows.columns[column][row].as_py()
            reason = f"{role} {quoted(value)} {where} " + fault
            if value is None or value == "":
                reason = f"the {role} {where} is missing"
            if (number := self._rows.number(row)) not in self._examples:
                self._examples[number], self._cures[number] = reason, cure

    @property
    def count(self) -> int:
        return len(self._rows.malformed) + (0 if self.mask is None else pc.sum(self.mask).as_py())

    @property
    def examples(self) -> tuple[str, ...]:
        first = sorted(self._examples.items())[:EXAMPLES_SHOWN]
        return tuple(f"{self._rows.place_of(number)}: " + reason + "." for number, reason in first)

    def refuse(self, skip: bool) -> None:
        """Raise for the first bad row, unless bad rows are to be skipped and a good one remains."""
        count, rows = self.count, self._rows
        all_bad = count == len(rows) + len(rows.malformed)
        if count == 0 or (skip and not all_bad):
            return
        if cure := self._cures.get(min(self._examples)):
            advice = cure
        elif len(rows) == 0 and (skip or count > 1):
            advice = "No row fits: check " + option("delimiter") + ", and quote the cells that hold it."
        elif all_bad and (skip or count > 1):
            advice = (
                "No row is good: check "
                + option("source")
                + ", "
                + option("target")
                + " and "
                + option("weight")
                + ", or pass "
                + option("weight", False)
                + "."
            )
        else:
            fix = f"Fix the {rows.unit}" if count == 1 else f"Fix the {count:,} bad rows"
            advice = f"{fix}, or pass " + option("skip_bad_rows", True) + "."
        raise InputError(f"{rows.origin}, " + self.examples[0] + "\nNothing was loaded. " + advice)
