"""The views by name, and the check of what each is given."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from reachdb.drawing.look_through import look_through
from reachdb.drawing.picture import Picture
from reachdb.drawing.routes import cycles, path
from reachdb.drawing.subgraphs import around, whole
from reachdb.errors import InputError
from reachdb.model.keys import Node
from reachdb.queries.base import whole_number

if TYPE_CHECKING:
    from reachdb.graph import Graph


class _View(NamedTuple):
    describe: Callable[..., Picture]  # its keyword-only parameters are the view's options
    node_counts: tuple[int, ...] | None = None
    nodes_wanted: str = ""


VIEWS = {
    "graph": _View(whole),
    "path": _View(path, (2,), "a source and a target"),
    "around": _View(around, (1,), "one node"),
    "look-through": _View(look_through, (1, 2), "a source, and perhaps a target"),
    "cycles": _View(cycles, (0, 1), "at most one node"),
}


def picture_of(
    graph: "Graph", name: str, nodes: tuple[Node, ...], max_nodes: int, options: dict[str, Any]
) -> Picture:
    """The caller holds the graph's lock."""
    view = VIEWS.get(name.replace("_", "-")) if isinstance(name, str) else None
    if view is None:
        raise InputError(f"There is no view {name!r}. Name one before the nodes: {', '.join(VIEWS)}.")
    if view.node_counts and len(nodes) not in view.node_counts:
        raise InputError(f"The view {name!r} takes {view.nodes_wanted}, but got {len(nodes)}.")
    known = ["max_nodes", *inspect.getfullargspec(view.describe).kwonlyargs]
    if unknown := options.keys() - known:
        raise InputError(f"The view {name!r} has no option {min(unknown)}. It takes {', '.join(known)}.")
    for node in nodes:
        graph._session.replica.keys.id_of(node)
    return view.describe(graph, nodes, min(whole_number(max_nodes, "max_nodes", 2), 2**31), **options)
