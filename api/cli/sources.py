"""The three ways to name the sources of a command: as arguments, in a file, or all at once."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from reachdb.cli.terminal import read_text


def from_sources(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command `sources`: a list of keys as they were typed, or None for every node."""

    @click.argument("named", metavar="[SOURCE]...", nargs=-1)
    @click.option(
        "--sources",
        "file",
        type=click.Path(dir_okay=False, readable=False, allow_dash=True),
        help="Take sources from this file, one a line, or from standard input for -.",
    )
    @click.option("--all", "everything", is_flag=True, help="Take every node as a source.")
    @wraps(command)
    def with_sources(named: tuple[str, ...], file: str | None, everything: bool, **values: Any) -> None:
        if [bool(named), file is not None, everything].count(True) != 1:
            raise click.UsageError(
                "Name the sources in one way: as arguments, with --sources FILE, or with --all."
            )
        command(sources=None if everything else list(named) if file is None else _lines(file), **values)

    return with_sources


def _lines(file: str) -> list[str]:
    return [node for line in read_text(file).replace("\r", "\n").split("\n") if (node := line.strip(" \t"))]
