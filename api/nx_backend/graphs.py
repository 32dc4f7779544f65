"""The two kinds of graph that a function of the backend gets, and the one way in which it reads them.

A `View` is read as it is. A networkx graph arrives as a `Converted`, which networkx caches on it
until it changes. `operand` gives either as a View, with the translation of its nodes and lengths.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import Any
from uuid import UUID

import networkx as nx
import numpy as np
import pyarrow as pa

from reachdb.graph.detached import detached_view
from reachdb.graph.view import View

_EXACT = 2**53  # whole numbers up to this are floats too


class Operand:
    """A View whose keys are the nodes."""

    whole = False  # networkx would add its weights up as integers
    negative: bool | None = None  # whether a weight is negative; None where that takes a pass to tell

    def __init__(self, view: View) -> None:
        self.view = view

    def __contains__(self, node: Any) -> bool:
        return node in self.view

    def key(self, node: Any, message: str, error: type[Exception] = nx.NodeNotFound) -> Any:
        """The key of a node. For anything else it raises, with the node in the message's braces."""
        if node not in self.view:
            raise error(message.format(node))
        return node

    def nodes(self, keys: Iterable[Any]) -> Iterator[Any]:
        return iter(keys)

    def keys_in(self, column: pa.ChunkedArray) -> list[Any]:
        """Arrow has UUIDs as text."""
        keys = column.to_pylist()
        uuids = keys and isinstance(keys[0], str) and isinstance(next(iter(self.view)), UUID)
        return list(map(UUID, keys)) if uuids else keys

    def in_order(self, keys: Iterable[Any]) -> list[Any]:
        """The nodes in the order of the networkx graph, which for a View is ascending."""
        return list(self.nodes(sorted(keys)))

    def length(self, value: float, weighted: bool) -> float:
        return int(value) if self.whole or not weighted else value


class _Numbered(Operand):
    """A View whose keys are the places of the nodes in a networkx graph."""

    def __init__(
        self, view: View, nodes: list[Any], places: dict[Any, int], whole: bool, negative: bool
    ) -> None:
        super().__init__(view)
        self._nodes, self._places, self.whole, self.negative = nodes, places, whole, negative

    def __contains__(self, node: Any) -> bool:
        try:
            return node in self._places
        except TypeError:
            return False

    def key(self, node: Any, message: str, error: type[Exception] = nx.NodeNotFound) -> Any:
        try:
            return self._places[node]
        except (KeyError, TypeError):
            raise error(message.format(node)) from None

    def nodes(self, keys: Iterable[Any]) -> Iterator[Any]:
        return map(self._nodes.__getitem__, keys)


class Converted:
    """A networkx graph, with a View of it for each weight that has been asked about."""

    __networkx_backend__ = "reachdb"

    def __init__(self, original: nx.Graph) -> None:
        self.original = original
        self._operands: dict[tuple[Any, ...], _Numbered] = {}
        self._refusals: dict[tuple[Any, ...], str] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # It is copied and pickled with the graph in whose cache it lies.
        return Converted, (self.original,)

    def is_directed(self) -> bool:
        return self.original.is_directed()

    def is_multigraph(self) -> bool:
        return self.original.is_multigraph()

    def operand(self, weight: Any, default: Any) -> Operand:
        if is_view(self.original):
            return _convert(self.original, weight, default)
        if weight is None:
            for any_weights in self._operands.values():
                return any_weights
        wanted = weight, default, type(default)
        if wanted in self._refusals:
            raise NotImplementedError(self._refusals[wanted])
        if wanted not in self._operands:
            try:
                self._operands[wanted] = _convert(self.original, weight, default)
            except NotImplementedError as refusal:
                self._refusals[wanted] = str(refusal)
                raise
        return self._operands[wanted]


Graph = View | Converted


def is_view(graph: nx.Graph) -> bool:
    """Whether it shows another graph, as a subgraph does. A change to that one does not clear its cache."""
    return hasattr(graph, "_graph")


def operand(graph: Graph, weight: Any = None, default: Any = 1) -> Operand:
    """With a `weight` of None the weights may be any. Raises NotImplementedError for some that are no floats."""
    if isinstance(graph, Converted):
        return graph.operand(weight, default)
    return Operand(graph if weight in (None, "weight") else graph.view(weight=weight))


def _convert(graph: nx.Graph, weight: Any, default: Any) -> _Numbered:
    """An undirected edge stands among the neighbours of both its ends, and so goes both ways."""
    nodes = list(graph)
    places = dict(zip(nodes, range(len(nodes)), strict=True))
    adjacency = dict(graph.adjacency())
    neighbours = [adjacency[node] for node in nodes]
    sources = np.repeat(np.arange(len(nodes)), np.fromiter(map(len, neighbours), np.int64))
    targets = np.fromiter(map(places.__getitem__, chain.from_iterable(neighbours)), np.int64)
    weights, whole = np.ones(len(sources)), True
    if weight is not None:
        edges = [edge for around in neighbours for edge in around.values()]
        if graph.is_multigraph():
            rows = np.fromiter(map(len, edges), np.int64)
            sources, targets = np.repeat(sources, rows), np.repeat(targets, rows)
            edges = [edge for parallel in edges for edge in parallel.values()]
        weights, whole = _as_floats([edge.get(weight, default) for edge in edges])
    view = detached_view(len(nodes), sources, targets, weights)
    return _Numbered(view, nodes, places, whole, bool(weights.min(initial=0) < 0))


def _as_floats(values: list[Any]) -> tuple[np.ndarray, bool]:
    """The weights, and whether all are integers. Refuses those whose sums as floats would be other sums."""
    kinds = set(map(type, values))
    if not all(map(issubclass, kinds, repeat(int | float | np.int64))):
        raise NotImplementedError("reachdb takes only integers and floats as weights.")
    try:
        weights = np.array(values, np.float64)
    except OverflowError:
        raise NotImplementedError("reachdb takes no weights beyond the range of floats.") from None
    floats = [issubclass(kind, float) for kind in kinds]
    with np.errstate(over="ignore"):
        total = np.abs(weights).sum()
    if not total < (np.inf if all(floats) else _EXACT):
        raise NotImplementedError(
            "reachdb takes only finite weights, and integers that add up to less than 2**53."
        )
    return weights, not any(floats)
