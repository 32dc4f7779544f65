"""Look-through: exposure, ownership and bills of materials, exact through cycles."""

import os
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from reachdb.arguments import finite_number, whole_number
from reachdb.engine.arrays import ids_where
from reachdb.engine.index.model import members_of
from reachdb.engine.lookthrough import holdings
from reachdb.engine.lookthrough.collapse import collapse
from reachdb.engine.lookthrough.control import controlled
from reachdb.engine.lookthrough.holdings import Options, only
from reachdb.engine.lookthrough.sweeper import NO_NODE, Sums
from reachdb.engine.network import as_bitmap
from reachdb.errors import InputError, argument
from reachdb.live.lock import exclusive
from reachdb.model.keys import Node
from reachdb.model.nodeset import NodeSet
from reachdb.queries.look_through_path import LookThroughPath, paths_of
from reachdb.queries.registry import (
    NODE,
    NODE_SET,
    SOURCE,
    SOURCES,
    Parameter,
    Table,
    query,
)
from reachdb.queries.summing import Nodes, Summing, amounts_of, ids_of_nodes, summing
from reachdb.text import listed

if TYPE_CHECKING:
    from distributed import Client


TOP = Parameter("whole", "Only the largest rows of each source.", least=1)
_WEIGHTS = "node KEY, weight DOUBLE"
_AMOUNT = Parameter("number", "How much of each source is held, as in money.")
_VIA = Parameter("node", "Count only what comes through this node.")
_WALKS = {
    "stop_at": Parameter("nodes", "Do not open this node. May be repeated."),
    "integrated": Parameter("flag", "Drop what passes through the source again, for ownership."),
    "normalize": Parameter("flag", "Divide each node's weights by their total."),
}
_LEAVES_ONLY = Parameter(
    "flag", "List the nodes on the way too, not only the leaves.", "intermediate", negated=True
)
_HOLDINGS = {"amount": _AMOUNT, "leaves_only": _LEAVES_ONLY, "via": _VIA, **_WALKS}


class LookThrough(Summing):
    """Look-through"""

    @query(Table(_WEIGHTS, "What a node holds in the end."), u=SOURCE, **_HOLDINGS)
    @summing
    def look_through(
        self,
        u: Node,
        amount: float = 1.0,
        leaves_only: bool = True,
        via: Node | None = None,
        stop_at: Nodes = (),
        integrated: bool = False,
        normalize: bool = False,
    ) -> dict[Node, float]:
        """What `amount` of `u` holds of each node: the sum over all walks of the product of their weights.

        The largest in absolute value come first. Leaves have no outgoing edge or are in `stop_at`, and so
        are not opened. `via` counts only the walks that visit a node, and `integrated` drops those that
        pass through `u` again. `normalize` divides each node's weights by their total.

        It costs what `u` reaches. Raises DivergenceError if that includes cycles whose sum is not finite.

        >>> g.look_through("a")
        {'d': 5.0}
        >>> g.look_through("a", amount=10, via="c", leaves_only=False)
        {'d': 40.0, 'c': 20.0}
        """
        source = self._state.replica.keys.id_of(u)
        options = self._walks(amount, leaves_only, via, stop_at, integrated, normalize)
        _, nodes, weights = holdings.holdings(self._sweeper, only(source), options)
        return self._by_node(nodes, weights)

    @query(
        Table(f"source KEY, {_WEIGHTS}", "What several nodes hold, on all cores.", command="look-through"),
        sources=SOURCES,
        **_HOLDINGS,
    )
    @summing
    def look_through_many(
        self,
        sources: Iterable[Node],
        *,
        amount: float | Iterable[float] = 1.0,
        leaves_only: bool = True,
        via: Node | None = None,
        stop_at: Nodes = (),
        integrated: bool = False,
        normalize: bool = False,
        client: "Client | None" = None,
        path: str | os.PathLike[str] | None = None,
    ) -> pa.Table:
        """`look_through` for each source in turn, on all cores, as a table of `source`, `node` and `weight`.

        `amount` is one number, or one for each source.

        With a Dask `client`, its workers write those rows as Parquet parts to the folder `path`, and the
        table has each part's `file` and number of `rows`. The same call resumes an interrupted job.

        >>> g.look_through_many(["a", "b"]).to_pydict()
        {'source': ['a', 'b'], 'node': ['d', 'd'], 'weight': [5.0, 1.0]}
        >>> g.look_through_many(["a", "b"], amount=[10, 200])["weight"].to_pylist()
        [50.0, 200.0]
        """
        ids = self._state.replica.keys.ids_of(sources, "sources")
        amounts = amounts_of(amount, len(ids))
        options = self._walks(
            amount if amounts is None else 1, leaves_only, via, stop_at, integrated, normalize
        )
        if client is not None or path is not None:
            from reachdb.queries.cluster.sources import LookThroughWork

            return LookThroughWork(self._state.replica, ids, options, amounts).write(client, path)
        sums = holdings.holdings_on_all_cores(self._sweeper, ids, options)
        return self._table("source", "node", ids, sums if amounts is None else holdings.scaled(sums, amounts))

    @query(
        Table(_WEIGHTS, "What is lost where weights do not total 1."),
        u=SOURCE,
        amount=_AMOUNT,
        via=_VIA,
        **_WALKS,
    )
    @summing
    def unexplained(
        self,
        u: Node,
        amount: float = 1.0,
        *,
        via: Node | None = None,
        stop_at: Nodes = (),
        integrated: bool = False,
        normalize: bool = False,
    ) -> dict[Node, float]:
        """What `look_through` loses in each node that it opens, because its weights do not total 1.

        It is negative where they total more. With the leaves it adds up to `amount`, unless `via` or
        `integrated` leaves walks out. It costs as much as `look_through`.

        >>> g.load([("fund", "x", 0.5), ("fund", "y", 0.25)]).edges
        2
        >>> g.unexplained("fund", 100)
        {'fund': 25.0}
        """
        source = self._state.replica.keys.id_of(u)
        options = self._walks(amount, False, via, stop_at, integrated, normalize)
        return self._by_node(*holdings.unexplained(self._sweeper, source, options))

    @query(
        Table(_WEIGHTS, "Show who ultimately owns NODE, largest stake first."),
        v=NODE,
        threshold=Parameter("number", "The least stake to list, as 0.25 for 25%."),
        roots_only=Parameter(
            "flag", "Also list owners that are themselves owned.", "intermediate", negated=True
        ),
        integrated=Parameter(
            "flag",
            "Drop what passes through an owner again (default), or count it.",
            flag="--integrated/--plain",
        ),
    )
    @summing
    def owners(
        self, v: Node, threshold: float = 0.0, roots_only: bool = True, integrated: bool = True
    ) -> dict[Node, float]:
        """Who holds at least `threshold` of `v`, directly or not, largest first. At 0, short holders too.

        Each stake is what `look_through` from that owner gives. Roots have no incoming edge. It costs
        what reaches `v` and, for integrated stakes of owners on cycles, one solve for each of them.

        >>> g.owners("d")
        {'a': 5.0}
        >>> g.owners("d", threshold=2, roots_only=False)
        {'a': 5.0, 'c': 2.0}
        """
        node, least = self._state.replica.keys.id_of(v), threshold_of(threshold)
        return self._by_node(*holdings.owners(self._sweeper, node, least, bool(roots_only), bool(integrated)))

    @query(
        Table(
            NODE_SET,
            "List what NODES control together.\n\n"
            "They control a node if their stakes in it, with those of all that they control, exceed the threshold.",
        ),
        nodes=Parameter("nodes"),
        threshold=Parameter("number", "The stake that control must exceed. [0.5]"),
        inclusive=Parameter("flag", "Exactly the threshold is enough."),
    )
    @exclusive
    def controlled_by(self, nodes: Nodes, threshold: float = 0.5, inclusive: bool = False) -> NodeSet:
        """The other nodes in which these, with all that they control, hold more than `threshold` in total.

        With `inclusive`, exactly `threshold` is enough. It costs the edges of the nodes in control.

        >>> sorted(g.controlled_by(["a"], threshold=1.5))
        ['c', 'd']
        """
        replica = self._state.replica
        ids = controlled(
            replica.network,
            ids_of_nodes(replica.keys, nodes, "nodes"),
            threshold_of(threshold),
            bool(inclusive),
        )
        return NodeSet(as_bitmap(ids), replica.keys)

    @query(
        Table(
            "nodes KEY[], weight DOUBLE",
            "The paths that add up to a holding, heaviest first.",
            answer=lambda graph, **given: (
                (path.nodes, path.weight) for path in graph.look_through_paths(**given)
            ),
            lazy=True,
        ),
        u=SOURCE,
        target=Parameter("node", "With --paths, only those to this node."),
        top=TOP,
        amount=_AMOUNT,
        **_WALKS,
    )
    @summing
    def look_through_paths(
        self,
        u: Node,
        target: Node | None = None,
        top: int | None = None,
        *,
        amount: float = 1.0,
        stop_at: Nodes = (),
        integrated: bool = False,
        normalize: bool = False,
    ) -> Iterator[LookThroughPath]:
        """The paths from `u` to `target`, or else to the leaves, by falling absolute weight.

        Crossing a component is one step, so the paths are finitely many and add up to `look_through`.
        They are those of the graph at the call. That costs what `u` reaches and one solve for each entry
        of a component; each path then costs its length.

        >>> [(path.nodes, path.weight) for path in g.look_through_paths("a")]
        [(['a', 'c', 'd'], 4.0), (['a', 'b', 'd'], 1.0)]
        """
        keys = self._state.replica.keys
        source, goal = keys.id_of(u), NO_NODE if target is None else keys.id_of(target)
        most = None if top is None else min(whole_number(top, "top"), 2**62)
        options = self._walks(amount, True, None, stop_at, integrated, normalize)
        return islice(paths_of(collapse(self._sweeper, source, goal, options), keys, options.amount), most)

    @query(
        Table(
            "entry KEY, exit KEY, weight DOUBLE",
            "Show what the component of NODE passes on, by entry and exit.",
        ),
        n=NODE,
        entries=Parameter("nodes", "Only from this member. May be repeated.", flag="--entry"),
        normalize=_WALKS["normalize"],
    )
    @summing
    def pass_through(self, n: Node, *, entries: Nodes | None = None, normalize: bool = False) -> pa.Table:
        """What the component of `n` passes on, as a table of `entry`, `exit` and `weight`.

        An exit is a node outside that a member has an edge to. Every member is an entry, at the cost of
        one solve, unless `entries` names some.

        >>> g.add_edge("b", "b", 0.5)
        >>> g.pass_through("b").to_pylist()
        [{'entry': 'b', 'exit': 'd', 'weight': 2.0}]
        """
        keys, components = self._state.replica.keys, self._sweeper.graph.components
        component = components.label.item(keys.id_of(n))
        ids = members_of(components, component) if entries is None else ids_of_nodes(keys, entries, "entries")
        if len(strangers := ids[components.label[ids] != component]):
            raise InputError(
                argument("entries")
                + f" must be in the component of {n!r}, unlike {listed(keys.keys_of(strangers))}."
            )
        rows = holdings.crossings(self._sweeper, ids, Options(normalize=bool(normalize)).flags)
        return self._table("entry", "exit", ids, rows)

    @query(
        Table(
            "source KEY, target KEY, weight DOUBLE",
            "List the acyclic graph that looks through alike.\n\nWith SOURCE, only what that reaches.",
        ),
        u=SOURCE,
        normalize=_WALKS["normalize"],
    )
    @summing
    def collapsed_graph(self, u: Node | None = None, *, normalize: bool = False) -> pa.Table:
        """The acyclic graph with `pass_through` in place of each component: `source`, `target`, `weight`.

        Looking through it gives the same leaves. Given `u`, it has only what `u` reaches, and so only the
        entries in use. A component takes one solve for each entry, and a row for each entry and exit.

        >>> g.add_edge("b", "b", 0.5)
        >>> g.collapsed_graph("b").to_pylist()
        [{'source': 'b', 'target': 'd', 'weight': 2.0}]
        """
        keys, options = self._state.replica.keys, Options(normalize=bool(normalize))
        if u is None:
            ids = ids_where(keys.alive)
            return self._table("source", "target", ids, holdings.crossings(self._sweeper, ids, options.flags))
        part = collapse(self._sweeper, keys.id_of(u), NO_NODE, options)
        rows = Sums(np.diff(part.starts), part.ids[part.heads], part.weights)
        return self._table("source", "target", part.ids, rows)


def threshold_of(value: float) -> float:
    threshold = finite_number(value, "threshold")
    if threshold < 0:
        raise InputError(argument("threshold") + f" must be 0 or more, not {value}.")
    return threshold
