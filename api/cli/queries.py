"""The reading commands. Each passes its arguments to the report of its name, and writes the rows."""

from collections.abc import Callable
from typing import Any

import click

from reachdb.cli.database import Database, on_database
from reachdb.cli.output import Output, with_output
from reachdb.cli.progress import ProgressBar

COMMANDS: list[click.Command] = []


def _reading(function: Callable[..., None]) -> click.Command:
    COMMANDS.append(on_database(with_output(click.command(function))))
    return COMMANDS[-1]


def _answer(name: str, database: Database, output: Output, upright: bool = False, **arguments: Any) -> None:
    output.check(database)
    with database.reading() as reader, ProgressBar() as bar:
        output.write(reader.report(name, arguments), bar, upright)


_count = click.option("--count", is_flag=True, help="Print only how many there are.")


@_reading
def info(**values: Any) -> None:
    """Show the size of a graph and how much of it is indexed."""
    _answer("info", upright=True, **values)


@_reading
@click.argument("source")
@click.argument("target")
def path(**values: Any) -> None:
    """Find the shortest path from SOURCE to TARGET."""
    _answer("path", **values)


@_reading
@click.argument("node")
@_count
def descendants(**values: Any) -> None:
    """List the nodes that NODE reaches."""
    _answer("descendants", **values)


@_reading
@click.argument("node")
@_count
def ancestors(**values: Any) -> None:
    """List the nodes that reach NODE."""
    _answer("ancestors", **values)
