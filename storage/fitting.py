"""Fit a batch's further columns to the edge table, so that no value changes: neither a new nor a stored one.

DuckDB's own casts round numbers, cut times short and read them in the connection's zone. So each cast is
first tried on the values. If one would change, a table that we created has its column widened, and any
other refuses the batch.
"""

import re
from typing import NamedTuple

import pyarrow as pa

from reachdb.errors import InputError, option
from reachdb.storage.columns import TableColumn
from reachdb.storage.database import INPUT, quote
from reachdb.storage.edge_table import EdgeTable, folded
from reachdb.text import quoted

_WITH_OFFSET = r":\d\d(\.\d+)? ?([+-]\d|[A-Za-z])"
_LARGEST_DECIMAL = "DECIMAL(38, 18)"


class Fitted(NamedTuple):
    name: str  # in the table
    values: pa.ChunkedArray
    cast: str  # SQL for what is stored, with {} for the value
    alteration: str  # what ALTER TABLE must do first, if anything
    is_new: bool = False


def fit(
    table: EdgeTable, other: dict[str, pa.ChunkedArray], new_columns: bool, replacing: bool
) -> list[Fitted]:
    """Changes nothing, and fails no transaction. With `replacing`, the stored rows are about to go."""
    if not other:
        return []
    reserved = {folded(name) for name in table.columns if name}
    sample = pa.table({f"c{place}": column[:0] for place, column in enumerate(other.values())})
    kinds = [kind for _, kind, *_ in table.database.run(f"DESCRIBE {INPUT}", sample)]
    fitted = []
    for (name, values), kind in zip(other.items(), kinds, strict=True):
        while folded(name) in reserved:
            name += "_"
        reserved.add(folded(name))
        given = TableColumn(
            name, "VARCHAR" if pa.types.is_null(values.type) or kind.startswith("ENUM") else kind
        )
        if present := table.described.get(folded(name)):
            fitted.append(_fit_to(table, present, given, values, replacing))
        elif new_columns:
            fitted.append(Fitted(name, values, "{}", f"ADD COLUMN {quote(name)} {given.type}", is_new=True))
        else:
            raise InputError(
                f"Table {table.title} has no column {quote(name)}. Nothing was loaded. Leave it out, or pass "
                + option("new_columns", True)
                + " to add it."
            )
    return fitted


def alter(table: EdgeTable, fitted: list[Fitted]) -> None:
    if alterations := [one.alteration for one in fitted if one.alteration]:
        for alteration in alterations:
            table.database.rows(f"ALTER TABLE {table.name} {alteration}")
        table.describe()


def _fit_to(
    table: EdgeTable, present: TableColumn, given: TableColumn, values: pa.ChunkedArray, replacing: bool
) -> Fitted:
    if given.type == present.type or values.null_count == len(values):
        return Fitted(present.name, values, "{}" if given.type == present.type else "NULL", "")
    name, example = quote(present.name), None
    for kind in [present.type, *(_wider(present, given) if table.owned else ())]:
        wanted = TableColumn(present.name, kind)
        cast, is_exact = _conversion(given, wanted, strict=table.owned)
        if changed := table.database.run(
            _first_changed(is_exact, "value", INPUT), pa.table({"value": values})
        ):
            example = example or changed[0][0]
        elif kind == present.type:
            return Fitted(present.name, values, cast, "")
        else:
            old_cast, old_is_exact = _conversion(present, wanted, strict=True)
            if replacing or not table.database.rows(_first_changed(old_is_exact, name, table.name)):
                using = "NULL" if replacing else old_cast.replace("{}", name)
                return Fitted(present.name, values, cast, f"ALTER {name} TYPE {kind} USING {using}")
    raise InputError(
        f"Column {name} of {table.title} is {present.type}, and cannot hold {quoted(example)} as it is. "
        "Nothing was loaded. Round or convert the values, or change the column's type with ALTER TABLE."
    )


def _first_changed(is_exact: str, value: str, rows: str) -> str:
    exact = is_exact.replace("{}", value)
    return (
        f"SELECT {value}::VARCHAR FROM {rows} WHERE {value} IS NOT NULL AND try({exact}) IS NOT TRUE LIMIT 1"
    )


def _conversion(given: TableColumn, wanted: TableColumn, strict: bool) -> tuple[str, str]:
    """SQL for a value in the wanted type, and for whether it is the same there.

    Text may stand for the number or time that it spells, unless `strict` asks for its spelling too.
    """
    kind, is_text = wanted.type, given.type == "VARCHAR"
    if wanted.per_second and (given.per_second or (is_text and not strict)):
        return _time_conversion(given, wanted)
    if kind == "VARCHAR":
        return f"({_in_utc('{}', given)}::VARCHAR || '+00')" if given.has_zone else "{}::VARCHAR", "true"
    if wanted.is_number and (given.is_number or (is_text and not strict)):
        # By way of its shortest text, a double keeps the digits that the user wrote.
        cast = f"{{}}{'::VARCHAR' if given.form == 'DOUBLE' and kind.startswith('DECIMAL') else ''}::{kind}"
        if is_text or given.form == "DOUBLE":
            narrows = kind == "FLOAT" and not strict  # which is what such a column is for
            return (
                cast,
                f"{cast} IS NOT NULL"
                if narrows
                else f"{cast}{'::VARCHAR' * (kind != 'FLOAT')}::DOUBLE = {{}}::DOUBLE",
            )
        spelt = "::VARCHAR" if wanted.form == "DOUBLE" and given.type.startswith("DECIMAL") else ""
        return cast, f"{cast}{spelt}::{given.type} = {{}}"
    cast = f"{{}}::{kind}"
    if is_text and not strict:
        return cast, f"{cast} IS NOT NULL"
    if strict and (wanted.is_number or wanted.per_second or kind == "BOOLEAN") and not is_text:
        return cast, "false"  # true is not 1
    return cast, f"{cast}::{given.type} IS NOT DISTINCT FROM {{}}"


def _time_conversion(given: TableColumn, wanted: TableColumn) -> tuple[str, str]:
    """A time without a zone means UTC in a column without one, and else the connection's zone, as to DuckDB."""
    is_fine = 10**9 in (given.per_second, wanted.per_second)
    zoned = TableColumn("", "TIMESTAMPTZ_NS" if is_fine else "TIMESTAMP WITH TIME ZONE")
    plain = "TIMESTAMP_NS" if is_fine else "TIMESTAMP"
    whole = "true"
    if given.type == "VARCHAR":
        exact = f"{{}}::{zoned.type}"
        if not wanted.has_zone:
            exact = f"if(regexp_matches({{}}, '{_WITH_OFFSET}'), {_in_utc(exact, zoned)}, {{}}::{plain})"
        whole = rf"NOT regexp_matches({{}}, '\.{'[0-9]' * (9 if is_fine else 6)}\d*[1-9]')"
    elif wanted.has_zone and not given.has_zone:
        exact = f"{{}}::{plain}::VARCHAR::{zoned.type}"
    else:
        exact = _in_utc("{}", given) if given.has_zone else "{}"
        exact = (
            f"({exact}::{plain}::VARCHAR || '+00')::{zoned.type}" if wanted.has_zone else f"{exact}::{plain}"
        )
    if wanted.has_zone:
        cast = exact if zoned.type == wanted.type else f"make_timestamptz(epoch_ns({exact}) // 1000)"
        return cast, f"{whole} AND " + (
            f"{cast} IS NOT NULL" if cast == exact else f"epoch_ns({exact}) % 1000 = 0"
        )
    return f"{exact}::{wanted.type}", f"{whole} AND {exact}::{wanted.type}::{plain} = {exact}"


def _in_utc(value: str, zoned: TableColumn) -> str:
    naive = TableColumn("", "TIMESTAMP_NS" if zoned.per_second == 10**9 else "TIMESTAMP")
    return f"({naive.from_plain(zoned.to_plain(value))})"


def _wider(present: TableColumn, given: TableColumn) -> list[str]:
    """The types that might hold the values of both, best first."""
    if present.is_number and given.is_number:
        whole = all(re.fullmatch(r"\w*INT(EGER)?", one.type) for one in (present, given))
        return ["BIGINT", "HUGEINT"] if whole else ["DOUBLE", _LARGEST_DECIMAL]
    if present.per_second and given.per_second:
        return ["TIMESTAMPTZ_NS"] if present.has_zone else ["TIMESTAMP", "TIMESTAMP_NS"]
    return ["VARCHAR"]
