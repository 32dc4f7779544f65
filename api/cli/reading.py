"""What the reading commands share. Each passes its arguments to a report, and writes the rows."""

from collections.abc import Callable
from typing import Any

import click

from reachdb.cli.database import Database, on_database
from reachdb.cli.output import Layout, Output, with_output
from reachdb.cli.progress import ProgressBar

NATURAL = click.IntRange(min=0)
POSITIVE = click.IntRange(min=1)

count_flag = click.option("--count", is_flag=True, help="Print only how many there are.")


def reading_command(function: Callable[..., None]) -> click.Command:
    """A command that gets a `database` and an `output` beside its own parameters."""
    return on_database(with_output(click.command(function)))


def answer(
    name: str, database: Database, output: Output, layout: Layout = "columns", **arguments: Any
) -> None:
    output.check(database)
    with database.reading() as reader, ProgressBar() as bar:
        output.write(reader.report(name, arguments), bar, layout)


def at_most_one(values: dict[str, Any], *names: str) -> None:
    """Refuse two of these parameters together."""
    flags = {parameter.name: parameter.opts[0] for parameter in click.get_current_context().command.params}
    given = [flags[name] for name in names if values[name] is not False and values[name] not in (None, ())]
    if len(given) > 1:
        raise click.UsageError(f"Pass {given[0]} or {given[1]}, not both.")
