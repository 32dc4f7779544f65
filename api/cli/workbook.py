"""Rows as an Excel workbook of one sheet.

A cell is a number, a truth value or a date only where Excel holds that as it is. All else is text, which
Excel neither runs nor converts.
"""

import math
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from types import ModuleType
from typing import Any, BinaryIO

import pyarrow as pa

from reachdb.cli.formats import as_texts, is_number
from reachdb.errors import InputError, ReachDBError, StorageError
from reachdb.settings import settings

_MOST_COLUMNS = 16_384
_MOST_CHARACTERS = 32_767  # of UTF-16
_DIGITS = 15
_FIRST_DAY = datetime(1900, 3, 1)  # Excel takes 1900 for a leap year
_FORMATS = {"text": "@", "whole": "0", "date": "yyyy-mm-dd", "timestamp": "yyyy-mm-dd hh:mm:ss"}


def library() -> ModuleType:
    try:
        import xlsxwriter
    except ImportError:
        raise ReachDBError("Writing a workbook needs a library: `pip install xlsxwriter`.") from None
    return xlsxwriter


def write_workbook(file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    xlsxwriter = library()
    if len(schema) > _MOST_COLUMNS:
        raise _too_much(f"A sheet holds {_MOST_COLUMNS:,} columns, and the answer has {len(schema):,}.")
    with tempfile.TemporaryDirectory() as folder:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        sheet = _Sheet(book, schema.names)
        try:
            for batch in batches:
                sheet.add(batch)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise StorageError(f"Cannot write the workbook: {error}.") from error
        finally:
            sheet.release()


class _Sheet:
    def __init__(self, book: Any, names: list[str]) -> None:
        self._sheet, self._names = book.add_worksheet(), names
        self._formats = {kind: book.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
        self._row = 0
        self._sheet.set_column(0, len(names) - 1, 20)  # a date that does not fit shows as ###
        self._sheet.freeze_panes(1, 0)
        for column, name in enumerate(names):
            self._write_text(column, name)

    def add(self, batch: pa.RecordBatch) -> None:
        if self._row + len(batch) >= settings.sheet_rows:
            raise _too_much(f"A sheet holds {settings.sheet_rows - 1:,} rows, and the answer has more.")
        kinds = list(map(_kind_of, batch.schema.types))
        texts = [as_texts(column).to_pylist() for column in batch.columns]
        for row in zip(*texts, strict=True):
            self._row += 1
            for column, (kind, text) in enumerate(zip(kinds, row, strict=True)):
                if text is not None and not self._write_value(column, kind, text):
                    self._write_text(column, text)

    def release(self) -> None:
        """Close the file in which the library keeps the rows."""
        self._sheet.row_data_fh.close()

    def _write_value(self, column: int, kind: str, text: str) -> bool:
        """False, and nothing is written, if Excel would change the value."""
        sheet, row = self._sheet, self._row
        if kind == "truth":
            sheet.write_boolean(row, column, text == "true")
        elif (kind == "float" and math.isfinite(float(text))) or (
            kind in ("whole", "decimal") and _fits(text)
        ):
            sheet.write_number(row, column, float(text), self._formats.get(kind))
        elif kind in ("date", "timestamp") and (moment := _moment(text)):
            sheet.write_datetime(row, column, moment, self._formats[kind])
        else:
            return False
        return True

    def _write_text(self, column: int, text: str) -> None:
        if 2 * len(text) > _MOST_CHARACTERS and len(text.encode("utf-16-le")) > 2 * _MOST_CHARACTERS:
            raise _too_much(
                f"A cell holds {_MOST_CHARACTERS:,} characters, and row {self._row:,} has more in "
                f"column {self._names[column][:50]!r}."
            )
        if text.startswith("<r>") and text.endswith("</r>"):  # which the library would take for its own XML
            self._sheet.write_rich_string(self._row, column, *text[:2], text[2:], self._formats["text"])
        else:
            self._sheet.write_string(self._row, column, text, self._formats["text"])


def _kind_of(kind: pa.DataType) -> str:
    if is_number(kind):
        return "float" if pa.types.is_floating(kind) else "decimal" if getattr(kind, "scale", 0) else "whole"
    if pa.types.is_timestamp(kind) and kind.tz is None:
        return "timestamp"
    return "date" if pa.types.is_date(kind) else "truth" if pa.types.is_boolean(kind) else "text"


def _fits(number: str) -> bool:
    whole, _, fraction = f"{Decimal(number):f}".partition(".")
    return len((whole + fraction.rstrip("0")).lstrip("-0")) <= _DIGITS


def _moment(text: str) -> datetime | None:
    """Excel keeps milliseconds, and no date before its calendar starts."""
    with suppress(ValueError):
        if (
            len(text.partition(".")[2].rstrip("0")) <= 3
            and (moment := datetime.fromisoformat(text)) >= _FIRST_DAY
        ):
            return moment
    return None


def _too_much(limit: str) -> InputError:
    return InputError(f"{limit} Nothing was written. Narrow the answer, or write CSV or Parquet.")
