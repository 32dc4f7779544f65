"""Turn rows into directed edges: one for each way that a row goes, as the options, format and columns say."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest import names
from reachdb.ingest.cells.weights import equal_weights, read_weights
from reachdb.ingest.edges import direction
from reachdb.ingest.edges.roles import Roles, find_column
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import BadRows, RawTable, any_true
from reachdb.text import counted, quoted


@dataclass
class Arcs:
    """For each row, whether it goes each way, and at what weight."""

    weight: pa.ChunkedArray
    back_weight: pa.ChunkedArray
    forward: bool | pa.ChunkedArray = True
    backward: bool | pa.ChunkedArray = False
    told_by: tuple[int, ...] = ()
    """The columns from which the ways were read."""

    def keep(self, mask: pa.ChunkedArray) -> None:
        for name, column in vars(self).items():
            if isinstance(column, pa.ChunkedArray):
                setattr(self, name, column.filter(mask))

    def spread(self, column: pa.ChunkedArray, on_way_back: pa.ChunkedArray) -> pa.ChunkedArray:
        """A value for each edge, from those for each row."""
        if self.forward is True and self.backward is False:
            return column
        halves = (
            column if self.forward is True else column.filter(self.forward),
            on_way_back.filter(self.backward),
        )
        return pa.chunked_array(halves[0].chunks + halves[1].chunks, column.type)


def read_arcs(rows: RawTable, bad: BadRows, roles: Roles, options: ReadOptions) -> Arcs:
    others = [i for i in range(len(rows.columns)) if i not in roles]
    may_infer = options.undirected is None and rows.two_way is False and not rows.is_graph
    pair = _two_way_weight(rows, roles, options)
    if pair is not None and pair.forward == roles.weight:
        arcs = _by_weights(rows, bad, pair, options)
    else:
        if roles.weight is None:
            weight = equal_weights(len(rows), options.scale)
        else:
            weight = read_weights(rows, bad, roles.weight, options)
        arcs = Arcs(weight, pc.negate(weight) if rows.antisymmetric else weight, backward=rows.two_way)
        if pair is not None and may_infer:
            signs = _by_weights(rows, bad, pair, options)
            arcs = Arcs(weight, weight, signs.forward, signs.backward, pair)
    if may_infer and not (pair and _is_cost(rows, pair)):
        if columns := direction.direction_columns(rows, others):
            ways = direction.read_ways(rows, bad, columns)
            forward, backward = (pc.not_equal(pc.bit_wise_and(ways, bit), 0) for bit in (1, 2))
            arcs.forward = pc.and_(arcs.forward, forward)
            arcs.backward = pc.and_(arcs.backward, backward) if arcs.told_by else backward
            arcs.told_by += tuple(columns)
        else:
            for doubt in direction.doubts(rows, others, [end for end in roles[:2] if end is not None]):
                if options.source is None and options.target is None:
                    raise rows.error(doubt)
                rows.notes.append("Each row goes from source to target: " + doubt)
    if options.undirected:
        if arcs.told_by:
            weight = pc.if_else(arcs.forward, arcs.weight, arcs.back_weight)
            exists = pc.or_(arcs.forward, arcs.backward)
            return Arcs(weight, weight, exists, exists)
        arcs.backward = True
    return arcs


def _is_cost(rows: RawTable, pair: direction.TwoWayWeight) -> bool:
    return "cost" in names.words(rows.names[pair.forward])


def _two_way_weight(rows: RawTable, roles: Roles, options: ReadOptions) -> direction.TwoWayWeight | None:
    if (backward := find_column(rows, options, "reverse_weight")) is not None:
        if roles.weight is None:
            raise rows.error(option("reverse_weight") + " needs " + option("weight") + " for the way there.")
        return direction.TwoWayWeight(roles.weight, backward)
    if options.undirected is False or rows.two_way is not False:
        return None
    pairs = direction.two_way_weights(rows, [i for i in range(len(rows.columns)) if i not in roles[:2]])
    for pair in pairs:
        if roles.weight in pair and options.weight is not None:
            there, back = (rows.name(column) for column in pair)
            both = option("weight", there) + " and " + option("reverse_weight", back) + "."
            rows.notes.append(
                "Each row is one edge. For both ways, and none at a negative weight, pass " + both
            )
            return None
        if roles.weight == pair.forward:
            return pair
    return next((pair for pair in pairs if _is_cost(rows, pair)), None)


def _by_weights(rows: RawTable, bad: BadRows, pair: direction.TwoWayWeight, options: ReadOptions) -> Arcs:
    """As in pgRouting, a negative weight means that there is no edge that way. So does an empty cell."""
    is_pgrouting = options.reverse_weight is None and _is_cost(rows, pair)  # whose `cost` is never empty
    weights = [
        read_weights(rows, bad, i, options, optional=i == pair.backward or not is_pgrouting) for i in pair
    ]
    bad.add(pc.and_(*(column.is_null() for column in weights)), "weight", pair.forward, "is missing")
    signs = [pc.greater_equal(pc.multiply(column, options.scale), 0) for column in weights]
    if (
        options.reverse_weight is None
        and not _is_cost(rows, pair)
        and any(any_true(pc.invert(s)) for s in signs)
    ):
        there, back = (rows.name(column) for column in pair)
        raise rows.error(
            f"a negative number in column {quoted(there)} or {quoted(back)} may be a weight, or mean that there "
            "is no edge that way. For the latter pass " + option("reverse_weight", back) + ". "
            "To take each row as one edge, pass " + option("weight", there) + "."
        )
    return Arcs(weights[0], weights[1], signs[0].fill_null(False), signs[1].fill_null(False), pair)


def settle(rows: RawTable, arcs: Arcs, source: pa.ChunkedArray, target: pa.ChunkedArray) -> None:
    """Go round a loop only once, and tell the user what the columns said."""
    if arcs.told_by:
        both = pc.and_(arcs.forward, arcs.backward)
        listed = _listed_both_ways(source, target, arcs, both)
        if note := _account(rows, arcs, both, listed):
            rows.notes.append(note)
        arcs.backward = pc.and_not(arcs.backward, listed)
    if arcs.backward is not False:
        arcs.backward = pc.and_not(arcs.backward, pc.and_(pc.equal(source, target), arcs.forward))


def _listed_both_ways(
    source: pa.ChunkedArray, target: pa.ChunkedArray, arcs: Arcs, both: pa.ChunkedArray
) -> pa.ChunkedArray:
    """The two-way rows whose way back is a two-way row too, as in the tables of OSMnx."""
    listed = np.zeros(len(source), bool)
    if any_true(both):
        # The lengths of one street, added up from either end, differ in their last digits.
        there, back = (weight.cast(pa.float32(), safe=False) for weight in (arcs.weight, arcs.back_weight))
        table = pa.table(
            {"u": source, "v": target, "there": there, "back": back, "row": np.arange(len(source))}
        )
        table = table.filter(pc.and_(both, pc.not_equal(source, target)))
        twins = table.join(table, ["u", "v", "back"], ["v", "u", "there"], "left semi")
        listed[twins["row"].to_numpy()] = True
    return pa.chunked_array([listed])


def _account(rows: RawTable, arcs: Arcs, both: pa.ChunkedArray, listed: pa.ChunkedArray) -> str | None:
    masks = {
        "both ways": pc.and_not(both, listed),
        "listed once for each way": listed,
        "backwards only": pc.and_not(arcs.backward, arcs.forward),
        "neither way": pc.invert(pc.or_(arcs.forward, arcs.backward)),
    }
    counts = {way: pc.sum(mask).as_py() for way, mask in masks.items()}
    if not any(counts.values()):
        return None
    columns = " and ".join(quoted(rows.name(column)) for column in arcs.told_by)
    found = ", ".join(f"{counted(count, 'row')} {way}" for way, count in counts.items() if count)
    return f"Took the direction from {columns}: {found}. To overrule that, pass " + direction.OVERRULING
