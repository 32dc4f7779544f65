"""`reachdb sql` and `reachdb publish`."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import click

from reachdb.cli.database import Database, on_database, on_view
from reachdb.cli.output import Output, with_output
from reachdb.cli.progress import ProgressBar
from reachdb.cli.readers import DEFAULT_TABLE, LocalReader, Reader
from reachdb.cli.terminal import read_text, tell
from reachdb.text import counted, distinct_names

if TYPE_CHECKING:
    import pyarrow as pa

_COMMENT_LINE = re.compile(r"--(?![\w-]+=).*\n")


class _TakingQueries(click.Command):
    """A query that opens with a comment would pass for a flag."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, [f" {arg}" if _COMMENT_LINE.match(arg) else arg for arg in args])


@on_view
@with_output
@click.command(cls=_TakingQueries)
@click.argument("query", required=False)
@click.option("--write", is_flag=True, help="Let statements change the database. The graph follows them.")
@click.option(
    "--graph",
    "graphs",
    metavar="[PREFIX=]TABLE",
    multiple=True,
    help="Open this table's graph, with PREFIX before the names of its functions. May be repeated.",
)
def sql(database: Database, output: Output, query: str | None, write: bool, graphs: tuple[str, ...]) -> None:
    """Run SQL with the graph's functions.

    Without QUERY, reads standard input, or opens a prompt on a terminal. Of several statements, the
    last gives the rows.

    \b
    reachdb sql roads.duckdb "SELECT distance('Aston', 'Derby')"
    reachdb sql roads.duckdb "FROM descendants('Aston')"
    reachdb sql trips.duckdb --graph roads --graph rail_=rails "SELECT rail_distance(1, 9)"
    """
    output.check(database)
    if database.view and (write or graphs):
        raise click.UsageError(
            f"{'--write' if write else '--graph'} does not go with the flags of a view, which reads one graph."
        )
    tables = _by_prefix(database, graphs)
    if query is None and sys.stdin.isatty():
        from reachdb.cli.prompt import converse

        if output.output not in (None, "-"):
            raise click.UsageError("--output takes the rows of one QUERY. Give it as an argument.")
        with _opened(database, write, tables) as reader:
            converse(partial(_run, reader, output), database.path)
        return
    text = read_text("-") if query is None or query == "-" else query
    if not text.strip():
        raise click.UsageError("There is no QUERY. Give it as an argument, or on standard input.")
    with _opened(database, write, tables) as reader:
        _run(reader, output, text)


def _by_prefix(database: Database, graphs: tuple[str, ...]) -> dict[str, str]:
    """The table of each --graph. That of --table, or one for which columns are named, comes first."""
    named = (database.table, *database.columns) != (DEFAULT_TABLE, "source", "target", "weight")
    tables = {"": database.table} if graphs and named else {}
    for graph in graphs:
        prefix, table = graph.split("=", 1) if "=" in graph else ("", graph)
        if not re.fullmatch(r"([A-Za-z_][A-Za-z0-9_]*)?", prefix) or not table:
            raise click.UsageError(
                f"--graph takes a plain prefix and a table, as in roads_=roads, not {graph!r}."
            )
        if (prefix := prefix.lower()) in tables:
            shared = f"the prefix {prefix}" if prefix else "no prefix"
            raise click.UsageError(
                f"Two graphs have {shared}. Give each its own, as in --graph roads_=roads."
            )
        tables[prefix] = table
    return tables


@contextmanager
def _opened(database: Database, write: bool, tables: dict[str, str]) -> Iterator[Reader]:
    if tables:
        with database.with_others(tables, write) as graph:
            yield LocalReader(graph)
    elif write:
        with database.changing() as graph:
            yield LocalReader(graph)
    else:
        with database.reading() as reader:
            yield reader


def _run(reader: Reader, output: Output, query: str) -> None:
    from reachdb.storage.sql.statements import Effect, split

    reads = [statement.effect is Effect.READS for statement in split(query)]
    with ProgressBar() as bar:
        rows = reader.sql(query)
        if not reads[-1] and rows.schema.names in ([], ["Count"], ["Success"]):
            # What DuckDB returns for CREATE, SET and the like, which is worth a table only if it has a number.
            if not len(table := rows.read_all()):
                return
            rows = table.to_reader()
        is_plan = rows.schema.names == ["explain_key", "explain_value"]
        output.write(_with_distinct_names(rows), bar, "plan" if is_plan else "columns")
    if any(reads[:-1]):
        tell(
            "These are the rows of the last statement alone. Run the other queries one by one to see theirs."
        )


def _with_distinct_names(rows: "pa.RecordBatchReader") -> "pa.RecordBatchReader":
    """A join often repeats a name, of which a reader of JSON would keep one column, and one of Parquet none."""
    import pyarrow as pa

    names = distinct_names(rows.schema.names)
    schema = pa.schema(map(pa.Field.with_name, rows.schema, names))
    return pa.RecordBatchReader.from_batches(schema, (batch.rename_columns(names) for batch in rows))


@on_database
@click.command()
def publish(database: Database) -> None:
    """Store the closure for any DuckDB client.

    Adds the plain SQL macros has_path and descendants to the file. They raise an error once the
    topology has changed, until you publish again.
    """
    with database.changing() as graph, ProgressBar():
        ranges = counted(graph.publish(), "range")
    click.echo(f"Published the closure as {ranges}. Any DuckDB client can now call has_path and descendants.")
