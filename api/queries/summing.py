"""What the look-through methods share: their options, their answers as keys, and the errors of a sum."""

from collections.abc import Iterable, Mapping, Set
from functools import wraps
from typing import Any, cast

import numpy as np
import pyarrow as pa

from reachdb.arguments import finite_number
from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.lookthrough import failures
from reachdb.engine.lookthrough.holdings import Options, only
from reachdb.engine.lookthrough.sweeper import NO_IDS, NO_NODE, Sums, Sweeper
from reachdb.errors import DivergenceError, InputError, ReachDBError, argument, option
from reachdb.live.lock import Method, exclusive
from reachdb.model.keys import Keys, Node
from reachdb.queries.base import Topic
from reachdb.text import counted, listed

Nodes = Node | Iterable[Node]


def summing(method: Method) -> Method:
    """Run a method with the graph to itself, and name the nodes of a sum that fails."""

    @wraps(method)
    def named(self: Topic, *args: Any, **kwargs: Any) -> Any:
        try:
            return method(self, *args, **kwargs)
        except failures.Failure as failure:
            raise _error_for(failure, self._state.replica.keys) from None

    return cast(Method, exclusive(named))


class Summing(Topic):
    @property
    def _sweeper(self) -> Sweeper:
        return Sweeper.of(self._state.replica.network)

    def _walks(
        self, amount: Any, leaves_only: bool, via: Node, stop_at: Nodes, integrated: bool, normalize: bool
    ) -> Options:
        return Options(
            finite_number(amount, "amount"),
            bool(leaves_only),
            NO_NODE if via is None else self._state.replica.keys.id_of(via),
            NO_IDS if stop_at is None else ids_of_nodes(self._state.replica.keys, stop_at, "stop_at"),
            bool(integrated),
            bool(normalize),
        )

    def _by_node(self, nodes: Ints, weights: Floats) -> dict[Node, float]:
        return dict(zip(self._state.replica.keys.keys_of(nodes), weights.tolist(), strict=True))

    def _table(self, first: str, second: str, sources: Ints, rows: Sums) -> pa.Table:
        keys = self._state.replica.keys
        repeated = keys.column_of(sources).take(np.repeat(np.arange(len(sources)), rows.counts))
        return pa.table({first: repeated, second: keys.column_of(rows.nodes), "weight": rows.weights})


def amounts_of(amount: Any, sources: int) -> Floats | None:
    """One for each source, or None if `amount` is no list."""
    if isinstance(amount, str | bytes) or not isinstance(amount, Iterable) or getattr(amount, "ndim", 1) != 1:
        return None
    if isinstance(amount, Set | Mapping):
        raise InputError(
            argument("amount")
            + f" must be a number or a list in the order of the sources, not a {type(amount).__name__}."
        )
    values = amount.to_pylist() if isinstance(amount, pa.Array | pa.ChunkedArray) else amount
    amounts = np.array([finite_number(value, "amount") for value in values], np.float64)
    if len(amounts) != sources:
        raise InputError(
            f"Got {counted(sources, 'source')} but {counted(len(amounts), 'amount')}. Give one for each, or one number."
        )
    return amounts


def ids_of_nodes(keys: Keys, nodes: Nodes, name: str) -> Ints:
    """The ids of several nodes, or of one."""
    if type(nodes) is tuple and not nodes:
        return NO_IDS
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        return only(keys.id_of(nodes))
    return keys.ids_of(nodes, name)


def _error_for(failure: failures.Failure, keys: Keys) -> ReachDBError:
    nodes = sorted(keys.keys_of(failure.ids))
    names = listed(nodes)
    way_out = "Check the weights, or look through with " + argument("stop_at") + " set to a node named here."
    if isinstance(failure, failures.Unbalanced):
        return InputError(
            f"The weights of {names} add up to 0 or overflow, so they cannot be normalized. " + way_out
        )
    if isinstance(failure, failures.Overflows):
        return DivergenceError(f"The look-through sum at {names} is too large for a double.", nodes)
    if isinstance(failure, failures.Unsolved):
        return ReachDBError(
            f"The sum through the component of {names} could not be computed to full accuracy: its cycles "
            f"return very nearly all that enters them. " + way_out
        )
    advice = (
        "The weights look like percentages: load them with " + option("scale", 0.01) + "."
        if isinstance(failure, failures.DivergesAsPercent)
        else way_out
    )
    return DivergenceError(
        f"The look-through sum has no finite value: the cycles through {names} return at least as much as "
        f"enters them. " + advice,
        nodes,
    )
