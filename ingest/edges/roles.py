"""Decide which columns are the source, the target and the weight. Where there is a real choice, ask."""

import re
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import InputError, option
from reachdb.ingest import names
from reachdb.ingest.cells.numbers import looks_numeric
from reachdb.ingest.cells.times import DATE
from reachdb.ingest.options import ReadOptions, either
from reachdb.ingest.raw import RawTable, is_text
from reachdb.text import quoted

_SAMPLE = 200
# Seconds or milliseconds from 1989 to 2033, or a date.
_MOMENT = re.compile(r"([6-9]\d{8}|1\d{9})(\d{3}|\.\d+)?|\d{4}-\d\d-\d\d.*")


class Roles(NamedTuple):
    """Positions of columns."""

    source: int | None
    target: int
    weight: int | None
    time: int | None


def choose_roles(rows: RawTable, options: ReadOptions) -> Roles:
    source, target, weight, time = (_find(rows, options, role) for role in Roles._fields)
    if source is not None and source == target:
        raise rows.error(f"column {quoted(rows.name(source))} cannot be both the source and the target.")
    free = [
        i for i in range(len(rows.columns)) if i not in (source, target, weight, time) and _in_use(rows, i)
    ]
    if options.fixed_source is not None:
        target = _one_end(rows, free, "target", names.TARGETS) if target is None else target
    elif source is None and target is None:
        source, target = _both_ends(rows, free)
    elif source is None:
        source = _one_end(rows, free, "source", names.SOURCES)
    elif target is None:
        target = _one_end(rows, free, "target", names.TARGETS)
    assert target is not None
    if options.weight is None:
        free = [i for i in free if i not in (source, target)]
        weight = _weight_by_name(rows, free) if any(rows.names) else _weight_by_position(rows, free, target)
    return Roles(source, target, weight, time)


def _find(rows: RawTable, options: ReadOptions, role: str) -> int | None:
    wanted = getattr(options, role)
    if wanted is None or wanted is False:
        return None
    if isinstance(wanted, str):
        found = names.matching([rows.name(i) for i in range(len(rows.names))], wanted)
        if len(found) > 1:
            raise rows.error(
                f"several columns are named {quoted(wanted)}. Give " + option(role) + " a position."
            )
        if found:
            return found[0]
    if str(wanted).isdecimal() and int(wanted) < len(rows.columns):
        return int(wanted)
    raise rows.error(f"there is no column {quoted(wanted)} for " + option(role) + f". {_listing(rows)}")


def _in_use(rows: RawTable, column: int) -> bool:
    """False for an empty margin, the arrows of `a -> b`, and the unnamed index that pandas and R write."""
    if any(rows.names):
        return rows.names[column] not in ("", "__index_level_0__")
    return not rows.untyped or len(rows) == 0 or bool(set(_sample(rows.columns[column])) - {"->"})


def _listing(rows: RawTable) -> str:
    shown = ", ".join(quoted(rows.name(i)) for i in range(min(len(rows.names), 30)))
    return f"The columns, counted from 0, are {shown}{', ...' if len(rows.names) > 30 else ''}."


def _named(rows: RawTable, among: list[int], stems: set[str]) -> list[int]:
    """The columns with one of the stems. `source` itself goes before `source_name`."""
    found = [i for i in among if names.stem(rows.names[i]) in stems]
    plain = [i for i in found if rows.names[i].casefold() in stems]
    return plain if len({names.stem(rows.names[i]) for i in found}) == 1 and plain else found


def _could_be_keys(rows: RawTable, free: list[int]) -> list[int]:
    return [
        i
        for i in free
        if names.stem(rows.names[i]) not in names.WEIGHTS and not names.names_a_time(rows.names[i])
    ]


def _both_ends(rows: RawTable, free: list[int]) -> tuple[int, int]:
    if len(free) < 2:
        raise rows.error(
            f"an edge needs a column of sources and one of targets. {_listing(rows)} Pass "
            + option("fixed_source")
            + " if all edges have one source, or else check "
            + option("delimiter")
            + "."
        )
    if not any(rows.names):
        return free[0], free[1]
    # "from" and "to" may as well bound the time in which an edge holds.
    periods = [
        i for i in free if names.stem(rows.names[i]) in names.PERIODS and _holds_dates(rows.columns[i])
    ]
    keys = _could_be_keys(rows, free)
    if ends := _named_ends(rows, [i for i in free if i not in periods]):
        return ends
    if len(keys) == 2:
        first, second = (names.leaning(rows.names[i]) for i in keys)
        return (keys[1], keys[0]) if first > second else (keys[0], keys[1])
    raise rows.error(
        f"cannot tell which columns hold the source and the target. {_listing(rows)} Pass "
        + option("target")
        + ", and "
        + either(option("source"), option("fixed_source"))
        + "."
    )


def _named_ends(rows: RawTable, free: list[int]) -> tuple[int, int] | None:
    """The columns with a usual pair of names. Only `source` and `target` prevail over a second pair."""
    *usual, start_end = [({source}, {target}) for source, target in names.PAIRS]
    complete = [pair for pair in usual if all(_named(rows, free, stems) for stems in pair)]
    if len(complete) > 1 and complete[0] != usual[0]:
        return None
    short = [({source}, {target}) for source, target in names.SHORT_PAIRS]
    # Start and end are often times, so any other two names go before them.
    loose = (names.SOURCES - start_end[0], names.TARGETS - start_end[1])
    for source_stems, target_stems in [*usual, loose, *short, start_end]:
        sources, targets = _named(rows, free, source_stems), _named(rows, free, target_stems)
        if sources and targets:
            return (sources[0], targets[0]) if len(sources) == len(targets) == 1 else None
    return None


def _one_end(rows: RawTable, free: list[int], role: str, stems: set[str]) -> int:
    if free and not any(rows.names):
        return free[0]
    for found in (_named(rows, free, {role}), _named(rows, free, stems), _could_be_keys(rows, free)):
        if len(found) == 1:
            return found[0]
    raise rows.error(
        f"cannot tell which column holds the {role}. {_listing(rows)} Pass " + option(role) + "."
    )


def _weight_by_name(rows: RawTable, free: list[int]) -> int | None:
    if not rows.guess_weight:
        return next((i for i in free if rows.names[i] == "weight"), None)
    usual = _named(rows, free, {"weight"}) or _named(rows, free, names.WEIGHTS)
    if len(usual) == 1:
        return usual[0]
    candidates = usual or [
        i
        for i in free
        if holds_numbers(rows.columns[i])
        and not (names.names_a_time(rows.names[i]) or names.names_an_id(rows.names[i]))
    ]
    if candidates:
        raise _which_weight(rows, candidates)
    return None


def _weight_by_position(rows: RawTable, free: list[int], target: int) -> int | None:
    """The column after the target, if no other could be meant and it does not look like a time."""
    if not free:
        return None
    rest = [i for i in free if not (rows.from_file and holds_moments(rows.columns[i]))]
    if rest[:1] == [target + 1] and not any(holds_numbers(rows.columns[i]) for i in rest[1:]):
        return rest[0]
    candidates = [i for i in free if holds_numbers(rows.columns[i])]
    if candidates:
        raise _which_weight(rows, candidates)
    return None


def _which_weight(rows: RawTable, candidates: list[int]) -> InputError:
    choices = " or ".join(quoted(rows.name(i)) for i in candidates[:10])
    return rows.error(
        f"cannot tell whether {choices} is the weight. Pass "
        + option("weight", rows.name(candidates[0]))
        + " or the like, or "
        + option("weight", False)
        + " to give every edge the weight 1."
    )


def _sample(column: pa.ChunkedArray) -> list[str]:
    head = column[:_SAMPLE].drop_null()
    return [str(value) for value in (head if len(head) else pc.drop_null(column)[:_SAMPLE]).to_pylist()]


def holds_numbers(column: pa.ChunkedArray) -> bool:
    if not is_text(column):
        return any(
            test(column.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
        )
    cells = _sample(column)
    return 2 * sum(map(looks_numeric, cells)) >= len(cells) > 0


def _holds_dates(column: pa.ChunkedArray) -> bool:
    cells = _sample(column) if is_text(column) else []
    return pa.types.is_temporal(column.type) or (bool(cells) and all(map(DATE.match, cells)))


def holds_moments(column: pa.ChunkedArray) -> bool:
    cells = _sample(column)
    return bool(cells) and all(map(_MOMENT.fullmatch, cells))
