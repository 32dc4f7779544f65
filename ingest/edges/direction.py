"""Find the columns that say which way a row goes: flags such as `oneway`, and weights for the way back.

A column counts only if both its name and its cells fit, so `directed` with names of people is left alone.
"""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest import names
from reachdb.ingest.cells.numbers import looks_numeric
from reachdb.ingest.edges import dialects
from reachdb.ingest.edges.dialects import BOTH, FORWARD, LETTERS, Dialect, Flag
from reachdb.ingest.edges.samples import holds_moments, holds_numbers, sample
from reachdb.ingest.options import either
from reachdb.ingest.raw import BadRows, RawTable, any_true
from reachdb.text import quoted

OVERRULING = either(
    option("undirected", False) + " to take each row from source to target,",
    option("undirected", True) + " for both ways.",
)
_MOST_SPELLINGS = 100


class TwoWayWeight(NamedTuple):
    forward: int
    backward: int


def two_way_weights(rows: RawTable, among: list[int]) -> list[TwoWayWeight]:
    """Pairs such as pgRouting's `cost` and `reverse_cost`."""

    def holds_weights(at: int) -> bool:
        cells = rows.columns[at]
        return cells.null_count == len(cells) or (holds_numbers(rows, at) and not holds_moments(cells))

    among = [i for i in among if not (rows.is_graph or dialects.COSTS.isdisjoint(names.words(rows.names[i])))]
    twins = names.twins([rows.names[i] for i in among], dialects.THERE_AND_BACK)
    pairs = [TwoWayWeight(among[i], among[j]) for i, j in twins]
    return [pair for pair in pairs if all(map(holds_weights, pair))]


def direction_columns(rows: RawTable, among: list[int]) -> dict[int, Flag]:
    return {i: flag for i in among if (flag := _flag_of(rows, i)) and _fits(rows.columns[i], flag)}


def _flag_of(rows: RawTable, at: int) -> Flag | None:
    if not rows.names[at]:
        return dialects.UNNAMED if rows.untyped and at > 0 else None
    telling = "".join(
        word for word in names.words(rows.names[at]) if word not in ("is", "edge", "link", "road")
    )
    return dialects.FLAGS.get(telling) or dialects.FLAGS.get(telling.removesuffix("flag"))


def _word(cell: object) -> str:
    word = "" if cell is None else str(cell).strip().lower()
    return word.replace("-", " ").replace("_", " ") if word[:1].isalpha() else word


def _dialect_of(words: set[str], flag: Flag) -> Dialect:
    # By themselves, N is north or no, and T and F are truth values.
    are_letters = ("b" in words and len(words) > 1) or not words.isdisjoint({"ft", "tf"})
    is_sure = are_letters or (words == {"b"} and not flag.is_vague)
    return LETTERS if flag.has_letters and is_sure and words <= set(LETTERS) else flag.dialect


def _fits(cells: pa.ChunkedArray, flag: Flag) -> bool:
    if pa.types.is_nested(cells.type) or cells.null_count == len(cells):
        return False
    if len(set(sample(cells))) > _MOST_SPELLINGS // 4 or len(distinct := pc.unique(cells)) > _MOST_SPELLINGS:
        return False
    words = set(map(_word, distinct.to_pylist())) - {""}
    dialect = _dialect_of(words, flag)
    known = words & set(dialect)
    if not flag.is_vague:
        return bool(known)
    if flag is dialects.GEPHI_TYPE:
        return not known.isdisjoint({"directed", "undirected"})
    if any(map(looks_numeric, words - known)):  # as the number of mutual friends is
        return False
    return 2 * len(known) > len(words) or any(dialect[word] == BOTH for word in known if len(word) > 1)


def read_ways(rows: RawTable, bad: BadRows, columns: dict[int, Flag]) -> pa.ChunkedArray:
    """For each row one of NEITHER, FORWARD, BACKWARD and BOTH, on which the columns must agree."""
    found = [_ways(rows, bad, at, flag) for at, flag in columns.items()]
    telling = [ways for ways in found if any_true(pc.not_equal(ways, FORWARD))] or found
    if any(ways != telling[0] for ways in telling):
        both = " and ".join(quoted(rows.name(at)) for at in columns)
        raise rows.error(
            f"the columns {both} disagree on the direction of edges. Drop one, or pass " + OVERRULING
        )
    return telling[0]


def _ways(rows: RawTable, bad: BadRows, at: int, flag: Flag) -> pa.ChunkedArray:
    distinct = pc.unique(rows.columns[at])
    if flag.has_letters and set(distinct.to_pylist()) <= {"T", "F", None}:
        raise rows.error(
            f"T and F in column {quoted(rows.name(at))} may mean true and false, or towards and from. "
            "Write yes and no, or TF and FT, or pass " + OVERRULING
        )
    words = list(map(_word, distinct.to_pylist()))
    dialect = _dialect_of(set(words) - {""}, flag) | {"": flag.when_empty}
    ways = pa.array(map(dialect.get, words), pa.int8()).take(pc.index_in(rows.columns[at], distinct))
    cure = "Fix the cell, or pass " + OVERRULING
    bad.add(ways.is_null(), "direction", at, "is not one that is known", cure)
    return ways


def doubts(rows: RawTable, among: list[int], ends: list[int]) -> Iterator[str]:
    """On each column called `direction` that may turn edges round, in a way that its cells do not settle."""
    have_roles = len(ends) == 2 and all(names.leaning(rows.names[end]) for end in ends)
    for at in (at for at in among if _flag_of(rows, at) is dialects.DIRECTION):
        words = set(map(_word, sample(rows.columns[at])))
        are_codes = words <= {*dialects.SIGNS, "2"} and words != {"1"}
        if words and (are_codes or (words <= dialects.RELATIVE_WORDS and not have_roles)):
            yield (
                f"cannot tell what {quoted(min(words))} in column {quoted(rows.name(at))} says about the "
                "direction of an edge. Write forward, backward or both, or pass " + OVERRULING
            )
