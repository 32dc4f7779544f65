"""The graph that a command works on: the argument and flags that name it, and the ways to open it."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, fields, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from reachdb.cli.advice import advise
from reachdb.cli.progress import ProgressBar
from reachdb.cli.readers import DEFAULT_TABLE, Forwarder, LocalReader, Reader
from reachdb.errors import InputError, LockedError

if TYPE_CHECKING:
    from reachdb.cli.opened import OpenedGraph

Command = Callable[..., None]

_CLOSE_IT = "To change it, close it there first."  # a server would help only readers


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
    def view(self) -> dict[str, Any]:
        """The options of the view that is asked about. Empty for the graph itself."""
        return {}

    @property
    def file(self) -> Path:
        return Path(os.path.expanduser(self.path))

    def open(
        self, read_only: bool, key_type: str | None = None, prefix: str = "", journal: bool = False
    ) -> "OpenedGraph":
        from reachdb.cli.opened import OpenedGraph
        from reachdb.live.opening import open_graph

        if not self.path or self.path.startswith(":memory:"):
            raise InputError("A database in memory would end with the command. Name a file.")
        if not read_only:
            advise("serve", _CLOSE_IT)
        source, target, weight = self.columns
        with ProgressBar():
            live = open_graph(
                self.path,
                self.table,
                source,
                target,
                weight,
                read_only,
                self.index_memory,
                key_type=key_type,
                journal=journal,
            )
        return OpenedGraph(live, prefix)

    @contextmanager
    def creating(self, key_type: str | None = None, journal: bool = False) -> Iterator["OpenedGraph"]:
        """The graph, open for writing. A new file is removed again if the work fails and leaves it empty."""
        worthless = not os.path.lexists(self.file)
        try:
            with self.open(read_only=False, key_type=key_type, journal=journal) as graph:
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

    def changing(self) -> "OpenedGraph":
        """The graph, open for writing. Neither its file nor its table is created."""
        self._require(self.table)
        return self.open(read_only=False)

    @contextmanager
    def with_others(self, tables: dict[str, str], write: bool) -> Iterator["OpenedGraph"]:
        """The graphs of these tables, by prefix, on one connection. Gives the first, whose `sql` serves for all."""
        from reachdb.cli.opened import OpenedGraph
        from reachdb.live.opening import open_graph

        advise("serve", "A server has the functions of one graph alone. For several, close it there first.")
        advise("name_table", "Name the one that holds the edges with --graph.")
        if write:
            self._require(*tables.values())
        (prefix, table), *others = tables.items()
        with ExitStack() as stack:
            first = stack.enter_context(replace(self, table=table).open(not write, prefix=prefix))
            for prefix, table in others:
                with ProgressBar():
                    live = open_graph(
                        first.connection, table, read_only=not write, index_memory=self.index_memory
                    )
                _ = stack.enter_context(OpenedGraph(live, prefix)).connection  # which raises if names clash
            yield first

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """What answers for the graph: the server of the process that has it open, or else the file."""
        from reachdb.server.client import find_server

        if client := find_server(self.path):
            with client:
                yield Forwarder(client, self.table, self.columns, self.view)
        else:
            with self.viewing() as graph:
                yield LocalReader(graph)

    @contextmanager
    def viewing(self) -> Iterator["OpenedGraph"]:
        """The graph, open for reading, with the view chosen."""
        with self.open(read_only=True) as graph:
            with ProgressBar():
                graph.choose_view(self.view)
            yield graph

    def _require(self, *tables: str) -> None:
        from reachdb.storage.catalog import require_table

        advise("serve", _CLOSE_IT)
        for table in tables:
            require_table(self.path, table)


@dataclass(frozen=True)
class ViewedDatabase(Database):
    where: tuple[str, ...]
    weight_by: str | None
    reverse: bool
    undirected: bool
    when: tuple[str, str, str] | None

    @property
    def view(self) -> dict[str, Any]:
        if len(self.where) > 1:
            raise click.UsageError("Pass --where once, and join the conditions with AND.")
        options = {
            "where": self.where[0] if self.where else None,
            "weight": self.weight_by,
            "reverse": self.reverse,
            "undirected": self.undirected,
            "as_of": self.when,
        }
        return {name: value for name, value in options.items() if value not in (None, False)}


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


_NAMING = (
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
        help="The most that the index may take.",
    ),
)

on_database = gathering("database", Database, *_NAMING)

on_view = gathering(
    "database",
    ViewedDatabase,
    *_NAMING,
    click.Option(
        ["--where"],
        metavar="CONDITION",
        multiple=True,
        help="Use only the rows that meet this SQL condition.",
    ),
    click.Option(["--weight-by"], metavar="COLUMN", help="Take the weights from this column."),
    click.Option(["--reverse"], is_flag=True, help="Turn every edge round."),
    click.Option(["--undirected"], is_flag=True, help="Let every edge lead both ways."),
    click.Option(
        ["--as-of", "when"],
        nargs=3,
        metavar="WHEN START END",
        help="Use only the rows that hold at WHEN, by the columns START and END.",
    ),
)
