"""The table functions. Each gives the rows for one set of arguments, and none for a NULL or unknown node."""

from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext, suppress
from itertools import islice
from typing import Any, NamedTuple

import pyarrow as pa

from reachdb.errors import EdgeNotFoundError, NodeNotFoundError
from reachdb.model.keys import Column, Node
from reachdb.queries.context import Context
from reachdb.sql.callers import Caller
from reachdb.sql.columns import key_array, lists_of_rows, node_of, option_of, path_array

Batches = Iterator[pa.RecordBatch]

# The default of an option that takes nodes. NULL would not do, since a NULL node must give no rows.
NO_NODES = ()

_NODES = {"n", "u", "v", "via", "target", "through"}
_WALKS = {"stop_at": None, "integrated": False, "normalize": False}
_PATHS_AT_ONCE = 256


class Table(NamedTuple):
    name: str
    arguments: tuple[str, ...]
    options: dict[str, Any]
    returns: str
    rows: Callable[..., Batches]  # from the graph, and the arguments and options by name
    needs_lock: bool = True  # while its rows are read

    def compute(self, caller: Caller, *columns: Column) -> pa.Array:
        parts: list[list[pa.RecordBatch]] = []
        held = 0
        with caller.lock.held() if self.needs_lock else nullcontext():
            for values in zip(*(column.to_pylist() for column in columns), strict=True):
                parts.append([])
                with closing(self._batches(caller, values)) as batches:
                    for batch in batches:
                        parts[-1].append(batch)
                        caller.pause(held := held + len(batch))
                caller.pause(held)
        return lists_of_rows(parts)

    def _batches(self, caller: Caller, values: tuple[Any, ...]) -> Any:
        given = {}
        with caller.lock.held():
            for name, value in zip([*self.arguments, *self.options], values, strict=True):
                default = self.options.get(name, ...)
                if default == NO_NODES and value == []:
                    continue
                if value is not None:
                    value = _converted(caller.graph, name, value, default)
                if value is not None:
                    given[name] = value
                elif default is not None:
                    return
        with suppress(NodeNotFoundError, EdgeNotFoundError):
            yield from self.rows(caller.graph, **given)


def _converted(graph: Context, name: str, value: Any, default: Any) -> Any:
    keys = graph.state.replica.keys
    if name == "stop_at":
        nodes = (node_of(keys, item) for item in (value if isinstance(value, list) else [value]))
        return [node for node in nodes if node is not None]
    if name == "through" and isinstance(value, list):
        ends = tuple(node_of(keys, item) for item in value)
        return None if None in ends else ends
    return node_of(keys, value) if name in _NODES else option_of(name, value, default)


def _descendants(graph: Context, **given: Any) -> Batches:
    yield pa.record_batch([graph.descendants(**given).to_arrow()], ["node"])


def _ancestors(graph: Context, **given: Any) -> Batches:
    yield pa.record_batch([graph.ancestors(**given).to_arrow()], ["node"])


def _distances_from(graph: Context, **given: Any) -> Batches:
    yield _by_node(graph, graph.distances_from(**given), "distance")


def _look_through(graph: Context, **given: Any) -> Batches:
    yield _by_node(graph, graph.look_through(**given), "weight")


def _owners(graph: Context, **given: Any) -> Batches:
    yield _by_node(graph, graph.owners(**given), "weight")


def _look_through_paths(graph: Context, **given: Any) -> Batches:
    keys, paths = graph.state.replica.keys, graph.look_through_paths(**given)
    while some := list(islice(paths, _PATHS_AT_ONCE)):
        nodes, weights = path_array(keys, [path.nodes for path in some]), [path.weight for path in some]
        yield pa.record_batch([nodes, pa.array(weights, pa.float64())], ["nodes", "weight"])


def _cycles(graph: Context, **given: Any) -> Batches:
    yield from graph.cycle_batches(**given)


def _by_node(graph: Context, values: dict[Node, float], name: str) -> pa.RecordBatch:
    nodes = key_array(graph.state.replica.keys, list(values))
    return pa.record_batch([nodes, pa.array(values.values(), pa.float64())], ["node", name])


TABLES = [
    Table("descendants", ("n",), {"max_hops": None}, "node {key}", _descendants),
    Table("ancestors", ("n",), {"max_hops": None}, "node {key}", _ancestors),
    Table(
        "distances_from",
        ("u",),
        {"cutoff": None, "weighted": True},
        "node {key}, distance DOUBLE",
        _distances_from,
    ),
    Table(
        "look_through",
        ("u",),
        {"amount": 1.0, "leaves_only": True, "via": NO_NODES, **_WALKS},
        "node {key}, weight DOUBLE",
        _look_through,
    ),
    Table(
        "look_through_paths",
        ("u",),
        {"target": NO_NODES, "top": None, "amount": 1.0, **_WALKS},
        "nodes {key}[], weight DOUBLE",
        _look_through_paths,
        needs_lock=False,
    ),
    Table(
        "owners",
        ("v",),
        {"threshold": 0.0, "roots_only": True, "integrated": True},
        "node {key}, weight DOUBLE",
        _owners,
    ),
    Table(
        "cycles",
        ("max_length",),
        {"min_length": 1, "through": NO_NODES}
        | dict.fromkeys(["min_weight", "min_ratio", "max_ratio", "time", "window"]),
        "length INTEGER, nodes {key}[], min_weight DOUBLE",
        _cycles,
        needs_lock=False,
    ),
]
