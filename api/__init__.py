"""An embedded incremental graph query engine on DuckDB and roaring bitmaps.

The names in `__all__` are public. Every submodule is internal, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from reachdb.errors import (
    CallbackError,
    ClusterError,
    CycleError,
    DivergenceError,
    EdgeNotFoundError,
    InputError,
    LockedError,
    NegativeCycleError,
    NodeNotFoundError,
    NoPathError,
    ReachDBError,
    StorageError,
)

if TYPE_CHECKING:
    from reachdb.drawing.result import Drawing
    from reachdb.graph.graph import Graph, connect
    from reachdb.graph.view import View
    from reachdb.ingest import LoadReport
    from reachdb.model.nodeset import NodeSet
    from reachdb.progress import on_progress
    from reachdb.queries.look_through_path import LookThroughPath
    from reachdb.standing.delta import Delta
    from reachdb.standing.watch import Watch

# These load on first use, so that `reachdb --help` does not wait for DuckDB and numba.
_HOMES = {
    "Delta": "standing.delta",
    "Drawing": "drawing.result",
    "Graph": "graph.graph",
    "LoadReport": "ingest",
    "LookThroughPath": "queries.look_through_path",
    "NodeSet": "model.nodeset",
    "View": "graph.view",
    "Watch": "standing.watch",
    "connect": "graph.graph",
    "on_progress": "progress",
}

__all__ = [
    "CallbackError",
    "ClusterError",
    "CycleError",
    "Delta",
    "DivergenceError",
    "Drawing",
    "EdgeNotFoundError",
    "Graph",
    "InputError",
    "LoadReport",
    "LockedError",
    "LookThroughPath",
    "NegativeCycleError",
    "NoPathError",
    "NodeNotFoundError",
    "NodeSet",
    "ReachDBError",
    "StorageError",
    "View",
    "Watch",
    "connect",
    "on_progress",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'reachdb' has no attribute {name!r}")
    return getattr(import_module(f"reachdb.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
