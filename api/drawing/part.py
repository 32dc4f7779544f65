"""A part of the graph as arrays, and the steps from a choice of its nodes to boxes and arrows."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from reachdb.drawing.picture import LINE, NEGATIVE, Arrow, number
from reachdb.engine.arrays import Bools, Floats, Ints, packed
from reachdb.engine.pairs import Pairs
from reachdb.model.keys import Node
from reachdb.queries.context import Context
from reachdb.queries.exports import edges_among

if TYPE_CHECKING:
    from scipy.sparse import csr_array


EDGES_PER_NODE = 2  # beyond which lines and labels hide each other
_THINNEST, _THICKEST = 0.7, 3.2


class Part:
    """Some nodes and the edges among them. Both are numbered from 0 in the order of the keys.

    That order settles all ties, so that a picture does not depend on how the graph came to be.
    """

    def __init__(self, graph: Context, ids: Ints) -> None:
        replica, ids = graph.state.replica, np.unique(ids)
        self._keys = replica.keys
        by_key = replica.keys.order_of(ids)
        self.ids, self._sorted_ids, self._places = ids[by_key], ids, np.argsort(by_key).astype(np.int32)
        pairs = replica.network.pairs(*edges_among(replica.network, ids, "min")[:2])
        pairs = pairs._replace(sources=self._place(pairs.sources), targets=self._place(pairs.targets))
        self.edges = pairs.where(np.lexsort((pairs.targets, pairs.sources)).astype(np.int32))

    def __len__(self) -> int:
        return len(self.ids)

    def places_of(self, nodes: Iterable[Node]) -> Ints:
        return self._place(self._keys.ids_of(list(nodes), "nodes"))

    def names_of(self, places: list[int]) -> list[str]:
        return [str(key) for key in self._keys.keys_of(self.ids[places])]

    def _place(self, ids: Ints) -> Ints:
        return self._places[np.searchsorted(self._sorted_ids, ids)]

    def matrix(self, values: Floats) -> "csr_array":
        from scipy.sparse import csr_array

        return csr_array((values, (self.edges.sources, self.edges.targets)), shape=(len(self), len(self)))

    def edges_at(self, steps: Iterable[tuple[int, int]]) -> list[int]:
        """The number of the edge of each (source, target)."""
        wanted = packed(*np.array(list(steps), np.int32).reshape(-1, 2).T)
        return list(packed(self.edges.sources, self.edges.targets).searchsorted(wanted).tolist())

    def mask(self, places: Iterable[int]) -> Bools:
        chosen = np.zeros(len(self), np.bool_)
        chosen[list(places)] = True
        return chosen

    def heaviest_edges(self, nodes: list[int], needed: list[int], heaviness: Floats, max_nodes: int) -> Pairs:
        """The `needed` edges, and as many more among these nodes as there is room for."""
        shown = self.mask(nodes)
        among = np.flatnonzero(shown[self.edges.sources] & shown[self.edges.targets])
        ranked = among[np.argsort(-heaviness[among], kind="stable")]
        chosen = list(dict.fromkeys([*needed, *ranked[: EDGES_PER_NODE * max_nodes].tolist()]))
        return self.edges.where(np.sort(np.array(chosen[: EDGES_PER_NODE * max_nodes], np.int32)))


def fitting(routes: Iterable[list[int]], max_nodes: int) -> list[list[int]]:
    """Each route in turn for whose nodes there is still room."""
    nodes: set[int] = set()
    taken = []
    for route in routes:
        if len(nodes) + len(set(route) - nodes) <= max_nodes:
            nodes.update(route)
            taken.append(route)
    return taken


def distinct(routes: Iterable[Iterable[int]]) -> list[int]:
    return list(dict.fromkeys(node for route in routes for node in route))


def arrows(nodes: list[int], edges: Pairs, labels: list[str]) -> list[Arrow]:
    """Arrows between the boxes of `nodes`, as wide as their total weight, and red where that is negative."""
    box, sizes = {node: place for place, node in enumerate(nodes)}, np.nan_to_num(np.abs(edges.total))
    differ = len(sizes) and sizes.min() < sizes.max()
    widths = (
        _THINNEST + (_THICKEST - _THINNEST) * (sizes / sizes.max()) if differ else np.full(len(sizes), 1.2)
    )
    return [
        Arrow(box[source], box[target], label, width, NEGATIVE if weight < 0 else LINE)
        for source, target, label, width, weight in zip(
            edges.sources.tolist(), edges.targets.tolist(), labels, widths.tolist(), edges.total, strict=True
        )
    ]


def weight_labels(edges: Pairs) -> list[str]:
    """Each pair's weight or, for parallel rows, their range and number. None if all weigh 1."""
    unweighted = bool(np.all((edges.least == 1) & (edges.greatest == 1)))
    labels = []
    for rows, least, greatest in zip(edges.rows, edges.least, edges.greatest, strict=True):
        weight = number(least) if least == greatest else f"{number(least)} to {number(greatest)}"
        labels.append(f"{'' if unweighted else weight}{f' ×{rows:,}' if rows > 1 else ''}".strip())
    return labels


def cut_note(nodes: int, all_nodes: int, edges: int, all_edges: int) -> list[str]:
    if (nodes, edges) == (all_nodes, all_edges):
        return []
    return [f"Cut to the heaviest part: {nodes:,} of {all_nodes:,} nodes, {edges:,} of {all_edges:,} edges."]
