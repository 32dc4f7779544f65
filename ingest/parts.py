"""Read a folder or a glob as one table, as Spark, DuckDB, Dask and `split` write one in parts."""

import dataclasses
import glob
import os
import re
import urllib.parse
from collections.abc import Callable, Iterator

import pyarrow as pa

from reachdb import progress
from reachdb.errors import InputError, option
from reachdb.ingest import compression
from reachdb.ingest.cells.keys import exact_integers
from reachdb.ingest.edges.stacking import Label, labels_of, stack
from reachdb.ingest.files import File, open_file, refuse_open_database, shown
from reachdb.ingest.limits import Allowance
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable, is_text
from reachdb.text import counted, quoted

_DATA = re.compile(r"\.(csv|tsv|txt|parquet|parq|pq|json|jsonl|ndjson|part|\d+)$|^[^.]*$", re.IGNORECASE)
_ABOUT_DATA = re.compile(r"(readme|license|licence|manifest)(\.\w+)?$", re.IGNORECASE)
_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_LINES = 2**40  # A row's number is that of its part times this, plus its own.
_NOTES_SHOWN = 10
_KINDS = {pa.int64(): int, pa.float64(): float, pa.bool_(): bool, pa.large_string(): str}

Reader = Callable[[File, ReadOptions], RawTable]


def is_in_parts(path: str) -> bool:
    """A file whose name looks like a pattern is that file."""
    is_pattern = re.search(r"[*?[]", path) and "\0" not in path and not re.match(r"\w+://", path)
    return os.path.isdir(path) or bool(is_pattern and not os.path.lexists(path))


def read_parts(path: str, options: ReadOptions, read: Reader) -> RawTable:
    root, paths, left_out = _find(path)
    tables: dict[str, RawTable] = {}
    stored, empty = 0, []
    for done, part in enumerate(paths):
        progress.report("Reading parts", done, len(paths))
        file = open_file(part, options, len(paths))
        stored += file.allowance.stored
        if not file.data.strip():  # as Spark writes for a task without rows, and a failed export leaves
            empty.append(os.path.relpath(part, root))
        else:
            first = next(iter(tables.values()), None)
            if first is not None and _series(part) == _series(next(iter(tables))):
                # After `split`, only the first part has the header.
                file.continues = first.names
                rows = read(file, dataclasses.replace(options, header=options.header and None))
            else:
                rows = read(file, options)
            if rows.columns:
                _fit(rows, first)
                tables[os.path.relpath(part, root)] = rows
    if not tables:
        raise InputError(f"Cannot read {shown(path)}: there is no file of edges. Check the path.")
    _add_partitions(tables)
    if all(rows.typed_by_cell for rows in tables.values()):
        _mix_kinds(list(tables.values()))
    rows = _joined(tables, Allowance(shown(path), stored, options.size_limits))
    for kind, files in ("empty file", empty), ("other file", left_out):
        if files:
            rows.notes.append(f"Left out {counted(len(files), kind)}, such as {quoted(files[0])}.")
    return rows


def _find(path: str) -> tuple[str, list[str], list[str]]:
    """The folder above all parts, the parts in their order, and the names of other files."""
    is_folder = os.path.isdir(path)
    root = path if is_folder else os.path.dirname(re.split(r"[*?[]", path)[0]) or os.curdir
    parts: dict[str, None] = {}
    others = []
    for match in [path] if is_folder else glob.glob(path, recursive=True):
        below = os.path.relpath(match, root).split(os.sep)
        if not is_folder and any(map(_is_hidden, below)) and not _is_hidden(path):
            continue
        is_inside = os.path.isdir(match)
        for found in _files_below(match) if is_inside else [match]:
            refuse_open_database(found)
            name = compression.SUFFIX.sub("", os.path.basename(found))
            if is_inside and (_ABOUT_DATA.match(name) or not _DATA.search(name) or not os.path.isfile(found)):
                others.append(name)
            else:
                parts[os.path.normpath(found)] = None
    return root, sorted(parts, key=_natural_order), sorted(others)


def _is_hidden(path: str) -> bool:
    return os.path.basename(path).startswith((".", "_"))


def _files_below(folder: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot read {shown(str(error.filename))}: {error.strerror}. Check the path.")

    for above, folders, files in os.walk(folder, onerror=refuse):
        if log := {"_delta_log", ".hoodie"}.intersection(folders):
            raise InputError(
                f"Cannot read {shown(above)}: only its log {quoted(log.pop())} tells which parts are current. "
                "Read the table with its own library, and pass the result."
            )
        folders[:] = [name for name in folders if not _is_hidden(name)]
        yield from (os.path.join(above, name) for name in files if not _is_hidden(name))


def _natural_order(path: str) -> list[str | int]:
    return [int(piece) if i % 2 else piece for i, piece in enumerate(re.split(r"([0-9]+)", path))]


def _series(path: str) -> str:
    """What the names of one writer's parts have in common: all but numbers, UUIDs and the letters of `split`."""
    name = compression.SUFFIX.sub("", os.path.basename(path))
    return re.sub(r"[0-9a-f]{8}[-0-9a-f]*|\d+", "", name if "." in name else name[:-2])


def _fit(rows: RawTable, first: RawTable | None) -> None:
    """Parts may differ by columns that some lack, but a file of nodes is no part of one of edges."""
    if rows.is_graph or rows.nodes is not None or rows.two_way is not False or rows.spoilt:
        raise rows.error("only tables can be loaded as parts, such as CSV and Parquet. Load this file alone.")
    if first is None:
        return
    if not any(rows.names) and len(rows.names) == len(first.names):
        rows.names = list(first.names)
    own, usual = set(labels_of(rows)), set(labels_of(first))
    is_alike = own == usual or (len(own & usual) > 1 and any(rows.names) and (own < usual or usual < own))
    if not is_alike or rows.untyped != first.untyped:
        raise rows.error(
            f"this is not a part of the same table as {first.origin}. {rows.listing()} "
            "Pass a pattern that matches only the parts, or check " + option("header") + "."
        )


def _add_partitions(tables: dict[str, RawTable]) -> None:
    """A folder `year=2024` gives a column to the parts below it."""
    folders = [[name.partition("=") for name in os.path.dirname(path).split(os.sep)] for path in tables]
    values = [
        {name: urllib.parse.unquote(value) for name, mark, value in own if name and mark} for own in folders
    ]
    for name in dict.fromkeys(name for own in values for name in own):
        texts = [None if own.get(name) in _NO_VALUE else own.get(name) for own in values]
        cells = pa.chunked_array(
            [[text and text.encode(errors="replace") for text in texts]], pa.large_string()
        )
        if not next(iter(tables.values())).untyped and (integers := exact_integers(cells)) is not None:
            cells = integers
        for rows, cell in zip(tables.values(), cells, strict=True):
            if name.casefold() not in map(str.casefold, rows.names):
                rows.columns.append(pa.chunked_array([pa.repeat(cell, len(rows))]))
                rows.names = [*rows.names, name if any(rows.names) else ""]


def _mix_kinds(tables: list[RawTable]) -> None:
    """A column of text in one part and of numbers in another is mixed, as it would be in one file."""
    columns: dict[Label, list[tuple[RawTable, int]]] = {}
    for rows in tables:
        for i, label in enumerate(labels_of(rows)):
            if rows.columns[i].type in _KINDS:
                columns.setdefault(label, []).append((rows, i))
    for held in columns.values():
        if len({is_text(rows.columns[i]) for rows, i in held}) > 1:
            for rows, i in held:
                rows.mixed.setdefault(i, {_KINDS[rows.columns[i].type]})
                rows.columns[i] = rows.columns[i].cast(pa.large_string())


def _joined(tables: dict[str, RawTable], allowance: Allowance) -> RawTable:
    paths = list(map(shown, tables))
    notes: dict[str, str] = {}
    for at, part in enumerate(tables.values()):
        part.number = _shifted(part.number, at * _LINES)
        part.malformed = [(at * _LINES + number, fault) for number, fault in part.malformed]
        for note in part.notes:
            notes.setdefault(note, f"{paths[at]}: " + note)
    rows = stack(list(tables.values()), allowance)
    rows.from_file = True
    rows.spell = lambda number: f"{paths[number // _LINES]}, {rows.unit} {number % _LINES}"
    rows.notes = [f"Read {counted(len(tables), 'part')}.", *list(notes.values())[:_NOTES_SHOWN]]
    if len(notes) > _NOTES_SHOWN:
        rows.notes.append(f"There are {len(notes) - _NOTES_SHOWN:,} more notes on single parts.")
    return rows


def _shifted(number: Callable[[int], int], by: int) -> Callable[[int], int]:
    return lambda row: by + number(row)
