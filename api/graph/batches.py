"""The methods of Graph that change many edges at once: all or nothing."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from reachdb.arguments import finite_number
from reachdb.engine.arrays import Floats
from reachdb.errors import InputError
from reachdb.live import edits, loading
from reachdb.live.graph import LiveGraph
from reachdb.model.keys import Node

if TYPE_CHECKING:
    from reachdb.ingest import LoadReport


class Batches:
    _live: LiveGraph

    def load(
        self,
        data: Any,
        source: str | int | None = None,
        target: str | int | None = None,
        weight: str | int | None = None,
        replace: bool = False,
        lazy: bool = False,
        **options: Any,
    ) -> "LoadReport":
        """Add the edges of a file, table, graph, matrix or iterable of `(u, v[, w])`, and index them.

        `source`, `target` and `weight` pick columns by name or position; the page on loading lists the
        other `options`. `replace` first removes all nodes and edges. With `lazy`, bitmaps are computed
        only as queries need them.

        >>> g.load([("d", "e", 4), ("e", "f", 2)]).edges
        2
        """
        columns = {"source": source, "target": target, "weight": weight}
        return loading.load(self._live, data, columns | options, replace=replace, lazy=lazy, index=True)

    def add_edges(self, data: Any, **options: Any) -> None:
        """`add_edge` for each row of anything that `load` reads. Bitmaps are repaired as queries need them.

        A column that the table lacks is added to it, with a warning if the table is the application's.
        The option `new_columns=False` refuses that, here and in `load`.
        """
        loading.load(self._live, data, options)

    def set_weights(self, sources: Iterable[Node], targets: Iterable[Node], weights: Iterable[float]) -> None:
        """`set_weight` pair by pair. Of two weights for one pair the later counts.

        >>> g.set_weights(["a", "b"], ["b", "d"], [5, 5])
        >>> g.distance("a", "d")
        4.0
        """
        self._put_pairs(sources, targets, _weights(weights))

    def remove_edges(self, sources: Iterable[Node], targets: Iterable[Node]) -> None:
        """`remove_edge` pair by pair."""
        self._put_pairs(sources, targets, None)

    def expire(self, column: str, before: Any, drop_nodes: bool = False) -> int:
        """Remove the rows whose time in `column` is less than `before`, and return their number.

        Rows may have arrived in any order, and those without a time stay. With `drop_nodes`, the nodes that
        this leaves without edges go too. The first call sorts all rows; later ones cost those that come and go.

        >>> _ = g.sql("ALTER TABLE edges ADD COLUMN day INTEGER")
        >>> g.add_edge("d", "e", columns={"day": 3})
        >>> g.expire("day", 7, drop_nodes=True), "e" in g
        (1, False)
        """
        from reachdb.standing.expiry import expire

        return self._live.write(expire, column, before, drop_nodes)

    def refresh(self) -> None:
        """Catch up with writes made to the table by other means. Reads it once, and applies the difference."""
        self._live.update(loading.refresh)

    def build_index(self) -> None:
        """Number the nodes anew and compute all bitmaps, as far as `index_memory` allows."""
        self._live.update(loading.build_index)

    def _put_pairs(self, sources: Iterable[Node], targets: Iterable[Node], weights: Floats | None) -> None:
        with self._live.lock.held():
            keys = self._live.replica.keys
            self._live.write(
                edits.put_pairs, keys.column(sources, "sources"), keys.column(targets, "targets"), weights
            )


def _weights(weights: Any) -> Floats:
    if isinstance(weights, str | bytes) or not isinstance(weights, Iterable):
        raise InputError(f"weights must be a sequence of numbers, not {type(weights).__name__}.")
    values = np.asarray(weights) if hasattr(weights, "__array__") else np.fromiter(weights, object)
    if values.ndim != 1:
        raise InputError("weights must be flat, with one weight for each pair.")
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        return values.astype(np.float64)
    return np.array(
        [finite_number(value, f"weights[{place}]") for place, value in enumerate(values.tolist())], float
    )
