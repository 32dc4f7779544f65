"""Messages for the person at the terminal. They go to standard error, which leaves standard output to data."""

import click

from reachdb.text import visible


def harmless_lines(text: str) -> str:
    return "\n".join(map(visible, text.split("\n")))


def tell(message: str) -> None:
    click.echo(harmless_lines(message), err=True)
