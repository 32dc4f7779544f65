"""The commands on the graph as a whole, and on sets of its nodes."""

from typing import Any

import click

from reachdb.cli.reading import answer, count_flag, reading_command


@reading_command
def info(**values: Any) -> None:
    """Show the size of a graph and how much of it is indexed."""
    answer("info", upright=True, **values)


@reading_command
def check(**values: Any) -> None:
    """Verify the index against the edge table.

    Exits with code 1 at the first fault.
    """
    answer("check", upright=True, **values)


@reading_command
@click.argument("node")
@count_flag
def descendants(**values: Any) -> None:
    """List the nodes that NODE reaches."""
    answer("descendants", **values)


@reading_command
@click.argument("node")
@count_flag
def ancestors(**values: Any) -> None:
    """List the nodes that reach NODE."""
    answer("ancestors", **values)


COMMANDS = [info, check, descendants, ancestors]
