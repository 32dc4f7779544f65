"""Put tables one below the other: the sections of a file, or the parts of a folder. Columns meet by name."""

import bisect
import itertools
from collections import Counter

import pyarrow as pa

from reachdb.errors import InputError
from reachdb.ingest import names
from reachdb.ingest.cells.keys import plain
from reachdb.ingest.edges.roles import choose_roles
from reachdb.ingest.limits import Allowance
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable, is_text
from reachdb.text import quoted

Label = tuple[str, int]  # a name, and how many columns to its left have the same


def labels_of(rows: RawTable) -> list[Label]:
    seen: Counter[str] = Counter()
    labels = []
    for name in rows.names:
        name = " ".join(name.casefold().split())
        labels.append((name, seen[name]))
        seen[name] += 1
    return labels


def stack(tables: list[RawTable], allowance: Allowance) -> RawTable:
    """A table's rows have no value in the columns that only the others have."""
    first = tables[0]
    places = [{label: i for i, label in enumerate(labels_of(table))} for table in tables]
    titles: dict[Label, str] = {}
    for table, own in zip(tables, places, strict=True):
        titles |= {label: table.names[i] for label, i in own.items() if label not in titles}
    starts = [0, *itertools.accumulate(map(len, tables))]
    allowance.check_columns(len(titles))
    gaps = sum((len(titles) - len(table.names)) * (len(table) + 64) for table in tables)
    allowance.check_cells(gaps)

    def number(row: int) -> int:
        at = bisect.bisect_right(starts, row) - 1
        return tables[at].number(row - starts[at])

    rows = RawTable(
        origin=allowance.origin,
        names=list(titles.values()),
        columns=[],
        unit=first.unit,
        number=number,
        untyped=first.untyped,
        doubt_points=any(table.doubt_points for table in tables),
        has_quotes=any(table.has_quotes for table in tables),
        called_undirected=any(table.called_undirected for table in tables),
        called_bipartite=any(table.called_bipartite for table in tables),
        malformed=[fault for table in tables for fault in table.malformed],
        notes=[note for table in tables for note in table.notes],
        breaks=[
            start + at for start, table in zip(starts, tables, strict=False) for at in (0, *table.breaks)
        ][1:],
    )
    for label, title in titles.items():
        held = [(table, own.get(label)) for table, own in zip(tables, places, strict=True)]
        if mixed := {kind for table, i in held if i is not None for kind in table.mixed.get(i, ())}:
            rows.mixed[len(rows.columns)] = mixed
        rows.columns.append(_joined(title, held))
    return rows


def _joined(title: str, held: list[tuple[RawTable, int | None]]) -> pa.ChunkedArray:
    pieces = [
        pa.chunked_array([pa.nulls(len(table))]) if i is None else plain(table.columns[i])
        for table, i in held
    ]
    kind = pa.null()
    try:
        for (table, _), piece in zip(held, pieces, strict=True):  # noqa: B007
            if piece.type != kind and piece.null_count < len(piece):
                schemas = [pa.schema([("cell", own)]) for own in (kind, piece.type)]
                kind = pa.unify_schemas(schemas, promote_options="permissive")[0].type
        if kind == pa.null():
            kind = next((piece.type for piece in pieces if is_text(piece)), pieces[0].type)
        chunks: list[pa.Array] = []
        for (table, _), piece in zip(held, pieces, strict=True):  # noqa: B007
            chunks += (
                piece.cast(kind).chunks if piece.null_count < len(piece) else [pa.nulls(len(piece), kind)]
            )
    except pa.ArrowException:
        raise table.error(
            f"column {quoted(title)} holds {piece.type}, but {kind} in another part. Write them alike."
        ) from None
    return pa.chunked_array(chunks, kind)


def share_role_names(tables: list[RawTable], options: ReadOptions) -> None:
    """Where a later section has its own name for the source, the target or the weight, give it the first's."""
    first, known = tables[0], labels_of(tables[0])
    renamed: dict[tuple[str, ...], list[str]] = {}
    for table in tables[1:]:
        if (header := tuple(table.names)) not in renamed:
            is_new = not set(labels_of(table)) <= set(known)
            renamed[header] = _in_terms_of(first, table, options) if is_new else table.names
        table.names = renamed[header]


def _in_terms_of(first: RawTable, later: RawTable, options: ReadOptions) -> list[str]:
    try:
        pairs = list(zip(choose_roles(first, options)[:3], choose_roles(later, options)[:3], strict=True))
    except InputError:
        return later.names  # so that its rows lack their keys, and are bad
    ends = [(first.names[i], later.names[j]) for i, j in pairs[:2] if i is not None and j is not None]
    # A summary such as "Sector,Weight" has columns that could be keys too.
    if not (all(names.leaning(own) for _, own in ends) or any(name == own for name, own in ends)):
        return later.names
    renamed = list(later.names)
    for role, (i, j) in enumerate(pairs):
        if i is None or j is None or names.matching(later.names, first.names[i]):
            continue
        if role < 2 or names.in_percent(first.names[i]) == names.in_percent(later.names[j]):
            renamed[j] = first.names[i]
            later.notes.append(
                f"Took {quoted(later.names[j])} of a later section for {quoted(first.names[i])}."
            )
    return renamed
