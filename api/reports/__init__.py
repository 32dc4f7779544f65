"""Internal: the answers of the reading commands, by name, so that a server gives the same ones.

A report is a function of a graph and keyword arguments. Those arrive as JSON, with keys as the user
typed them, and are checked against its annotations. It changes nothing, and holds the graph's lock
for one query at a time, never while its reader waits.
"""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from reachdb.errors import InputError

if TYPE_CHECKING:
    from reachdb.queries.context import Context

# The module of each report, imported when it is asked for.
_HOMES = {
    "ancestors": "structure",
    "between": "paths",
    "check": "structure",
    "components": "structure",
    "controlled-by": "look_through",
    "count-paths": "paths",
    "cycle-counts": "cycles",
    "cycle-estimate": "cycles",
    "cycles": "cycles",
    "cycles-by-node": "cycles",
    "descendants": "structure",
    "distances": "paths",
    "draw": "drawing",
    "identity": "structure",
    "info": "structure",
    "longest-path": "paths",
    "look-through": "look_through",
    "look-through-paths": "look_through",
    "owners": "look_through",
    "path": "paths",
    "shortest-paths": "paths",
    "toposort": "structure",
    "unexplained": "look_through",
}


def run(graph: "Context", name: str, arguments: dict[str, Any]) -> pa.RecordBatchReader:
    """The rows of a report. Notes for the user are in the schema's metadata, where `notes_of` finds them.

    Every report takes the arguments `table` and `columns`, and refuses to answer from another graph.
    """
    from reachdb.reports.arguments import check_graph, converted

    if not isinstance(name, str) or name not in _HOMES:
        raise InputError(f"There is no report {name!r}. The reports are {', '.join(_HOMES)}.")
    if not isinstance(arguments, dict):
        raise InputError(f"The arguments of a report must be named, not given as {type(arguments).__name__}.")
    module = import_module(f"reachdb.reports.{_HOMES[name]}")
    report: Callable[..., pa.RecordBatchReader] = getattr(module, name.replace("-", "_"))
    arguments = dict(arguments)
    check_graph(graph, arguments.pop("table", None), arguments.pop("columns", None))
    return report(graph, **converted(graph, report, arguments))
