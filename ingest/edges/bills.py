"""Read an indented bill of materials, in which a row's level or outline number says what it is a part of.

Such a list prints a subassembly's parts wherever the subassembly is used. They become edges only once, or every
total would count them again.
"""

import contextlib
import dataclasses
from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import InputError, option
from reachdb.ingest.edges import outlines
from reachdb.ingest.edges.bill_columns import level_column, names_levels, part_column, quantity_column
from reachdb.ingest.edges.outlines import TOP, MisplacedError
from reachdb.ingest.edges.roles import Roles, find_column, free_columns
from reachdb.ingest.edges.samples import sample
from reachdb.ingest.edges.totals import TOTAL
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable, is_text
from reachdb.text import counted, quoted


def unfold(rows: RawTable, options: ReadOptions) -> ReadOptions:
    """If this is such a bill, give it a column of parents, and return options that name its columns."""
    if (level := level_column(rows, options)) is None:
        return options
    if not len(rows) and not rows.malformed:
        return dataclasses.replace(options, level=None, source=level, fixed_source=None)
    given = {role: find_column(rows, options, role) for role in ("target", "weight", "time")}
    free = free_columns(rows, [level, *given.values()])
    part = part_column(rows, free) if given["target"] is None else given["target"]
    weight = given["weight"]
    if options.weight is None:
        weight = quantity_column(rows, [i for i in free if i != part])
    parents = _parents(rows, level)
    parts = rows.columns[part]
    is_top = np.equal(parents, TOP)
    keep = _first_printings(rows, parents, part, weight)
    rows.notes.append(
        f"Read as an indented bill of materials: {quoted(rows.name(level))} gives each row's parent."
    )

    if options.fixed_source is None:
        sources = parts.take(pa.array(parents, pa.int64(), mask=is_top))
        _declare_products(rows, is_top, part, weight)
        keep &= ~is_top
    else:
        product = str(options.fixed_source)
        if is_text(parts) or not product.isdecimal():
            rows.columns[part] = parts = parts.cast(pa.large_string())
        sources = pc.if_else(is_top, pa.scalar(product).cast(parts.type), parts.take(np.maximum(parents, 0)))
        keep &= np.array(
            [not top or cell != product for top, cell in zip(is_top, outlines.cells_of(parts), strict=True)]
        )
    if part in rows.mixed:
        rows.mixed[len(rows.columns)] = rows.mixed[part]
    if outlines.are_outline_numbers(sample(rows.columns[level])):
        rows.texts.add(level)
    rows.names, rows.columns = [*rows.names, f"parent of {rows.name(part)}"], [*rows.columns, sources]
    _keep(rows, keep)
    columns = {"source": len(rows.columns) - 1, "target": part, "weight": False if weight is None else weight}
    return dataclasses.replace(options, level=None, fixed_source=None, **columns)  # type: ignore[arg-type]


def _declare_products(rows: RawTable, is_top: np.ndarray, part: int, weight: int | None) -> None:
    """The rows of the top level are nodes, but no edges."""
    rows.nodes = rows.columns[part].filter(is_top).drop_null().combine_chunks()
    amounts = [] if weight is None else rows.columns[weight].filter(is_top).to_pylist()
    if set(map(_amount, amounts)) - {1, 0, None}:
        way_out = "To name the product that holds those rows, pass " + option("fixed_source") + "."
        rows.notes.append("The quantities of the top level belong to no edge. " + way_out)


def count_once(rows: RawTable, roles: Roles) -> None:
    """The same for a bill that names each row's parent beside its level."""
    levels = [i for i, name in enumerate(rows.names) if i not in roles and names_levels(name)]
    if roles.source is None or len(levels) != 1 or not len(rows) or rows.malformed:
        return
    columns = [rows.columns[i] for i in (levels[0], roles.source, roles.target)]
    with contextlib.suppress(MisplacedError):
        for count in (200, len(rows)):  # Most tables with such a column fail at once.
            depths, sources, targets = (outlines.cells_of(column[:count]) for column in columns)
            parents = outlines.parents_of(depths)
            if any(above != TOP and sources[row] != targets[above] for row, above in enumerate(parents)):
                return
        if max(parents) != TOP:
            keep = _first_printings(rows, parents, roles.target, roles.weight, strict=False)
            is_product = np.equal(parents, TOP) & np.array([not source for source in sources])
            _keep(rows, keep & ~is_product)


def _keep(rows: RawTable, keep: np.ndarray) -> None:
    rows.absorbed += int((~keep).sum())
    rows.keep(pa.chunked_array([keep]))


def _parents(rows: RawTable, level: int) -> list[int]:
    """No row can be skipped, since the parts below it would go to the wrong parent."""
    *_, last = outlines.cells_of(rows.columns[level][-1:]) or [""]
    if (
        len(rows) > 1
        and not last[-1:].isdigit()
        and any(TOTAL.fullmatch(str(own[-1])) for own in rows.columns)
    ):
        rows.notes.append(f"Left out the total on {rows.place(len(rows) - 1)}.")
        rows.columns = [column[:-1] for column in rows.columns]
    try:
        if not rows.malformed:
            return outlines.parents_of(outlines.cells_of(rows.columns[level]))
        number, fault = rows.malformed[0]
    except MisplacedError as error:
        number, cell = rows.number(error.row), rows.columns[level][error.row].as_py()
        fault = f"{quoted(cell or '')} in column {quoted(rows.name(level))} {error.fault}"
    raise InputError(
        f"{rows.origin}, {rows.place_of(number)}: {fault}.\nNothing was loaded. Fix the {rows.unit}: in an indented "
        "bill of materials the rows below depend on it. If this is no such bill, pass "
        + (option("source") + " and " + option("target") + ".")
    )


def _first_printings(
    rows: RawTable, parents: list[int], part: int, weight: int | None, strict: bool = True
) -> np.ndarray:
    """Which rows are not the parts of a subassembly that was broken down before.

    If two breakdowns differ, a `strict` reading refuses. Any other takes the rows for what they say.
    """
    parts = outlines.cells_of(rows.columns[part])
    amounts = [None] * len(parts) if weight is None else list(map(_amount, rows.columns[weight].to_pylist()))
    children = defaultdict(list)
    for row, parent in enumerate(parents):
        if parent != TOP and parts[parent]:
            children[parent].append(row)
    keep = np.ones(len(parts), bool)
    first: dict[str, tuple[int, object]] = {}
    for parent, below in children.items():
        content = Counter((parts[row], amounts[row]) for row in below)
        earlier, known = first.setdefault(parts[parent], (parent, content))
        if earlier != parent and content == known:
            keep[below] = False
        elif earlier != parent and strict:
            raise rows.error(
                f"{quoted(parts[parent])} has other parts or quantities on {rows.place(parent)} than on "
                f"{rows.place(earlier)}. Give each variant a key of its own, and quantities per parent."
            )
    if repeats := int((~keep).sum()):
        rows.notes.append(
            f"Left out {counted(repeats, 'row')} of subassemblies that were broken down before."
        )
    return keep


def _amount(cell: object) -> float | str | None:
    try:
        return None if cell is None else float(str(cell))
    except ValueError:
        return str(cell)
