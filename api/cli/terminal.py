"""Text from and to the user. Messages go to standard error, which leaves standard output to data."""

import codecs

import click

from reachdb.descriptors import refuse_open_database
from reachdb.errors import InputError
from reachdb.text import visible


class Terminated(KeyboardInterrupt):
    """SIGTERM. It is cleaned up after as Ctrl-C is, but also ends the prompt."""


def harmless_lines(text: str) -> str:
    return "\n".join(map(visible, text.split("\n")))


def tell(message: str) -> None:
    click.echo(harmless_lines(message), err=True)


def read_text(file: str) -> str:
    """All of a file, or of standard input for "-". It is UTF-8 unless a byte-order mark says UTF-16."""
    if file != "-":
        refuse_open_database(file)
    with click.open_file(file, "rb") as stream:
        data: bytes = stream.read()
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_LE, codecs.BOM_BE)) else "utf-8-sig")
    except UnicodeError:
        raise InputError(
            f"{'Standard input' if file == '-' else file} is not UTF-8 text. Convert it."
        ) from None
