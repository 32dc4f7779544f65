"""`reachdb sql` and `reachdb publish`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import click

from reachdb.cli.database import Database, on_database
from reachdb.cli.output import Output
from reachdb.cli.progress import ProgressBar
from reachdb.cli.readers import LocalReader, Reader
from reachdb.cli.reading import reading_command
from reachdb.cli.terminal import read_text, tell


@reading_command
@click.argument("query", required=False)
@click.option("--write", is_flag=True, help="Let statements change the database. The graph follows them.")
def sql(database: Database, output: Output, query: str | None, write: bool) -> None:
    """Run SQL with the graph's functions.

    Without QUERY, reads standard input, or opens a prompt on a terminal. Of several statements, the
    last gives the rows.

    \b
    reachdb sql roads.duckdb "SELECT distance('Aston', 'Derby')"
    reachdb sql roads.duckdb "FROM descendants('Aston')"
    """
    output.check(database)
    if query is None and sys.stdin.isatty():
        from reachdb.cli.prompt import converse

        if output.output not in (None, "-"):
            raise click.UsageError("--output takes the rows of one QUERY. Give it as an argument.")
        with _opened(database, write) as reader:
            converse(partial(_run, reader, output), database.path)
        return
    text = read_text("-") if query is None or query == "-" else query
    if not text.strip():
        raise click.UsageError("There is no QUERY. Give it as an argument, or on standard input.")
    with _opened(database, write) as reader:
        _run(reader, output, text)


@contextmanager
def _opened(database: Database, write: bool) -> Iterator[Reader]:
    if write:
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
        output.write(
            rows, bar, "plan" if rows.schema.names == ["explain_key", "explain_value"] else "columns"
        )
    if any(reads[:-1]):
        tell(
            "These are the rows of the last statement alone. Run the other queries one by one to see theirs."
        )


@on_database
@click.command()
def publish(database: Database) -> None:
    """Store the closure for any DuckDB client.

    Adds the plain SQL macros has_path and descendants to the file. They raise an error once the
    topology has changed, until you publish again.
    """
    from reachdb.storage.readers.rows import counted

    with database.changing() as graph, ProgressBar():
        ranges = counted(graph.publish(), "range")
    click.echo(f"Published the closure as {ranges}. Any DuckDB client can now call has_path and descendants.")
