"""Run any report. What all of them take, and so every reading command and served request, is handled here."""

from typing import Any

import pyarrow as pa

from reachdb.errors import InputError
from reachdb.queries.context import Context
from reachdb.reports import drawing, look_through, paths, structure  # noqa: F401 (they declare reports)
from reachdb.reports.arguments import check_graph, converted
from reachdb.reports.catalog import reports

__all__ = ["prepared", "reports", "run"]


def run(graph: Context, name: str, arguments: dict[str, Any]) -> pa.RecordBatchReader:
    """The rows of a report. Notes for the user are in the schema's metadata, where `notes_of` finds them."""
    graph, given = prepared(graph, name, arguments)
    return reports()[name].answer(graph, **given)


def prepared(graph: Context, name: str, arguments: dict[str, Any]) -> tuple[Context, dict[str, Any]]:
    """The graph that is meant, and the report's own arguments as Python takes them.

    Every report takes `table` and `columns`, and refuses to answer from another graph.
    """
    known = reports()
    if not isinstance(name, str) or name not in known:
        raise InputError(f"There is no report {name!r}. The reports are {', '.join(sorted(known))}.")
    if not isinstance(arguments, dict):
        raise InputError(f"The arguments of a report must be named, not given as {type(arguments).__name__}.")
    arguments = dict(arguments)
    check_graph(graph, arguments.pop("table", None), arguments.pop("columns", None))
    return graph, converted(graph, known[name].parameters, arguments)
