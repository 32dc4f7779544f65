"""The commands on paths between nodes."""

from typing import Any

import click

from reachdb.cli.reading import answer, reading_command


@reading_command
@click.argument("source")
@click.argument("target")
def path(**values: Any) -> None:
    """Find the shortest path from SOURCE to TARGET."""
    answer("path", **values)


COMMANDS = [path]
