"""SQL over Arrow columns, in a private database that can reach no file and no network."""

import duckdb
import pyarrow as pa

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}


def evaluate(table: pa.Table, expression: str) -> pa.ChunkedArray:
    """The value of one SQL expression for each row, in order. Raises `duckdb.Error`."""
    with duckdb.connect(config=_SETTINGS) as connection:
        connection.execute("SET TimeZone = 'UTC'")
        return connection.from_arrow(table).select(duckdb.SQLExpression(expression)).to_arrow_table()[0]


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
