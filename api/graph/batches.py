"""Changes of many edges at once: all or nothing.

A small batch is a run of single edits. A large one goes to the table first, and memory then catches up.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from reachdb import progress
from reachdb.arguments import finite_number
from reachdb.engine.arrays import Floats, Ints, packed
from reachdb.engine.pairs import Pairs, pairs_of_node
from reachdb.errors import EdgeNotFoundError, InputError
from reachdb.graph.edits import Edits, editing
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node

if TYPE_CHECKING:
    from reachdb.ingest import EdgeBatch, LoadReport

_WORTH_A_STATEMENT = 1000  # pairs


class Batches(Edits):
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
        return self._add_batch(data, columns | options, replace=replace, lazy=lazy, loading=True)

    def add_edges(self, data: Any, **options: Any) -> None:
        """`add_edge` for each row of anything that `load` reads. Bitmaps are repaired as queries need them."""
        self._add_batch(data, options)

    @editing
    def set_weights(self, sources: Iterable[Node], targets: Iterable[Node], weights: Iterable[float]) -> None:
        """`set_weight` pair by pair. Of two weights for one pair the later counts.

        >>> g.set_weights(["a", "b"], ["b", "d"], [5, 5])
        >>> g.distance("a", "d")
        4.0
        """
        session = self._session
        old = self._existing_pairs(sources, targets)
        values = session.table.as_stored(_weights(weights, len(old.rows)))
        last = _last_of_each_pair(old)
        old, values = old.where(last), values[last]
        with session.changing() as replica:
            if len(values) < _WORTH_A_STATEMENT:
                ends = packed(old.sources, old.targets)
                for entry in zip(ends.tolist(), old.rows.tolist(), values.tolist(), strict=True):
                    session.journal.set(*entry)
            else:
                session.flush()
                session.table.update(self._ends(old).append_column("weight", pa.array(values)))
            with np.errstate(over="ignore"):
                replica.put_all(
                    old, Pairs(old.sources, old.targets, old.rows, values, values, old.rows * values)
                )

    @editing
    def remove_edges(self, sources: Iterable[Node], targets: Iterable[Node]) -> None:
        """`remove_edge` pair by pair."""
        pairs = self._existing_pairs(sources, targets)
        self._remove_pairs(pairs.where(_last_of_each_pair(pairs)))

    @editing
    def remove_node(self, n: Node) -> None:
        """Remove a node and all its edges."""
        session = self._session
        pairs = pairs_of_node(session.replica.network.graph.edges, session.replica.keys.id_of(n))
        with session.changing():
            self._remove_pairs(pairs)
            session.replica.set_alive(session.replica.keys.id_of(n), False)

    @exclusive
    def refresh(self) -> None:
        """Catch up with writes made to the table by other means. Reads it once, and applies the difference."""
        session = self._session
        with session.updating():
            session.flush()
            session.sync()

    @exclusive
    def build_index(self) -> None:
        """Number the nodes anew and compute all bitmaps, as far as `index_memory` allows."""
        with self._session.updating():
            self._session.renumber(complete=True)

    def _add_batch(
        self,
        data: Any,
        options: dict[str, Any],
        *,
        replace: bool = False,
        lazy: bool = False,
        loading: bool = False,
    ) -> "LoadReport":
        from reachdb.ingest import ReadOptions, read_edges  # which no query needs

        session, table = self._session, self._session.table
        session.check_writable()
        may_choose = session.key_type_is_open or (replace and table.owned)
        progress.report("Reading")
        with session.lock.held():
            batch = read_edges(
                data,
                ReadOptions.from_keywords(**options),
                None if may_choose else "integer" if table.key_type == "integer" else "text",
            )
        rows, report, nodes = self._rows_of(batch), batch.report, batch.nodes
        with session.transaction(), session.lock.engine:
            if replace or (may_choose and batch.key_type not in (None, table.key_type)):
                session.start_over(batch.key_type if may_choose else None)
            progress.report("Writing")
            if len(session.replica.keys) and not session.replica.network.is_large(len(rows) + len(nodes)):
                self._add_rows(rows, batch)
            elif len(rows) or len(nodes):
                session.flush()
                table.insert(rows, batch.other)
                del rows, batch
                session.sync(nodes, lazy)
            if loading:
                session.save_wanted = True
                if not lazy:
                    session.replica.network.complete_index()
        return report

    def _rows_of(self, batch: "EdgeBatch") -> pa.Table:
        table, keys = self._session.table, self._session.replica.keys
        sources, targets, weights = batch.source, batch.target, batch.weight
        if table.key_type == "uuid":
            sources, targets = keys.column(sources, "source"), keys.column(targets, "target")
        if table.weight_type != "DOUBLE":
            weights = table.as_stored(weights.to_numpy())
        return pa.table({"source": sources, "target": targets, "weight": weights})

    def _add_rows(self, rows: pa.Table, batch: "EdgeBatch") -> None:
        session = self._session
        with session.changing() as replica:
            if batch.other:
                session.flush()
                session.table.insert(rows, batch.other)
            if len(batch.nodes):
                replica.add_nodes(replica.keys.column(batch.nodes, "nodes"))
            if len(rows):
                sources, targets = replica.add_nodes(rows["source"]), replica.add_nodes(rows["target"])
                for row in zip(sources.tolist(), targets.tolist(), rows["weight"].to_pylist(), strict=True):
                    self._add_row(*row)
            if batch.other:
                session.journal.clear()

    def _remove_pairs(self, pairs: Pairs) -> None:
        session = self._session
        with session.changing() as replica:
            if replica.network.is_large(len(pairs.rows)):
                session.flush()
                session.table.delete(self._ends(pairs))
                session.sync()
                return
            ends, none = packed(pairs.sources, pairs.targets), np.zeros(len(pairs.rows))
            for entry in zip(ends.tolist(), pairs.rows.tolist(), strict=True):
                session.journal.remove(*entry)
            if not replica.put_all(pairs, Pairs(*pairs[:2], none.astype(np.int64), none, none, none)):
                session.renumber(complete=True)

    def _existing_pairs(self, sources: Iterable[Node], targets: Iterable[Node]) -> Pairs:
        replica = self._session.replica
        pairs = replica.network.pairs(*self._state.replica.keys.pair_ids(sources, targets))
        if not pairs.rows.all():
            place = int(pairs.rows.argmin())
            u, v = replica.keys.keys_of([pairs.sources[place], pairs.targets[place]])
            raise EdgeNotFoundError(
                f"There is no edge from {u!r} to {v!r} (pair {place}). Nothing was changed."
            )
        return pairs

    def _ends(self, pairs: Pairs) -> pa.Table:
        keys = self._session.replica.keys
        return pa.table({"source": keys.column_of(pairs.sources), "target": keys.column_of(pairs.targets)})


def _last_of_each_pair(pairs: Pairs) -> Ints:
    ends = packed(pairs.sources, pairs.targets)
    if np.diff(np.sort(ends)).all():
        return np.arange(len(ends), dtype=np.int32)
    return (len(ends) - 1 - np.unique(ends[::-1], return_index=True)[1]).astype(np.int32)


def _weights(weights: Any, count: int) -> Floats:
    if isinstance(weights, str | bytes) or not isinstance(weights, Iterable):
        raise InputError(f"weights must be a sequence of numbers, not {type(weights).__name__}.")
    values = np.asarray(weights) if hasattr(weights, "__array__") else np.fromiter(weights, object)
    if values.shape != (count,):
        raise InputError(
            f"There are {count:,} pairs but {values.size:,} weights. Give one weight for each pair."
        )
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        return values.astype(np.float64)
    return np.array(
        [finite_number(value, f"weights[{place}]") for place, value in enumerate(values.tolist())], float
    )
