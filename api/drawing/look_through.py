"""The picture of a look-through. Its figures are those of the whole graph, however much of it is cut."""

from collections.abc import Iterable

import numpy as np

from reachdb.drawing.part import Part, arrows, cut_note
from reachdb.drawing.picture import Box, Group, Picture, Role, number, percent, shortened
from reachdb.engine.arrays import Bools, Floats, Ints
from reachdb.engine.pairs import Pairs
from reachdb.errors import NoPathError
from reachdb.model.keys import Node
from reachdb.queries.context import Context
from reachdb.queries.summing import ids_of_nodes
from reachdb.text import counted

_NODES_TRIED_PER_NODE = 100


def look_through(
    graph: Context,
    nodes: tuple[Node, ...],
    max_nodes: int,
    *,
    amount: float = 1.0,
    stop_at: Node | Iterable[Node] = (),
    integrated: bool = False,
    normalize: bool = False,
) -> Picture:
    keys = graph.state.replica.keys
    stops = keys.keys_of(ids_of_nodes(keys, () if stop_at is None else stop_at, "stop_at"))
    holdings = graph.look_through(nodes[0], amount, False, None, stops, integrated, normalize)
    reached = graph.descendants(nodes[0])
    part = Part(graph, np.append(keys.ids_of(reached.to_arrow(), "nodes"), keys.ids_of(nodes[:1], "nodes")))
    source = int(part.places_of(nodes[:1])[0])
    held = np.zeros(len(part))
    held[part.places_of(holdings)] = list(holdings.values())

    _open(part, part.places_of(stop for stop in stops if stop in reached), normalize)
    is_leaf = ~part.mask(part.edges.sources)
    inside = _reached(part, source, True)
    goals = part.places_of(node for node in nodes[1:] if node in reached).tolist()
    if len(nodes) == 2:
        if not (goals and inside[goals[0]]):
            raise NoPathError(f"A look-through of {nodes[0]!r} does not arrive at {nodes[1]!r}.")
        inside &= _reached(part, goals[0], False)
        is_leaf[goals] = True
    part.edges = part.edges.where(inside[part.edges.sources] & inside[part.edges.targets])

    # What arrives at each node is what it passes on, save that the source starts with the amount.
    passing = held.copy()
    passing[source] = float(amount) + (0.0 if integrated else held[source])
    flow = np.nan_to_num(np.abs(passing[part.edges.sources] * part.edges.total))
    parents = _largest_holders(part, source, goals, np.abs(held), flow, max_nodes)
    shown = list(parents)
    needed = part.edges_at((parents[node], node) for node in shown[1:])
    edges = part.heaviest_edges(shown, needed, flow, max_nodes)

    in_shares = bool(np.all(np.abs(part.edges.total) <= 1) and np.any(np.abs(part.edges.total) < 1))
    as_figure = percent if in_shares and amount == 1 else number
    picture = Picture(
        _title(nodes, amount, integrated, normalize),
        [],
        arrows(shown, edges, list(map(percent if in_shares else number, edges.total))),
        cut_note(len(shown), int(inside.sum()), len(edges.rows), len(part.edges.rows)),
        _groups(part, shown),
    )
    hidden = _degrees(part, part.edges) - _degrees(part, edges)
    for node, name in zip(shown, part.names_of(shown), strict=True):
        aside = f"+{counted(hidden[node], 'edge')}" if hidden[node] else ""
        if node == source:
            picture.boxes.append(Box(name, Role.FOCUS, "" if amount == 1 else number(float(amount)), aside))
        else:
            role = Role.LEAF if is_leaf[node] else Role.PLAIN
            picture.boxes.append(Box(name, role, as_figure(held[node]), aside))
    if (left_out := inside & is_leaf & ~part.mask(shown)).any():
        picture.notes.append(
            f"Leaves left out: {left_out.sum():,}, with {as_figure(held[left_out].sum())} in all."
        )
    if integrated:
        picture.arrows = [arrow._replace(dashed=arrow.target == 0) for arrow in picture.arrows]
    return picture


def _title(nodes: tuple[Node, ...], amount: float, integrated: bool, normalize: bool) -> str:
    holder = shortened(nodes[0]) if amount == 1 else f"{number(float(amount))} of {shortened(nodes[0])}"
    held = f" of {shortened(nodes[1])}" if len(nodes) == 2 else ""
    how = ", integrated" * bool(integrated) + ", normalized" * bool(normalize)
    return f"What {holder} holds{held}, directly or not{how}"


def _open(part: Part, stops: Ints, normalize: bool) -> None:
    """Leave the part only the edges that a look-through follows, with the weights that it gives them."""
    edges = part.edges.where(~part.mask(stops)[part.edges.sources])
    if normalize:
        totals = np.bincount(edges.sources, edges.total, len(part))[edges.sources]
        edges = edges._replace(total=np.divide(edges.total, totals, np.zeros(len(totals)), where=totals != 0))
    part.edges = edges


def _reached(part: Part, start: int, forward: bool) -> Bools:
    from scipy.sparse.csgraph import breadth_first_order

    matrix = part.matrix(np.ones(len(part.edges.rows)))
    return part.mask(breadth_first_order(matrix if forward else matrix.T, start, return_predecessors=False))


def _largest_holders(
    part: Part, source: int, goals: list[int], size: Floats, flow: Floats, max_nodes: int
) -> dict[int, int]:
    """The nodes to show, each with the one before it on the route by which most of it arrives."""
    from scipy.sparse.csgraph import dijkstra

    arriving = np.bincount(part.edges.targets, flow, len(part))[part.edges.targets]
    share = np.divide(flow, arriving, np.zeros(len(flow)), where=arriving > 0)
    cost = 1e-6 - np.log(np.maximum(share, 1e-300))  # never 0, so that of equal routes the shorter wins
    distance, before = dijkstra(part.matrix(cost), indices=source, return_predecessors=True)
    inside = np.flatnonzero(np.isfinite(distance))
    ranked = inside[np.lexsort((distance[inside], -size[inside]))]
    parents = {source: source}
    for node in [*goals, *ranked[: _NODES_TRIED_PER_NODE * max_nodes].tolist()]:
        route: list[int] = []
        room = max_nodes - len(parents)
        while node not in parents and len(route) <= room:
            route.append(node)
            node = before.item(node)
        if len(route) <= room:
            parents.update((step, before.item(step)) for step in reversed(route))
    return parents


def _groups(part: Part, shown: list[int]) -> list[Group]:
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(part.matrix(np.ones(len(part.edges.rows))), connection="strong")[1]
    sizes, members = np.bincount(labels), dict[int, list[int]]()
    for place, label in enumerate(labels[shown].tolist()):
        if sizes[label] > 1:
            members.setdefault(label, []).append(place)
    return [
        Group(
            "component" if len(some) == sizes[label] else f"{len(some):,} of a component of {sizes[label]:,}",
            some,
        )
        for label, some in members.items()
    ]


def _degrees(part: Part, edges: Pairs) -> Ints:
    return np.bincount(edges.sources, minlength=len(part)).astype(np.int32)
