"""From a `RawTable` of any format to an `EdgeBatch`: filter, pick columns, check, convert, mirror."""

import math
import re

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import InputError, option
from reachdb.ingest.batch import EdgeBatch, LoadReport
from reachdb.ingest.cells.attributes import read_times, typed, unique_names
from reachdb.ingest.cells.keys import check_keys, convert_keys, declared_nodes, plain
from reachdb.ingest.cells.numbers import AmbiguousError, parse_numbers
from reachdb.ingest.cells.weights import equal_weights, read_weights
from reachdb.ingest.edges import remarks
from reachdb.ingest.edges.filtering import passing
from reachdb.ingest.edges.roles import Roles, choose_roles
from reachdb.ingest.limits import check_row_count
from reachdb.ingest.options import KeyType, ReadOptions
from reachdb.ingest.raw import BadRows, RawTable, any_true, is_text
from reachdb.text import quoted

_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_SIGNATURE = (
    r"(?i)^((generated|exported|printed|downloaded) (on|at|by|from) |(sources?|notes?): |©|copyright \d)"
)


def to_edges(rows: RawTable, options: ReadOptions, key_type: KeyType | None) -> EdgeBatch:
    if key_type and options.key_type and key_type != options.key_type:
        raise InputError(
            option("key_type", options.key_type) + f" does not fit a graph with {key_type} keys."
        )
    key_type = key_type or options.key_type
    check_row_count(rows.origin, len(rows))
    rows.columns = [plain(column) for column in rows.columns]
    roles = choose_roles(rows, options) if rows.columns else None
    if roles and rows.untyped:
        _drop_signature(rows)
        _drop_total(rows, roles, options)
    found = len(rows)
    if roles and options.where and found:
        rows.keep(passing(rows, roles, options))
    filtered = found - len(rows)

    bad = BadRows(rows)
    weight = _check(rows, bad, roles, options, key_type) if roles else equal_weights(0, 1)
    (source, target, nodes), key_type = _keys(rows, roles, options, key_type)
    other = _other_columns(rows, roles, options) if roles else {}
    if roles:
        rows.notes += remarks.on_weights(rows, roles, options, weight)
        rows.notes += remarks.on_direction(rows, options, source, target)
        if key_type == "text":
            rows.notes += remarks.on_text_keys(rows, roles, options)

    two_way = options.undirected or rows.two_way
    if two_way is not False:
        back = pc.and_(pc.not_equal(source, target), two_way)
        source, target = _extended(source, target, back), _extended(target, source, back)
        weight = _extended(weight, pc.negate(weight) if rows.antisymmetric else weight, back)
        other = {name: _extended(column, column, back) for name, column in other.items()}

    taken = [None if column is None else rows.name(column) for column in roles or (None,) * 3]
    report = LoadReport(
        origin=rows.origin,
        source=taken[0],
        target=taken[1],
        weight=taken[2],
        other=tuple(other),
        key_type=key_type,
        rows_read=found + len(rows.malformed),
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


def _drop_signature(rows: RawTable) -> None:
    """Drop a footer such as "Exported on March 3, 2024", which its comma makes a row of a narrow table."""
    first = rows.columns[0]
    if len(rows.columns) != 2 or len(rows) < 2 or not re.match(_SIGNATURE, first[-1].as_py() or ""):
        return
    if not any(any_true(pc.match_substring_regex(column[:-1], _SIGNATURE)) for column in rows.columns):
        rows.notes.append(f"Left out the footer on {rows.place(len(rows) - 1)}: {quoted(first[-1])}.")
        rows.columns = [column[:-1] for column in rows.columns]


def _drop_total(rows: RawTable, roles: Roles, options: ReadOptions) -> None:
    """Drop a last row "Total" if it lacks a key, or adds up or counts the rest. Otherwise Total is a company."""
    last = [column[-1].as_py() for column in rows.columns] if len(rows) > 1 else []
    if not _TOTAL.fullmatch(str(next(filter(None, last), ""))):
        return
    is_total = any(last[end] is None for end in (roles.source, roles.target) if end is not None)
    is_total |= roles.weight is None and last[1:] == [str(len(rows) - 1)]
    if not is_total and roles.weight is not None and is_text(rows.columns[roles.weight]):
        try:
            weights = parse_numbers(rows.columns[roles.weight], options.decimal, rows.doubt_points).values
        except AmbiguousError:
            return
        claimed, actual = weights[-1].as_py(), pc.sum(weights[:-1]).as_py()
        is_total = None not in (claimed, actual) and math.isclose(claimed, actual, rel_tol=0.005)
    if is_total:
        rows.notes.append(f"Left out the total on {rows.place(len(rows) - 1)}.")
        rows.columns = [column[:-1] for column in rows.columns]


def _check(
    rows: RawTable, bad: BadRows, roles: Roles, options: ReadOptions, key_type: KeyType | None
) -> pa.ChunkedArray:
    """Refuse or drop the bad rows, and return the weights of the rest."""
    for role, column in (("source", roles.source), ("target", roles.target)):
        if column is not None:
            check_keys(rows, bad, role, column, options, key_type)
    if roles.weight is None:
        weight = equal_weights(len(rows), options.scale)
    else:
        weight = read_weights(rows, bad, roles.weight, options)
    if roles.time is not None:
        rows.columns[roles.time] = read_times(rows, bad, roles.time, options)
    bad.refuse(options.skip_bad_rows)
    if bad.mask is None:
        return weight
    good = pc.invert(bad.mask)
    rows.keep(good)
    return weight.filter(good)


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


def _other_columns(rows: RawTable, roles: Roles, options: ReadOptions) -> dict[str, pa.ChunkedArray]:
    kept = [
        i
        for i, column in enumerate(rows.columns)
        if i == roles.time or (i not in roles and (rows.names[i] or column.null_count < len(rows)))
    ]
    names = unique_names([rows.name(i) for i in kept])
    return {name: typed(rows, i, options) for name, i in zip(names, kept, strict=True)}


def _extended(column: pa.ChunkedArray, more: pa.ChunkedArray, mask: pa.ChunkedArray) -> pa.ChunkedArray:
    return pa.chunked_array(column.chunks + more.filter(mask).chunks, column.type)
