"""Read one sheet of a workbook. Its cells become text, and then follow the rules of CSV."""

import datetime
import io
import re
from collections import Counter
from typing import Any

from reachdb.errors import InputError, option
from reachdb.ingest.cells.numbers import looks_numeric
from reachdb.ingest.files import File
from reachdb.ingest.formats.workbook import FAULTS, Cells, Workbook
from reachdb.ingest.layout.records import SAMPLE_RECORDS, Record
from reachdb.ingest.layout.table import find_layout, gather
from reachdb.ingest.names import matching, names_both_ends
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted

_UNSAVED = "=?"
_ENDS_IN_ZERO = re.compile(r"\d+\.\d*0")


class _Rounded(str):
    """The text of a number whose last digits may not be those that were typed."""

    fault = "is a number of more digits than a workbook keeps, and must be stored as text"


class _Error(str):
    fault = "is a spreadsheet's error"


class _Unsaved(str):
    fault = "is a formula whose value was never saved"


class _Date(str):
    pass


class _Label(str):
    """A cell of text, such as 1.10, that would not survive as a number."""


def read_excel(file: File, options: ReadOptions) -> RawTable:
    sheets = _sheets(file, options)
    name = _choose(file, sheets, options)
    rows = RawTable(origin=f"{file.origin}, sheet {quoted(name)}", names=[], columns=[], untyped=True)
    if layout := find_layout(sheets[name][:SAMPLE_RECORDS], options, file.allowance):
        rows = gather(rows, sheets[name], layout, options, file.allowance)
        marked = [
            (i, cell)
            for record in sheets[name]
            for i, cell in enumerate(record.cells)
            if type(cell) is not str
        ]
        rows.spoilt = {
            cell: cell.fault for _, cell in marked if isinstance(cell, _Rounded | _Error | _Unsaved)
        }
        rows.dates = {cell for _, cell in marked if isinstance(cell, _Date)}
        rows.texts = {i for i, cell in marked if isinstance(cell, _Label) and not rows.breaks}
    return rows


def _sheets(file: File, options: ReadOptions) -> dict[str, list[Record]]:
    try:
        import python_calamine
    except ImportError:
        raise file.error("reading workbooks needs an extra: pip install python-calamine.") from None
    try:
        archive = Workbook(file) if file.data.startswith(b"PK") else None
        workbook = python_calamine.load_workbook(io.BytesIO(file.data))
        sheets = {}
        for name in _wanted(file, workbook.sheet_names, options):
            unread = archive.unread_cells(name) if archive else {}
            sheets[name] = _records(workbook.get_sheet_by_name(name), unread, options.decimal)
    except InputError:
        raise
    except (python_calamine.CalamineError, *FAULTS) as error:
        raise file.error(f"this is no readable workbook ({error}). If it is an archive, unpack it.") from None
    return sheets


def _wanted(file: File, names: list[str], options: ReadOptions) -> list[str]:
    if options.sheet is None:
        return names
    if isinstance(options.sheet, str) and (found := matching(names, options.sheet)):
        return [names[found[0]]]
    if str(options.sheet).isdecimal() and int(options.sheet) < len(names):
        return [names[int(options.sheet)]]
    raise file.error(
        f"there is no sheet {quoted(options.sheet)}. The sheets are {', '.join(map(quoted, names))}."
    )


def _choose(file: File, sheets: dict[str, list[Record]], options: ReadOptions) -> str:
    """The only sheet with a table; or of several, the only one whose header names the columns."""
    tables = [name for name, records in sheets.items() if any(record.filled > 1 for record in records)]
    if len(tables) <= 1:
        return (tables or [max(sheets, key=lambda name: len(sheets[name]))])[0]
    headed = [name for name in tables if _has_named_columns(file, sheets[name], options)]
    if len(headed) == 1:
        return headed[0]
    raise file.error(
        f"several sheets hold a table: {', '.join(map(quoted, tables))}. Pass " + option("sheet") + "."
    )


def _has_named_columns(file: File, records: list[Record], options: ReadOptions) -> bool:
    layout = find_layout(records[:SAMPLE_RECORDS], options, file.allowance)
    if layout is None or layout.header is None:
        return False
    wanted = options.column_names
    return all(matching(layout.header, name) for name in wanted) if wanted else names_both_ends(layout.header)


def _records(sheet: Any, unread: Cells, decimal: str | None) -> list[Record]:
    table = [] if sheet.start is None else sheet.to_python(skip_empty_area=False)
    filled = {at: row for at, row in enumerate(table) if row.count("") < len(row)}
    _put_back(filled, unread, len(table[0]) if table else 0)
    with_commas = {
        i
        for row in filled.values()
        for i, value in enumerate(row)
        if isinstance(value, str) and "," in value and looks_numeric(value)
    }
    records = (
        Record(
            at + 1,
            [
                value if value == "" else _text(value, decimal, i in with_commas)
                for i, value in enumerate(row)
            ],
        )
        for at, row in sorted(filled.items())
    )
    return [record for record in records if record.filled]


def _put_back(filled: dict[int, list[Any]], unread: Cells, width: int) -> None:
    """Errors; and formulas without a value where a row has nothing else, unless it is a lone sum."""
    unsaved = Counter(at for (at, _), text in unread.items() if not text and at not in filled)
    for (at, i), text in unread.items():
        if text or unsaved[at] > 1:
            row = filled.setdefault(at, [""] * width)
            row += [""] * (i + 1 - len(row))
            row[i] = _Error(text) if text else _Unsaved(_UNSAVED)


def _text(value: object, decimal: str | None, beside_commas: bool) -> str:
    if isinstance(value, _Error | _Unsaved):
        return value
    if isinstance(value, datetime.date):
        return _Date(value.isoformat())
    if isinstance(value, str) and _ENDS_IN_ZERO.fullmatch(value):
        return _Label(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if isinstance(value, int) or value.is_integer():
        # Excel keeps 15 digits and zeroes the rest. Other programs keep what a double does.
        is_whole = abs(value) < 10**15 or (abs(value) < 2**53 and value % 10 != 0)
        return str(int(value)) if is_whole else _Rounded(int(value))
    # A cell that holds the number 1.234 must not be taken for 1234 because text beside it has commas.
    padding = "0" if beside_commas and re.fullmatch(r".*\.\d{3}", str(value)) else ""
    return str(value).replace(".", decimal or ".") + padding
