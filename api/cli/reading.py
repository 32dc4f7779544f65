"""What the reading commands share. Each passes its arguments to a report, and writes the rows."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

from reachdb.cli.database import Database, on_view
from reachdb.cli.flags import HELP, arguments_of, flags_of
from reachdb.cli.output import Layout, Output, with_output
from reachdb.cli.progress import ProgressBar

NATURAL = click.IntRange(min=0)
POSITIVE = click.IntRange(min=1)

COMMAND_OF: dict[str, str] = {}  # by report


def reading_command(
    *reports: str, without: tuple[str, ...] = (), **settings: Any
) -> Callable[[Callable[..., None]], click.Command]:
    """A command with the flags of these reports. It gets a `database` and an `output` beside their values."""

    def decorate(function: Callable[..., None]) -> click.Command:
        command = click.command(params=flags_of(*reports, without=without), **settings)(function)
        COMMAND_OF.update(dict.fromkeys(reports, command.name))
        return on_view(with_output(command))

    return decorate


def derived_commands() -> list[click.Command]:
    """One for each report that has help, and no command yet."""
    names = [name for name, help in HELP.items() if help and name not in COMMAND_OF]
    return [reading_command(name, name=name, help=HELP[name])(partial(answer, name)) for name in names]


def answer(
    name: str, /, database: Database, output: Output, layout: Layout = "columns", **values: Any
) -> None:
    arguments = arguments_of(name, values)
    output.check(database)
    with database.reading() as reader, ProgressBar() as bar:
        output.write(reader.report(name, arguments), bar, layout)
