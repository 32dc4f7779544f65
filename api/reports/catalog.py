"""The reports by name. Each query has one that follows from its declaration, unless one is written by hand.

That is for a command which shows more than the query's columns, or answers many sources share by share.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from reachdb.arguments import whole_number
from reachdb.queries.context import Context
from reachdb.queries.registry import NODE_SET, QUERIES, Function, Parameter, Query, Scalar, bound
from reachdb.queries.results import array_of, rows_of
from reachdb.reports.rows import streamed, whole

COUNT = Parameter("flag", "Print only how many there are.", name="count", default=False)
_LIMIT = Parameter("whole", "Stop after this many rows.", least=1, name="limit")


class Report(NamedTuple):
    help: str  # of its command
    parameters: list[Parameter]
    answer: Callable[..., pa.RecordBatchReader]  # from the graph, and the arguments under Python's names


_WRITTEN: dict[str, Report] = {}


def report(name: str, help: str = "", /, **parameters: Parameter) -> Callable[[Function], Function]:
    """Declare a report. With `help` it gets a command too."""

    def declare(function: Function) -> Function:
        inherited = {key: one for key, one in parameters.items() if one.name}
        taken = bound(function, parameters) | inherited
        _WRITTEN[name] = Report(help, with_edges(taken.values()), function)
        return function

    return declare


def reports() -> dict[str, Report]:
    derived = {query.command: query for query in QUERIES.values() if query.command not in _WRITTEN}
    return {name: _derived(query) for name, query in derived.items()} | _WRITTEN


def rows_in(
    graph: Context, columns: dict[str, str], answer: Any, limit: int | None = None, notes: Iterable[str] = ()
) -> pa.RecordBatchReader:
    return streamed(*rows_of(graph.state.replica.keys, columns, answer, limit), notes)


def _derived(query: Query) -> Report:
    result, parameters = query.result, with_edges(query.parameters.values())
    if isinstance(result, Scalar):
        return Report(result.help, parameters, partial(_value, query, result.type))
    if result.columns == NODE_SET:
        return Report(result.help, [*parameters, COUNT], partial(_nodes, query))
    return Report(result.help, [*parameters, _LIMIT], partial(_rows, query))


def _value(query: Query, kind: str, graph: Context, /, **given: Any) -> pa.RecordBatchReader:
    return whole(pa.table({query.name: array_of(graph.state.replica.keys, kind, [query.ask(graph, given)])}))


def _nodes(query: Query, graph: Context, /, count: bool = False, **given: Any) -> pa.RecordBatchReader:
    nodes = query.ask(graph, given)
    return whole(pa.table({"count": [len(nodes)]} if count else {"node": nodes.to_arrow().sort()}))


def _rows(query: Query, graph: Context, /, limit: int | None = None, **given: Any) -> pa.RecordBatchReader:
    limit = None if limit is None else whole_number(limit, "limit")
    return rows_in(graph, query.columns, query.ask(graph, given), limit)


def with_edges(parameters: Iterable[Parameter]) -> list[Parameter]:
    """A node, an edge or a row comes as three parameters, since a flag takes a fixed number of values."""
    taken = []
    for one in parameters:
        taken.append(one._replace(kind="node") if one.kind == "through" else one)
        if one.kind == "through":
            help = "Likewise, but with this edge."
            taken.append(one._replace(kind="edge", alias=f"{one.outer_name}_edge", help=help))
            help = "Likewise, but with the row that has this value. May be repeated."
            taken.append(one._replace(kind="row", alias=f"{one.outer_name}_row", help=help))
    return taken
