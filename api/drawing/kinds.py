"""The kinds of picture by name, and the check of what each is given."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

from reachdb.arguments import whole_number
from reachdb.drawing.dot import as_dot
from reachdb.drawing.look_through import look_through
from reachdb.drawing.mermaid import as_mermaid
from reachdb.drawing.picture import Picture
from reachdb.drawing.result import Drawing
from reachdb.drawing.routes import cycles, path
from reachdb.drawing.subgraphs import around, whole
from reachdb.errors import InputError, Message, argument
from reachdb.model.keys import Node
from reachdb.queries.context import Context


class _Kind(NamedTuple):
    describe: Callable[..., Picture]  # its keyword-only parameters are its options
    node_counts: tuple[int, ...] | None = None
    nodes_wanted: str = ""


KINDS = {
    "graph": _Kind(whole),
    "path": _Kind(path, (2,), "a source and a target"),
    "around": _Kind(around, (1,), "one node"),
    "look-through": _Kind(look_through, (1, 2), "a source, and perhaps a target"),
    "cycles": _Kind(cycles, (0, 1), "at most one node"),
}


def draw(
    graph: Context, name: str, nodes: tuple[Node, ...], max_nodes: int, options: dict[str, Any]
) -> Drawing:
    with graph.state.lock.held(), graph.state.lock.engine:
        picture = picture_of(graph, name, nodes, max_nodes, options)
    return Drawing(as_dot(picture), as_mermaid(picture), picture.notes)


def picture_of(
    graph: Context, name: str, nodes: tuple[Node, ...], max_nodes: int, options: dict[str, Any]
) -> Picture:
    """The caller holds the graph's lock."""
    kind = KINDS.get(name.replace("_", "-")) if isinstance(name, str) else None
    if kind is None:
        raise InputError(f"There is no view {name!r}. Name one before the nodes: {', '.join(KINDS)}.")
    if kind.node_counts and len(nodes) not in kind.node_counts:
        raise InputError(f"The view {name!r} takes {kind.nodes_wanted}, but got {len(nodes)}.")
    known = ["max_nodes", *inspect.getfullargspec(kind.describe).kwonlyargs]
    if unknown := options.keys() - known:
        taken = Message(*(part for option in known for part in (", ", argument(option)))).parts[1:]
        raise InputError(
            Message(f"The view {name!r} has no option ", argument(min(unknown)), ". It takes ", *taken, ".")
        )
    for node in nodes:
        graph.state.replica.keys.id_of(node)
    return kind.describe(graph, nodes, min(whole_number(max_nodes, "max_nodes", 2), 2**31), **options)
