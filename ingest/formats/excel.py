"""Read one sheet of a workbook. Its cells become text, and then follow the rules of CSV."""

import datetime
import io
import re
from typing import Any

from reachdb.errors import option
from reachdb.ingest.cells.numbers import looks_numeric
from reachdb.ingest.files import File
from reachdb.ingest.layout.records import SAMPLE_RECORDS, Record
from reachdb.ingest.layout.table import find_layout, gather, settle_header
from reachdb.ingest.names import matching, names_both_ends
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted


class _Rounded(str):
    """The text of a number so large that neighbouring integers share it."""


def read_excel(file: File, options: ReadOptions) -> RawTable:
    try:
        import python_calamine
    except ImportError:
        raise file.error("reading workbooks needs an extra: pip install 'reachdb[excel]'.") from None
    try:
        workbook = python_calamine.load_workbook(io.BytesIO(file.data))
        wanted = _wanted(file, workbook.sheet_names, options)
        sheets = {name: _records(workbook.get_sheet_by_name(name), options.decimal) for name in wanted}
    except python_calamine.CalamineError as error:
        raise file.error(f"this is no readable workbook ({error}). If it is an archive, unpack it.") from None
    name = _choose(file, sheets, options)
    rows = RawTable(origin=f"{file.origin}, sheet {quoted(name)}", names=[], columns=[], untyped=True)
    if layout := find_layout(sheets[name][:SAMPLE_RECORDS], options):
        gather(rows, sheets[name], layout)
        rows.rounded = {
            cell for record in sheets[name] for cell in record.cells if isinstance(cell, _Rounded)
        }
        settle_header(rows, layout, options)
    return rows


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
    headed = [name for name in tables if _has_named_columns(sheets[name], options)]
    if len(headed) == 1:
        return headed[0]
    raise file.error(
        f"several sheets hold a table: {', '.join(map(quoted, tables))}. Pass " + option("sheet") + "."
    )


def _has_named_columns(records: list[Record], options: ReadOptions) -> bool:
    layout = find_layout(records[:SAMPLE_RECORDS], options)
    if layout is None or layout.header is None:
        return False
    wanted = options.column_names
    return all(matching(layout.header, name) for name in wanted) if wanted else names_both_ends(layout.header)


def _records(sheet: Any, decimal: str | None) -> list[Record]:
    table = [] if sheet.start is None else sheet.to_python(skip_empty_area=False)
    with_commas = {
        i
        for row in table
        for i, value in enumerate(row)
        if isinstance(value, str) and "," in value and looks_numeric(value.strip())
    }
    records = (
        Record(number, [_text(value, decimal, i in with_commas) for i, value in enumerate(row)])
        for number, row in enumerate(table, 1)
    )
    return [record for record in records if record.filled]


def _text(value: object, decimal: str | None, beside_commas: bool) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if not isinstance(value, float):
        return str(value).strip()
    if value.is_integer():
        return str(int(value)) if abs(value) < 2**53 else _Rounded(f"{value:.0f}")
    # A cell that holds the number 1.234 must not be taken for 1234 because text beside it has commas.
    padding = "0" if beside_commas and re.fullmatch(r".*\.\d{3}", str(value)) else ""
    return str(value).replace(".", decimal or ".") + padding
