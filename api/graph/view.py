"""`View`: all queries, pictures and SQL, and the ways to derive another view."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from reachdb.errors import ReachDBError
from reachdb.graph.batches import Batches
from reachdb.graph.edits import Edits
from reachdb.graph.sql import SnapshotSql, Sql, check_prefix
from reachdb.graph.watching import Watching
from reachdb.live.graph import LiveGraph
from reachdb.live.lock import exclusive
from reachdb.live.selection import Where
from reachdb.live.state import GraphState
from reachdb.live.views.definition import AsOf, Definition, definition_of
from reachdb.live.views.derived import Derived, unchangeable
from reachdb.live.views.frozen import Frozen
from reachdb.model.keys import Node
from reachdb.queries.context import Context, Queries

if TYPE_CHECKING:
    from reachdb.drawing.result import Drawing


class View(Watching, Queries):
    """A graph that can be read. `Graph` adds the writes."""

    _sql: Sql | SnapshotSql

    __networkx_backend__ = "reachdb"

    def is_directed(self) -> bool:
        """True, except of an undirected view. networkx asks before it calls its [backend](switching.md)."""
        return True

    def is_multigraph(self) -> bool:
        """False: to networkx, the parallel rows of a pair are one edge."""
        return False

    @exclusive
    def build_hierarchy(self) -> bool:
        """Build the shortcuts that answer weighted distances and paths on road-like graphs without a search.

        They follow every edit. Returns False, and searches go on, if the graph has no small separators or
        `index_memory` has no room. Without this call they are built in the background, once searches have
        cost as much. A graph that can write saves their order, which is most of the work.

        >>> g.build_hierarchy()
        True
        """
        network = self._state.replica.network
        built = network.hierarchy.build(network.graph)
        self._state.save_order()
        return built

    def draw(self, view: str = "graph", *nodes: Node, max_nodes: int = 25, **options: Any) -> "Drawing":
        """A picture for a notebook, or to save as SVG, PNG, DOT or Mermaid. The views, with their options:

        - `"graph"`: all nodes, or those given.
        - `"path", u, v`: the shortest path, or the `k` shortest.
        - `"around", n`: the nodes within `hops` of `n`, in the `direction` "both", "out" or "in".
        - `"look-through", u` and perhaps a target: `amount`, `stop_at`, `integrated`, `normalize`.
        - `"cycles"` and perhaps a node on them: `max_length`, `min_length`, `min_weight`.

        An answer of more than `max_nodes` nodes is cut to its heaviest part, and the picture says so.
        It costs the query, and a sort of the nodes and edges of its answer.

        >>> g.draw("path", "a", "d").save("path.dot")
        >>> g.draw("look-through", "a", max_nodes=3).notes
        ('Cut to the heaviest part: 3 of 4 nodes, 2 of 4 edges.',)
        """
        from reachdb.drawing.kinds import draw

        return draw(Context(self._state), view, nodes, max_nodes, options)

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> pa.Table:
        """Run SQL with the graph's functions, and return the rows of the last statement.

        `parameters` fill that statement's `?` or `$name`. Statements that write are all or nothing, and
        the graph is current after each, at the cost of one reading of the edge table.

        >>> g.sql("SELECT distance(?, ?) AS km", ["a", "d"]).to_pylist()
        [{'km': 2.0}]
        >>> _ = g.sql("UPDATE edges SET weight = 10 * weight")
        >>> g.distance("a", "d")
        20.0
        """
        with self._state.lock.held():
            return self._sql.runner().run(query, parameters)

    def view(
        self,
        where: Where | str | None = None,
        *,
        weight: str | None = None,
        reverse: bool = False,
        undirected: bool = False,
        prefix: str | None = None,
    ) -> "View":
        """A graph of all the nodes and some of the rows, which stays current and has every read of this one.

        `where` maps columns to a value, a list of values or None for NULL, or is a SQL condition on one row.
        `weight` names another column of weights. `reverse` turns every edge round, and `undirected` lets it
        lead both ways. With `prefix`, the view has SQL functions under that prefix until it is closed. It
        costs a pass over the rows, and its first query builds its index.

        >>> g.view("weight > 1").shortest_path("a", "d")
        ['a', 'c', 'd']
        >>> g.view(reverse=True).has_path("d", "a")
        True
        """
        return self._derive(definition_of(where, weight, reverse, undirected), prefix)

    def as_of(self, when: Any, start: str, end: str) -> "View":
        """The view of the rows that hold at a moment: `start <= when < end`, where a NULL end is open.

        `start` and `end` name columns of dates, timestamps or numbers. `when` is a date, a datetime, their
        ISO 8601 text, or a number.

        >>> _ = g.sql("ALTER TABLE edges ADD since INTEGER DEFAULT 2020; ALTER TABLE edges ADD till INTEGER")
        >>> g.as_of(2019, "since", "till").has_path("a", "d"), g.as_of(2020, "since", "till").has_path("a", "d")
        (False, True)
        """
        return self._derive(Definition((AsOf(when, start, end),)), None)

    def snapshot(self) -> "View":
        """A view that stays as this one is now, and that neither waits for the writer nor makes it wait.

        It has the calling thread's open transaction or `what_if`, and no other's. Taking it copies the rows
        in memory, and its first query builds its index. It ends when the graph is closed.

        >>> before = g.snapshot()
        >>> g.remove_node("b")
        >>> before.distance("a", "d"), g.distance("a", "d")
        (2.0, 4.0)
        """
        (base, definition), sql = self._origin(), self._sql
        if isinstance(base, LiveGraph):
            base = Frozen(base)
            sql = SnapshotSql(base, sql.prefix)
        return _Dependent(Derived(base, definition, check=False), sql, None)

    def close(self) -> None:
        """Free the view's memory, and drop its SQL functions. Views that were made from it stay open."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _derive(self, definition: Definition, prefix: str | None) -> "View":
        if prefix is not None:
            check_prefix(prefix)
        base, own = self._origin()
        return _Dependent(Derived(base, own.then(definition)), self._sql, prefix)

    def _origin(self) -> tuple[GraphState, Definition]:
        state = self._state
        state.check_open()
        return (state.base, state.definition) if isinstance(state, Derived) else (state, Definition())


class _Dependent(View):
    """What `view`, `as_of` and `snapshot` return. It has Graph's other methods only to say where they belong."""

    def __init__(self, state: Derived, sql: Sql | SnapshotSql, prefix: str | None) -> None:
        self._state = self._derived = state
        self._sql, self._prefix = sql, prefix
        if prefix:
            with state.lock.held():
                runner = sql.runner()
                runner.define_functions()
                runner.guests.add(state, prefix, self)

    def __repr__(self) -> str:
        try:
            return "<reachdb.View: {nodes:,} nodes, {edges:,} edges>".format(**self.stats())
        except ReachDBError as error:
            return f"<reachdb.View: {error}>"

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> pa.Table:
        with self._state.lock.held():
            return self._sql.runner().run(query, parameters, self._derived)

    def is_directed(self) -> bool:
        return not self._derived.definition.undirected

    def close(self) -> None:
        with self._state.lock.held():
            if self._prefix and not self._derived.closed:
                self._sql.runner().guests.remove(self._derived)
            self._derived.close()


def _refusing(name: str) -> Callable[..., None]:
    def refuse(self: _Dependent, *_: object, **__: object) -> None:
        raise unchangeable(self._state, name)

    return refuse


for _name in (*vars(Edits), *vars(Batches), "publish", "serve"):
    if not _name.startswith("_"):
        setattr(_Dependent, _name, _refusing(_name))
