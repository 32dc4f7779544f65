"""The edge table's other columns, and the plain form in which their values are kept in memory.

Every value travels as a 64-bit integer, a double or text: times as ticks since 1970 in UTC, and whatever
else is no number as DuckDB spells it. So equal values are equal in Python, whatever the connection's
time zone or collation, and a value that a column would round or refuse is known before it is written.
"""

import numbers
import re
import sys
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from reachdb.errors import InputError, StorageError
from reachdb.storage.database import bare_connection, quote
from reachdb.text import quoted

Plain = int | float | str | None

INFINITE = 2**63 - 1  # ticks that stand for the time 'infinity'
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_INTEGERS = {"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32, "BIGINT": 64}
_RANGES = {name: range(-(2 ** (bits - 1)), 2 ** (bits - 1)) for name, bits in _INTEGERS.items()} | {
    f"U{name}": range(2**bits) for name, bits in _INTEGERS.items() if bits < 64
}
_WIDE_NUMBER = re.compile(r"UBIGINT|U?HUGEINT|DECIMAL\(\d+, ?(\d+)\)")
_CONSTANT = re.compile(
    r"(CAST\()?('([^']|'')*'|[-+.\d]+|true|false|NULL)(::[\w ]+| AS [\w ]+(\([\d, ]+\))?\))?", re.I
)
_BOOLEANS = {True: 1, False: 0, "true": 1, "false": 0, "1": 1, "0": 0}


class _Clock(NamedTuple):
    per_second: int
    step: int  # in ticks: the column holds multiples of this
    to_ticks: str
    from_ticks: str


_MICROSECONDS = "epoch_us({})", "make_timestamp({})"
_CLOCKS = {
    "DATE": _Clock(10**6, 86_400 * 10**6, *_MICROSECONDS),
    "TIMESTAMP_S": _Clock(10**6, 10**6, *_MICROSECONDS),
    "TIMESTAMP_MS": _Clock(10**6, 10**3, *_MICROSECONDS),
    "TIMESTAMP": _Clock(10**6, 1, *_MICROSECONDS),
    "TIMESTAMP WITH TIME ZONE": _Clock(10**6, 1, "epoch_us({})", "make_timestamptz({})"),
    "TIMESTAMP_NS": _Clock(10**9, 1, "epoch_ns({})", "make_timestamp_ns({})"),
    "TIMESTAMPTZ_NS": _Clock(10**9, 1, "epoch_ns({})", "(make_timestamp_ns({})::VARCHAR || '+00')"),
}


@dataclass(frozen=True)
class TableColumn:
    name: str
    type: str  # as DESCRIBE has it
    nullable: bool = True
    default: str | None = None  # a SQL expression
    zone: str = "UTC"  # in which a time without one is meant

    @cached_property
    def form(self) -> Literal["BIGINT", "DOUBLE", "VARCHAR"]:
        if self.type in _RANGES or self.type in _CLOCKS or self.type == "BOOLEAN":
            return "BIGINT"
        return "DOUBLE" if self.type in ("DOUBLE", "FLOAT") else "VARCHAR"

    @property
    def per_second(self) -> int | None:
        """Ticks, or None unless the column holds dates or timestamps."""
        return _CLOCKS[self.type].per_second if self.type in _CLOCKS else None

    @property
    def has_zone(self) -> bool:
        return self.type in ("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ_NS")

    @property
    def is_number(self) -> bool:
        return self.type in _RANGES or self.form == "DOUBLE" or bool(_WIDE_NUMBER.fullmatch(self.type))

    @property
    def has_varying_default(self) -> bool:
        """Whether the default calls a function, such as `now` or `nextval`."""
        return bool(self.default and not _CONSTANT.fullmatch(self.default))

    def to_plain(self, expression: str) -> str:
        """SQL for the plain form of a value of the column."""
        if clock := _CLOCKS.get(self.type):
            endless = (
                f"{INFINITE} * CASE {expression}::VARCHAR WHEN 'infinity' THEN 1 WHEN '-infinity' THEN -1 END"
            )
            return f"coalesce({clock.to_ticks.format(expression)}, {endless})"
        return f"{expression}::{self.form}" + (' COLLATE "binary"' if self.form == "VARCHAR" else "")

    def from_plain(self, expression: str) -> str:
        """SQL for the value that a plain one stands for."""
        expression, kind = f"{expression}::{self.form}", self.type
        if clock := _CLOCKS.get(kind):
            return (
                f"CASE {expression} WHEN {INFINITE} THEN 'infinity'::{kind} WHEN {-INFINITE} THEN '-infinity'::{kind} "
                f"ELSE {clock.from_ticks.format(expression)}::{kind} END"
            )
        return f"{expression}::{kind}"

    def plain(self, value: Any) -> Plain:
        """The plain form of a Python value, or of text that spells one. Raises if the column would alter it."""
        if value is None or (type(value) is int and value in _RANGES.get(self.type, ())):
            return value
        if _is_missing(value):
            return None
        with suppress(ValueError, TypeError, ArithmeticError, KeyError, StorageError):
            return self._plain(value)
        shown = quoted(value) if isinstance(value, str) else repr(value)[:60]
        raise InputError(f"Column {quote(self.name)} is {self.type}, and cannot hold {shown}.")

    def ticks(self, value: Any) -> int:
        """A date, a time or its ISO 8601 text, in the ticks of a column of times. It need not fit the column."""
        if isinstance(value, str) and value in ("infinity", "-infinity"):
            return INFINITE if value == "infinity" else -INFINITE
        nanoseconds = getattr(value, "nanosecond", 0)  # of a pandas Timestamp
        if isinstance(value, np.datetime64):
            rounded = value.astype("datetime64[us]")
            nanoseconds, value = int((value - rounded) // np.timedelta64(1, "ns")), rounded.item()
        elif isinstance(value, str):
            finer = re.search(r"[.,]\d{6}(\d+)", value)
            nanoseconds, value = (
                Decimal(f"0.{finer[1]}") * 1000 if finer else 0,
                datetime.fromisoformat(value),
            )
        if not isinstance(value, date):
            raise TypeError(value)
        moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=UTC if self.zone == "UTC" else ZoneInfo(self.zone))
        whole = (moment - _EPOCH) // timedelta(microseconds=1) * 1000 + nanoseconds
        ticks, rest = divmod(whole, 10**9 // _CLOCKS[self.type].per_second)
        if rest:
            raise ValueError(value)
        return int(ticks)

    def _plain(self, value: Any) -> Plain:
        if clock := _CLOCKS.get(self.type):
            ticks = self.ticks(value)
            if abs(ticks) > INFINITE or (abs(ticks) < INFINITE and ticks % clock.step):
                raise ValueError(value)
            return ticks
        value = value.item() if isinstance(value, np.generic) else value
        if self.type == "BOOLEAN":
            return _BOOLEANS[value.lower() if isinstance(value, str) else value]
        if self.is_number:
            return self._number(value)
        if self.type == "VARCHAR" and isinstance(value, str):
            return str.encode(value).decode()
        return self._spelt_by_duckdb(value)

    def _number(self, value: Any) -> Plain:
        if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal | str):
            raise TypeError(value)
        if self.form == "DOUBLE":
            with np.errstate(over="raise"):
                number = float(np.float32(float(value)) if self.type == "FLOAT" else value)
            if isinstance(value, int) and number != value:
                raise ValueError(value)
            return number
        exact = Decimal(str(value))
        if self.form == "BIGINT":
            if exact.adjusted() > 19 or exact != int(exact) or int(exact) not in _RANGES[self.type]:
                raise ValueError(value)
            return int(exact)
        if not exact.is_finite() or abs(exact.adjusted()) > 40:
            raise ValueError(value)
        text = self._spelt_by_duckdb(f"{exact:f}")
        if Decimal(text) != exact:
            raise ValueError(value)
        return text

    def _spelt_by_duckdb(self, value: Any) -> str:
        cast = f"$1::{self.type}"
        kept = "true" if self.type == "VARCHAR" else f"{cast}::VARCHAR::{self.type} IS NOT DISTINCT FROM $1"
        with bare_connection() as bare:  # whose errors are ValueErrors
            ((text, same),) = bare.execute(f"SELECT {cast}::VARCHAR, {kept}", [value]).fetchall()
        if not same:
            raise ValueError(value)
        return str(text)


def _is_missing(value: Any) -> bool:
    """Whether it is what numpy or pandas has for NULL. NaN is a number to DuckDB, and so to us."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)
