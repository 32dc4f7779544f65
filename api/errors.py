"""The errors that reachdb raises. Every layer imports this module, and it imports none of theirs."""

from collections.abc import Iterable
from typing import Any


class ReachDBError(Exception):
    """The base of every error of reachdb."""

    def __str__(self) -> str:
        # KeyError would put the message in quotes.
        return Exception.__str__(self)


class NodeNotFoundError(ReachDBError, KeyError):
    """The graph has no such node."""


class EdgeNotFoundError(ReachDBError, KeyError):
    """The graph has no such edge."""


class InputError(ReachDBError, ValueError):
    """An argument, a row or a file cannot be used. Nothing was changed."""


class NoPathError(ReachDBError):
    """No path leads from the source to the target."""


class CycleError(ReachDBError):
    """A cycle stands in the way. `cycle` lists its nodes, the first not repeated."""

    def __init__(self, message: str, cycle: Iterable[Any] = ()) -> None:
        super().__init__(message)
        self.cycle = list(cycle)


class NegativeCycleError(CycleError):
    """A cycle of negative total weight lies on the way, so no path is the shortest."""


class DivergenceError(ReachDBError):
    """A look-through sum has no finite value. `nodes` lists the component at fault."""

    def __init__(self, message: str, nodes: Iterable[Any] = ()) -> None:
        super().__init__(message)
        self.nodes = list(nodes)


class StorageError(ReachDBError):
    """The database cannot be opened, read or written."""


class ClusterError(ReachDBError):
    """A cluster cannot be reached, or cannot finish a job. The parts that it finished are kept."""
