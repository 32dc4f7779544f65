"""What `reachdb apply` keeps up beside the graph: the watches of --watch, and the window of --expire."""

import json
import math
import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import click
from click.core import ParameterSource

from reachdb.cli.flags import at_most_one, flags_for
from reachdb.cli.opened import OpenedGraph
from reachdb.cli.operations import key_reader
from reachdb.cli.terminal import tell
from reachdb.errors import InputError, ReachDBError
from reachdb.queries.context import Context
from reachdb.queries.registry import QUERIES, Parameter
from reachdb.reports.arguments import converted, span_of
from reachdb.reports.catalog import with_edges
from reachdb.standing.delta import Row
from reachdb.standing.expiry import keep_window
from reachdb.standing.question import KINDS
from reachdb.standing.watch import Watch

_COMMANDS = {"distances": "distances_from", "cycles": "simple_cycles"}  # whose queries have other names
_NAMES = {query.replace("_", "-"): query for query in KINDS if query not in _COMMANDS.values()} | _COMMANDS


class Request(NamedTuple):
    """A --watch, which is written as the command that asks it once, without the database."""

    text: str
    query: str
    parameters: list[Parameter]
    arguments: dict[str, Any]  # as a report takes them

    @classmethod
    def parse(cls, text: str) -> "Request":
        try:
            word, *words = shlex.split(text) or [""]
            query = _NAMES.get(word, word.replace("-", "_"))
            if query not in KINDS:
                raise click.UsageError(f"Begin with one of {', '.join(_NAMES)}.")
            declared = QUERIES["cycle_batches" if query == "simple_cycles" else query]
            parameters = with_edges(declared.parameters.values())
            command = click.Command(word, params=flags_for(parameters), add_help_option=False)
            with command.make_context(word, words) as context:
                if query == "simple_cycles":
                    at_most_one(context.params, "through", "through_edge")
                    at_most_one(context.params, "through", "through_row")
                arguments = {
                    name: value
                    for name, value in context.params.items()
                    if value not in (None, ())
                    and context.get_parameter_source(name) is not ParameterSource.DEFAULT
                }
        except click.UsageError as error:
            raise click.UsageError(f"--watch {text!r}: {error.format_message()}") from None
        except ValueError as error:
            raise click.UsageError(f"--watch {text!r}: {error}.") from None
        return cls(text, query, parameters, arguments)


class Watches:
    def __init__(self, graph: OpenedGraph, requests: list[Request], log: str | None) -> None:
        self._graph, self._log = graph, log
        self._waiting, self._watches = list(requests), list[Watch]()

    def begin(self, key_type: str) -> None:
        """Unless they have begun. In a new graph, only the first batch tells how to read their nodes."""
        graph = self._graph
        while self._waiting:
            text, query, parameters, arguments = self._waiting.pop(0)
            try:
                given = converted(Context(graph.live), parameters, arguments, key_reader(key_type))
                watch = graph.watch(query, log=self._log, name=text, allow_undefined=True, **given)
            except ReachDBError as error:
                raise InputError(f"--watch {text!r}: {error}") from None
            self._watches.append(watch)
            try:
                _ = watch.value
            except ReachDBError as error:
                tell(f"--watch {text!r} has no answer yet. {error}")

    def lines(self, line: int) -> Iterator[str]:
        """For the changes of a batch that ends with this line."""
        for watch in self._watches:
            for delta in watch.changes():
                record = {"watch": delta.watch, "commit": delta.commit, "line": line}
                record |= {"added": _plain(delta.added), "removed": _plain(delta.removed)}
                yield json.dumps(record | ({"error": str(delta.error)} if delta.error else {}), default=str)


class Window:
    def __init__(self, graph: OpenedGraph, column: str, span: str, drop_nodes: bool) -> None:
        self._graph, self._column, self._drop_nodes = graph, column, drop_nodes
        try:
            self._length = span_of(Context(graph.live), column, span)
        except ReachDBError as error:
            raise InputError(f"--expire: {error}") from None

    def slide(self) -> int:
        """Returns how many rows have left it."""
        return self._graph.live.write(keep_window, self._column, self._length, self._drop_nodes)


def _plain(rows: list[Row]) -> list[list[Any]]:
    """In order, and with null for the infinity that JSON lacks."""
    return [
        [None if isinstance(cell, float) and not math.isfinite(cell) else cell for cell in row]
        for row in sorted(rows)
    ]
