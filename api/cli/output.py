"""Where a command's rows go, and in which format."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Literal

import click

from reachdb.cli.database import Database, gathering
from reachdb.cli.progress import ProgressBar
from reachdb.cli.terminal import harmless_lines, tell
from reachdb.descriptors import refuse_open_database
from reachdb.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

Layout = Literal["columns", "upright", "plan"]

FORMATS = ("table", "csv", "json", "jsonl", "parquet", "xlsx")
_SUFFIXES = {".txt": "table", ".ndjson": "jsonl", "": "csv"} | {f".{name}": name for name in FORMATS[1:]}
_ROWS_ON_A_TERMINAL = 1000


@dataclass(frozen=True)
class Output:
    format: str | None
    output: str | None
    spreadsheet: bool

    def check(self, database: Database) -> None:
        """Refuse now what would otherwise fail after the work."""
        check_destination(self.output, database)
        if self.spreadsheet and self._format != "csv":
            raise click.UsageError(f"--spreadsheet is for CSV, not for {self._format}.")
        if self._format == "parquet" and self.output in (None, "-"):
            raise click.UsageError("Parquet goes to a file. Pass --output FILE.")
        if self._format == "xlsx":
            from reachdb.cli.workbook import library

            if self.output in (None, "-"):
                raise click.UsageError("A workbook goes to a file. Pass --output FILE.")
            library()

    def write(self, rows: "pa.RecordBatchReader", bar: ProgressBar, layout: Layout = "columns") -> None:
        """Write the rows, and then their notes. `layout` matters only to a table."""
        from reachdb.reports.rows import notes_of

        notes = notes_of(rows.schema)
        batches: Iterator[pa.RecordBatch] = (batch for batch in rows if len(batch))
        # An error in the first rows then comes before any output.
        first = next(batches, None)
        batches = chain([] if first is None else [first], batches)
        if self._format == "table" and self._on_terminal and self.format is None:
            batches = _abridged(batches, notes)
        if self._format == "parquet":
            _write_parquet(self.output or "", rows.schema, batches)
        elif self._format == "xlsx":
            from reachdb.cli.workbook import write_workbook

            with destination(self.output) as stream:
                write_workbook(stream, rows.schema, batches)
        else:
            with destination(self.output) as stream:
                bar.make_way(stream)
                for text in self._texts(rows.schema, batches, layout):
                    stream.write((harmless_lines(text) if self._on_terminal else text).encode())
                    stream.flush()
        bar.stop()
        for note in notes:
            tell(note)

    def _texts(
        self, schema: "pa.Schema", batches: Iterator["pa.RecordBatch"], layout: Layout
    ) -> Iterator[str]:
        from reachdb.cli import formats

        if self._format == "csv":
            return formats.as_csv(schema, batches, self.spreadsheet)
        if self._format == "table" and layout == "columns":
            return formats.as_table(schema, batches, self._on_terminal)
        if self._format == "table":
            return formats.as_upright(batches) if layout == "upright" else formats.as_plan(batches)
        return formats.as_json(batches) if self._format == "json" else formats.as_json_lines(batches)

    @property
    def _on_terminal(self) -> bool:
        return self.output in (None, "-") and sys.stdout.isatty()

    @property
    def _format(self) -> str:
        if self.format:
            return self.format
        if self.output in (None, "-"):
            return "table" if self._on_terminal and not self.spreadsheet else "csv"
        return format_of(self.output or "", _SUFFIXES)


def format_of(path: str, suffixes: dict[str, str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        known = ", ".join(filter(None, suffixes))
        raise click.UsageError(
            f"No format goes with {suffix!r}. Pass --format, or end --output in one of {known}."
        )
    return suffixes[suffix]


def check_destination(path: str | None, database: Database) -> None:
    if path in (None, "-"):
        return
    is_own = os.path.realpath(path or "") in [
        os.path.realpath(database.file) + suffix for suffix in (".wal", ".journal", ".journal-wal")
    ]
    with suppress(OSError):
        is_own = is_own or database.file.samefile(path or "")
    if is_own:
        raise InputError(f"--output would overwrite the database {database.path}. Name another file.")
    if not os.path.isdir(os.path.dirname(os.path.abspath(path or ""))):
        raise InputError(f"Cannot write {path}: its folder does not exist.")


@contextmanager
def destination(path: str | None) -> Iterator[BinaryIO]:
    """Standard output, or a file that takes the place of any older one only once it is whole."""
    if path is None or path == "-":
        yield sys.stdout.buffer
        return
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
        with open(path, "wb") as stream:
            yield stream
        return
    from reachdb.storage.parquet import replacing

    with replacing(_output_file(path)) as stream:
        yield stream


def _output_file(path: str) -> Path:
    from reachdb.storage.parquet import local_path

    refuse_open_database(file := local_path(path, "--output"))
    return file


def _abridged(batches: Iterator["pa.RecordBatch"], notes: list[str]) -> Iterator["pa.RecordBatch"]:
    room = _ROWS_ON_A_TERMINAL
    for batch in batches:
        yield batch[:room]
        if (room := room - len(batch)) < 0:
            notes.insert(
                0, f"These are the first {_ROWS_ON_A_TERMINAL:,} rows. For all, pass --format or --output."
            )
            return


def _write_parquet(path: str, schema: "pa.Schema", batches: Iterator["pa.RecordBatch"]) -> None:
    import pyarrow as pa

    from reachdb.storage.parquet import write_parquet

    try:
        write_parquet(_output_file(path), schema.remove_metadata(), batches)
    except pa.ArrowNotImplementedError as error:
        raise InputError(f"Parquet cannot hold these rows: {error}. Cast the column, or use CSV.") from None


with_output = gathering(
    "output",
    Output,
    click.Option(
        ["--format"], type=click.Choice(FORMATS), help="By default a table on a terminal, and CSV in a pipe."
    ),
    click.Option(
        ["--output", "-o"],
        type=click.Path(dir_okay=False, readable=False, writable=True, allow_dash=True),
        help="Write to this file, in the format of its suffix.",
    ),
    click.Option(["--spreadsheet"], is_flag=True, help="CSV in which no text can run as a formula."),
)
