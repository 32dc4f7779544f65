"""The graph that a command works on: the argument and flags that name it, and the ways to open it."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from reachdb.cli.progress import ProgressBar
from reachdb.cli.readers import DEFAULT_TABLE, Forwarder, LocalReader, Reader
from reachdb.errors import InputError

if TYPE_CHECKING:
    from reachdb.graph.graph import Graph

Command = Callable[..., None]


@dataclass(frozen=True)
class Database:
    path: str
    table: str
    source_column: str
    target_column: str
    weight_column: str
    index_memory: str

    @property
    def columns(self) -> list[str]:
        return [self.source_column, self.target_column, self.weight_column]

    @property
    def file(self) -> Path:
        return Path(os.path.expanduser(self.path))

    def open(self, read_only: bool, key_type: str | None = None) -> "Graph":
        from reachdb.graph.graph import connect

        if not self.path or self.path.startswith(":memory:"):
            raise InputError("A database in memory would end with the command. Name a file.")
        with nullcontext() if read_only else self._as_writer(), ProgressBar():
            return connect(
                self.path,
                self.table,
                self.source_column,
                self.target_column,
                self.weight_column,
                read_only,
                self.index_memory,
                key_type=key_type,
            )

    @contextmanager
    def creating(self, key_type: str | None = None) -> Iterator["Graph"]:
        """The graph, open for writing. A new file is removed again if the work fails and leaves it empty."""
        from reachdb.errors import LockedError

        worthless = not os.path.lexists(self.file)
        try:
            with self.open(read_only=False, key_type=key_type) as graph:
                try:
                    yield graph
                finally:
                    worthless = worthless and not len(graph)
        except LockedError:
            raise  # the file is another process's, however new
        except BaseException:
            if worthless:
                for leftover in self.file, Path(f"{self.file}.wal"):
                    with suppress(OSError):
                        leftover.unlink()
            raise

    def changing(self) -> "Graph":
        """The graph, open for writing. Neither its file nor its table is created."""
        from reachdb.storage.catalog import require_table

        with self._as_writer():
            require_table(self.path, self.table)
        return self.open(read_only=False)

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """What answers for the graph: the server of the process that has it open, or else the file."""
        from reachdb.server.client import find_server

        if client := find_server(self.path):
            with client:
                yield Forwarder(client, self.table, self.columns)
        else:
            with self.open(read_only=True) as graph:
                yield LocalReader(graph)

    @contextmanager
    def _as_writer(self) -> Iterator[None]:
        """The usual advice on a locked file is to start a server, which helps only readers."""
        from reachdb.errors import LockedError

        try:
            yield
        except LockedError:
            raise LockedError(
                f"{self.path} is locked: another process has it open. To change it, close it there first."
            ) from None


def gathering(name: str, kind: type, *parameters: click.Parameter) -> Callable[[Command], click.Command]:
    """A decorator that gives a command these parameters, and hands it their values as one object."""

    def decorate(command: Any) -> click.Command:
        callback = command.callback

        @wraps(callback)
        def gathered(**values: Any) -> None:
            together = kind(**{field.name: values.pop(field.name) for field in fields(kind)})
            callback(**{name: together}, **values)

        command.callback = gathered
        arguments = [parameter for parameter in parameters if isinstance(parameter, click.Argument)]
        command.params = [*arguments, *command.params, *parameters[len(arguments) :]]
        return command

    return decorate


def _name(flag: str, default: str, help: str) -> click.Option:
    return click.Option([flag], default=default, show_default=True, metavar="NAME", help=help)


on_database = gathering(
    "database",
    Database,
    click.Argument(["path"], metavar="DATABASE", type=click.Path(readable=False)),
    _name("--table", DEFAULT_TABLE, "The table that holds the edges."),
    _name("--source-column", "source", "That table's column of sources."),
    _name("--target-column", "target", "That table's column of targets."),
    _name("--weight-column", "weight", "That table's column of weights."),
    click.Option(
        ["--index-memory"],
        default="2GB",
        show_default=True,
        metavar="SIZE",
        help="The most that bitmaps may take.",
    ),
)
