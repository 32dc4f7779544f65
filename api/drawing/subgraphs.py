"""Pictures of the whole graph, of chosen nodes, and of a node's neighbourhood."""

import numpy as np

from reachdb.arguments import whole_number
from reachdb.drawing.part import Part, arrows, cut_note, distinct, fitting, weight_labels
from reachdb.drawing.picture import Box, Picture, Role, shortened
from reachdb.engine.arrays import Floats, ids_where
from reachdb.engine.paths.shortest import within_hops
from reachdb.errors import InputError, argument
from reachdb.model.keys import Node
from reachdb.queries.context import Context
from reachdb.text import counted

_FORWARD = {"both": (True, False), "out": (True,), "in": (False,)}
_EDGES_TRIED_PER_NODE = 100


def whole(graph: Context, nodes: tuple[Node, ...], max_nodes: int) -> Picture:
    keys = graph.state.replica.keys
    part = Part(graph, keys.ids_of(nodes, "nodes") if nodes else ids_where(keys.alive))
    edges, heaviness = part.edges, np.abs(part.edges.total)
    tried = np.argsort(-heaviness, kind="stable")[: _EDGES_TRIED_PER_NODE * max_nodes]
    ends = fitting(np.column_stack([edges.sources[tried], edges.targets[tried]]).tolist(), max_nodes)
    shown = distinct([*ends, range(len(part)) if len(part) <= max_nodes or not ends else ()])[:max_nodes]
    title = f"{counted(len(part), 'node')} and {counted(len(edges.rows), 'edge')}"
    return _picture(title, part, sorted(shown), [], heaviness, max_nodes)


def around(
    graph: Context, nodes: tuple[Node, ...], max_nodes: int, *, hops: int = 1, direction: str = "both"
) -> Picture:
    """Nearer nodes go first, and of equally near ones those with the heavier edge towards the centre."""
    from scipy.sparse.csgraph import dijkstra

    hops = whole_number(hops, "hops")
    if not isinstance(direction, str) or direction not in _FORWARD:
        raise InputError(argument("direction") + f' must be "both", "out" or "in", not {direction!r}.')
    replica = graph.state.replica
    start = replica.keys.id_of(nodes[0])
    reached = [within_hops(replica.network, start, hops, forward).copy() for forward in _FORWARD[direction]]
    part = Part(graph, np.concatenate(reached))
    centre, edges, heaviness = int(part.places_of(nodes)[0]), part.edges, np.abs(part.edges.total)

    steps = []  # the edges that lead one hop away from the centre: number, far end, and its hops
    for forward in _FORWARD[direction]:
        matrix = part.matrix(np.ones(len(heaviness)))
        ring = dijkstra(matrix if forward else matrix.T, indices=centre, limit=min(hops, len(part)))
        near, far = (edges.sources, edges.targets) if forward else (edges.targets, edges.sources)
        leading = np.flatnonzero(np.isfinite(ring[far]) & (ring[far] == ring[near] + 1))
        steps.append((leading, far[leading], ring[far[leading]]))
    edge, end, distance = map(np.concatenate, zip(*steps, strict=True))
    ranked = np.lexsort((end, -heaviness[edge], distance))
    first = ranked[np.sort(np.unique(end[ranked], return_index=True)[1])][: max_nodes - 1]

    side = {"both": "of", "out": "from", "in": "to"}[direction]
    title = f"Within {counted(hops, 'hop')} {side} {shortened(nodes[0])}"
    picture = _picture(
        title, part, [centre, *end[first].tolist()], edge[first].tolist(), heaviness, max_nodes
    )
    picture.boxes[0] = picture.boxes[0]._replace(role=Role.FOCUS)
    return picture


def _picture(
    title: str, part: Part, nodes: list[int], needed: list[int], heaviness: Floats, max_nodes: int
) -> Picture:
    edges = part.heaviest_edges(nodes, needed, heaviness, max_nodes)
    return Picture(
        title,
        [Box(name) for name in part.names_of(nodes)],
        arrows(nodes, edges, weight_labels(edges)),
        cut_note(len(nodes), len(part), len(edges.rows), len(part.edges.rows)),
    )
