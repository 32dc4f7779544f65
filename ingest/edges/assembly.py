"""From a `RawTable` of any format to an `EdgeBatch`: filter, pick columns, check, convert, mirror."""

from collections.abc import Set

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import InputError, option
from reachdb.ingest.batch import EdgeBatch, LoadReport
from reachdb.ingest.cells.attributes import read_times, typed, unique_names
from reachdb.ingest.cells.keys import check_keys, convert_keys, declared_nodes, plain
from reachdb.ingest.cells.times import has_offsets
from reachdb.ingest.cells.weights import equal_weights
from reachdb.ingest.edges import bills, remarks, sides, totals
from reachdb.ingest.edges.arcs import Arcs, read_arcs, settle
from reachdb.ingest.edges.filtering import passing
from reachdb.ingest.edges.roles import Roles, choose_roles
from reachdb.ingest.limits import check_row_count
from reachdb.ingest.options import Destination, KeyType, ReadOptions
from reachdb.ingest.raw import BadRows, RawTable
from reachdb.text import quoted


def to_edges(
    rows: RawTable, options: ReadOptions, key_type: KeyType | None, destination: Destination
) -> EdgeBatch:
    if key_type and options.key_type and key_type != options.key_type:
        raise InputError(
            option("key_type", options.key_type) + f" does not fit a graph with {key_type} keys."
        )
    key_type = key_type or options.key_type
    check_row_count(rows.origin, len(rows))
    rows.columns = [plain(column) for column in rows.columns]
    roles = _roles(rows, options) if rows.columns else None
    found = len(rows)
    if roles and options.where and found:
        rows.keep(passing(rows, roles, options))
    filtered = found - len(rows)

    in_utc = {
        i
        for i in range(len(rows.columns))
        if _is_among(rows.name(i), destination.instants) and has_offsets(rows.columns[i])
    }
    bad = BadRows(rows)
    arcs = (
        _check(rows, bad, roles, options, key_type)
        if roles
        else Arcs(equal_weights(0, 1), equal_weights(0, 1))
    )
    if roles and options.bipartite:
        sides.on_their_sides(rows, roles)
    (source, target, nodes), key_type = _keys(rows, roles, options, key_type)
    other = _other_columns(rows, roles, options, destination.texts, in_utc) if roles else {}
    if roles:
        sides.check_sides(rows, roles, options, source, target)
        rows.notes += remarks.on_weights(rows, roles, options, arcs.weight)
        rows.notes += remarks.on_direction(rows, options, source, target)
        if key_type == "text":
            rows.notes += remarks.on_text_keys(rows, roles, options)

    settle(rows, arcs, source, target)
    source, target = arcs.spread(source, target), arcs.spread(target, source)
    weight = arcs.spread(arcs.weight, arcs.back_weight)
    other = {name: arcs.spread(column, column) for name, column in other.items()}

    taken = [None if column is None else rows.name(column) for column in roles or (None,) * 3]
    report = LoadReport(
        origin=rows.origin,
        source=taken[0],
        target=taken[1],
        weight=taken[2],
        other=tuple(other),
        key_type=key_type,
        rows_read=found + len(rows.malformed) + rows.absorbed,
        rows_filtered=filtered,
        rows_skipped=bad.count,
        edges=len(source),
        skipped=bad.examples,
        notes=tuple(rows.notes),
    )
    return EdgeBatch(
        source=source,
        target=target,
        weight=weight,
        other=other,
        nodes=nodes.combine_chunks(),
        key_type=key_type,
        report=report,
    )


def _roles(rows: RawTable, options: ReadOptions) -> Roles:
    """Pick the columns, and drop the rows that are not edges."""
    unfolded = bills.unfold(rows, options)
    roles = choose_roles(rows, unfolded)
    if unfolded is options:
        if rows.untyped and not rows.is_graph:
            totals.drop_signature(rows)
            totals.drop_totals(rows, roles, options)
        bills.count_once(rows, roles)
    return roles


def _check(
    rows: RawTable, bad: BadRows, roles: Roles, options: ReadOptions, key_type: KeyType | None
) -> Arcs:
    """Refuse or drop the bad rows, and return the ways and the weights of the rest."""
    for role, column in (("source", roles.source), ("target", roles.target)):
        if column is not None:
            check_keys(rows, bad, role, column, options, key_type)
    arcs = read_arcs(rows, bad, roles, options)
    if roles.time is not None:
        rows.columns[roles.time] = read_times(rows, bad, roles.time, options)
    bad.refuse(options.skip_bad_rows)
    if bad.mask is not None:
        good = pc.invert(bad.mask)
        rows.keep(good)
        arcs.keep(good)
    return arcs


def _keys(
    rows: RawTable, roles: Roles | None, options: ReadOptions, key_type: KeyType | None
) -> tuple[list[pa.ChunkedArray], KeyType | None]:
    """The sources, the targets and the declared nodes."""
    nothing = pa.chunked_array([], pa.int64())
    columns = {"the source": nothing, "the target": nothing}
    if roles:
        fixed = options.fixed_source
        if isinstance(fixed, str) or not -(2**63) <= (fixed or 0) < 2**63:
            fixed = str(fixed)
        columns = {
            option("fixed_source") if end is None else f"the {role} column {quoted(rows.name(end))}": (
                pa.chunked_array([pa.repeat(fixed, len(rows))]) if end is None else rows.columns[end]
            )
            for role, end in (("source", roles.source), ("target", roles.target))
        }
    columns["the list of nodes"] = nothing if rows.nodes is None else declared_nodes(rows)
    return convert_keys(rows, columns, options, key_type)


def _other_columns(
    rows: RawTable, roles: Roles, options: ReadOptions, texts: Set[str], in_utc: Set[int]
) -> dict[str, pa.ChunkedArray]:
    kept = [
        i
        for i, column in enumerate(rows.columns)
        if i == roles.time or (i not in roles and (rows.names[i] or column.null_count < len(rows)))
    ]
    names = unique_names([rows.name(i) for i in kept])
    other = {}
    for name, i in zip(names, kept, strict=True):
        cells = rows.columns[i] if _is_among(name, texts) else typed(rows, i, options)
        is_instant = i in in_utc and pa.types.is_timestamp(cells.type)
        other[name] = cells.cast(pa.timestamp(cells.type.unit, "UTC")) if is_instant else cells
    return other


def _is_among(name: str, names: Set[str]) -> bool:
    return any(name.lower() == other.lower() for other in names)
