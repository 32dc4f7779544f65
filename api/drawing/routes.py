"""Pictures of paths and of cycles. The best one stands out, and any other is shown whole or not at all."""

from itertools import islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.arguments import whole_number
from reachdb.drawing.part import EDGES_PER_NODE, Part, arrows, distinct, fitting, weight_labels
from reachdb.drawing.picture import ACCENT, Arrow, Box, Picture, Role, number, shortened
from reachdb.errors import InputError, argument
from reachdb.model.keys import Node
from reachdb.queries.context import Context
from reachdb.text import counted

_LONGEST_ROW = 8  # nodes, beyond which a path runs down the page
_CYCLES_TRIED_PER_NODE = 100
_BOLD = 2.2


def path(graph: Context, nodes: tuple[Node, ...], max_nodes: int, *, k: int = 1) -> Picture:
    k = min(whole_number(k, "k", 1), 2**62)
    found = [graph.shortest_path(*nodes)] if k == 1 else list(islice(graph.shortest_simple_paths(*nodes), k))
    part, routes = _part_with(graph, found)
    best = routes[0]
    steps = part.edges_at(pairwise(best))
    distance = dict(zip(best, np.cumsum([0.0, *part.edges.least[steps]]).tolist(), strict=True))
    length = "" if np.all(part.edges.least[steps] == 1) else f"{number(distance[best[-1]])} in "
    title = f"Shortest path from {shortened(nodes[0])} to {shortened(nodes[1])}: {length}"
    title += counted(len(steps), "hop")
    if len(best) > max_nodes:
        head, tail = best[: (max_nodes + 1) // 2], best[-(max_nodes // 2) :]
        taken, notes = [head, tail], [f"Cut to its ends: {max_nodes:,} of {len(best):,} nodes."]
    else:
        taken = fitting(routes, max_nodes)
        notes = [f"Cut to {len(taken):,} of the {len(routes):,} shortest paths."] * (len(taken) < len(routes))
        title += f". In grey, {counted(len(taken) - 1, 'other path')}" * (len(taken) > 1)

    shown = distinct(taken)
    chosen = distinct(part.edges_at(pairwise(route)) for route in taken)
    weights, on_best = part.edges.least[chosen], set(steps)
    unweighted = bool(np.all(weights == 1))
    picture = Picture(title, [], [], notes, downward=min(len(best), max_nodes) > _LONGEST_ROW)
    for node, name in zip(shown, part.names_of(shown), strict=True):
        role = Role.FOCUS if node in (best[0], best[-1]) else Role.MARKED if node in distance else Role.PLAIN
        has_figure = node in distance and node != best[0] and not unweighted
        picture.boxes.append(Box(name, role, aside=f"at {number(distance[node])}" if has_figure else ""))
    box = {node: place for place, node in enumerate(shown)}
    for edge, weight in zip(chosen, weights, strict=True):
        ends = box[part.edges.sources.item(edge)], box[part.edges.targets.item(edge)]
        arrow = Arrow(*ends, "" if unweighted else number(weight))
        picture.arrows.append(arrow._replace(width=_BOLD, colour=ACCENT) if edge in on_best else arrow)
    if len(best) > max_nodes:
        gap = len(shown)
        picture.boxes.append(Box(counted(len(best) - max_nodes, "more node"), Role.GAP))
        for ends in (box[head[-1]], gap), (gap, box[tail[0]]):
            picture.arrows.append(Arrow(*ends, colour=ACCENT, dashed=True))
    return picture


def cycles(
    graph: Context,
    nodes: tuple[Node, ...],
    max_nodes: int,
    *,
    max_length: int | None = None,
    min_length: int = 1,
    min_weight: float | None = None,
) -> Picture:
    """A cycle is as heavy as its lightest edge: that much can go all the way round."""
    if max_length is None:
        raise InputError("A picture of cycles needs " + argument("max_length") + " to bound them, such as 5.")
    through = nodes[0] if nodes else None
    batches = graph.cycle_batches(max_length, min_length, through=through, min_weight=min_weight)
    heaviest, count = _heaviest(batches, _CYCLES_TRIED_PER_NODE * max_nodes)
    part, routes = _part_with(graph, heaviest)
    taken = fitting(routes, max_nodes)
    rounds = [part.edges_at(pairwise(route + route[:1])) for route in taken]
    # In a dense graph a few nodes have a great many cycles, so the edges need a bound of their own.
    rounds = fitting(rounds, EDGES_PER_NODE * max_nodes)
    shown = distinct(part.edges.sources[edges].tolist() for edges in rounds)
    chosen = distinct(rounds)
    edges = part.edges.where(np.array(chosen, np.int32))

    least = "" if min_length == max_length else f"{min_length} to "
    title = f"{counted(count, 'cycle')} of {least}{counted(max_length, 'edge')}"
    if nodes:
        title += f" through {shortened(through)}"
    if len(rounds) > 1:
        title += ". In blue, the heaviest shown"
    picture = Picture(title, [], arrows(shown, edges, weight_labels(edges)))
    if len(rounds) < count:
        picture.notes.append(f"Cut to the heaviest that fit: {len(shown):,} nodes and {len(chosen):,} edges.")
    first = len(rounds[0]) if rounds else 0
    for place, name in enumerate(part.names_of(shown)):
        is_focus = bool(nodes) and shown[place] == part.places_of(nodes)[0]
        picture.boxes.append(
            Box(name, Role.FOCUS if is_focus else Role.MARKED if place < first else Role.PLAIN)
        )
    picture.arrows[:first] = [arrow._replace(colour=ACCENT) for arrow in picture.arrows[:first]]
    return picture


def _heaviest(batches: pa.RecordBatchReader, most: int) -> tuple[list[list[Node]], int]:
    """The heaviest cycles, of equal ones the shorter and then the earlier first, and the number of all."""
    kept, count = batches.schema.empty_table(), 0
    for batch in batches:
        count += len(batch)
        if len(kept) == most:
            batch = batch.filter(pc.greater_equal(batch["min_weight"], kept["min_weight"][-1]))
        kept = pa.concat_tables([kept, pa.table(batch)])
        kept = kept.take(
            pc.sort_indices(kept, [("min_weight", "descending"), ("length", "ascending")])[:most]
        )
    return kept["nodes"].to_pylist(), count


def _part_with(graph: Context, routes: list[list[Node]]) -> tuple[Part, list[list[int]]]:
    """The part that holds these lists of nodes, and the lists in its numbers."""
    nodes = [node for route in routes for node in route]
    part = Part(graph, graph.state.replica.keys.ids_of(nodes, "nodes"))
    places = iter(part.places_of(nodes).tolist())
    return part, [list(islice(places, len(route))) for route in routes]
