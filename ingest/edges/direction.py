"""Find the columns that say which way a row goes: flags such as `oneway`, and weights for the way back.

A column counts only if both its name and its cells fit, so `directed` with names of people is left alone.
"""

import functools
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest import names
from reachdb.ingest.edges.samples import holds_numbers, sample
from reachdb.ingest.options import either
from reachdb.ingest.raw import BadRows, RawTable, any_true
from reachdb.text import quoted

NEITHER, FORWARD, BACKWARD, BOTH = range(4)  # two bits
Dialect = dict[str, int]


def _dialect(forward: str = "", backward: str = "", both: str = "", neither: str = "") -> Dialect:
    ways = {NEITHER: neither, FORWARD: forward, BACKWARD: backward, BOTH: both}
    return {word.replace("_", " "): way for way, words in ways.items() for word in words.split()}


_YES, _NO = "1 1.0 true t yes y", "0 0.0 false f no n"
_ARROWS = _dialect("-> --> => →", "<- <-- ←", "<-> <--> <=> -- ↔")
_KINDS = _dialect("directed", both="undirected mutual bidirectional bidirected")
_WORDS = _ARROWS | _KINDS | _dialect(
    "forward forwards fwd oneway one_way unidirectional ft ab",
    "backward backwards back bwd reverse reversed tf ba",
    "both both_ways both_directions twoway two_way",
)  # fmt: skip
_LETTERS = _dialect("f ft", "t tf", "b bi", "n")  # Geofabrik, HERE, TomTom, ArcGIS
_ONE_WAY = _WORDS | _dialect(_YES, "-1 -1.0", _NO + " reversible alternating")  # OpenStreetMap
_TWO_WAY = _WORDS | _dialect(_NO, both=_YES)
_SIGNS = _dialect("1 1.0", "-1 -1.0", "0 0.0")  # GMNS
_DEPENDS = {"in", "out", "incoming", "outgoing", "debit", "credit", "sent", "received"}

# For each name, the dialects that its cells may be in, and what an empty cell means.
_FLAGS: dict[str, tuple[list[Dialect], int]] = {
    **dict.fromkeys(
        ("directed", "directional", "unidirectional"), ([_WORDS | _dialect(_YES, both=_NO)], FORWARD)
    ),
    "oneway": ([_ONE_WAY, _LETTERS], BOTH),
    **dict.fromkeys(
        (
            "undirected",
            "bidirectional",
            "bidirected",
            "bidir",
            "twoway",
            "bothways",
            "bothdirections",
            "symmetric",
        ),
        ([_TWO_WAY], FORWARD),
    ),
    **dict.fromkeys(("mutual", "reciprocal"), ([_TWO_WAY], FORWARD)),
    "dirflag": ([_SIGNS], FORWARD),
    **dict.fromkeys(
        (
            "direction",
            "dir",
            "dirtravel",
            "traveldirection",
            "directionality",
            "directionoftravel",
            "trafficdirection",
        ),
        ([_WORDS, _LETTERS], FORWARD),
    ),
    **dict.fromkeys(("type", "kind"), ([_KINDS], FORWARD)),  # Gephi
    "": ([_ARROWS], FORWARD),
}
_BACK_WORDS = [
    *(("", word) for word in ("reverse", "rev", "r", "back", "backward", "bwd", "return")),
    *(
        ("forward", "backward"),
        ("forward", "reverse"),
        ("fwd", "bwd"),
        ("fwd", "rev"),
        ("ab", "ba"),
        ("ft", "tf"),
    ),
]
_COSTS = {
    "cost",
    "weight",
    "length",
    "distance",
    "dist",
    "time",
    "duration",
    "minutes",
    "seconds",
    "capacity",
}


class TwoWayWeight(NamedTuple):
    forward: int
    backward: int


def two_way_weights(rows: RawTable, among: list[int]) -> list[TwoWayWeight]:
    """Pairs such as pgRouting's `cost` and `reverse_cost`."""
    if rows.is_graph:
        return []
    among = [i for i in among if _COSTS & {word.removeprefix("r") for word in names.words(rows.names[i])}]
    pairs = names.twins([rows.names[i] for i in among], _BACK_WORDS)
    found = [TwoWayWeight(among[i], among[j]) for i, j in pairs]
    return [
        pair for pair in found if all(holds_numbers(rows, i) or not sample(rows.columns[i]) for i in pair)
    ]


def direction_columns(rows: RawTable, among: list[int]) -> list[int]:
    return [i for i in among if _flag_of(rows, i) is not None and _fits(rows, i)]


def _flag_of(rows: RawTable, at: int) -> tuple[list[Dialect], int] | None:
    name = rows.names[at]
    if not name:
        return _FLAGS[""] if rows.untyped and at > 0 else None
    telling = "".join(word for word in names.words(name) if word not in ("is", "edge", "link", "road"))
    return _FLAGS.get(telling or name) or _FLAGS.get(telling.removesuffix("flag") or name)


def _spelt(rows: RawTable, at: int) -> tuple[list[str | None], pa.ChunkedArray]:
    """The distinct cells in a plain spelling, and for each row the position of its own."""
    cells = rows.columns[at]
    distinct = pc.unique(cells)
    words = [None if cell is None else str(cell).strip().lower() for cell in distinct.to_pylist()]
    plain = [
        word and (word.replace("-", " ").replace("_", " ") if word[0].isalpha() else word) for word in words
    ]
    return [word or None for word in plain], pc.index_in(cells, distinct)


def _fits(rows: RawTable, at: int) -> bool:
    flag, cells = _flag_of(rows, at), rows.columns[at]
    if flag is None or pa.types.is_nested(cells.type) or cells.null_count == len(cells):
        return False
    if len(set(sample(cells))) > 12 or pc.count_distinct(cells).as_py() > 100:
        return False
    words = set(filter(None, _spelt(rows, at)[0]))
    is_vague = flag[0][0] in (_WORDS, _KINDS, _ARROWS)
    if not is_vague:
        return any(words & set(dialect) for dialect in flag[0])
    # "forward" and "backward" alone name the two runs of a route as often, and "N" is north.
    if flag[0][0] is _WORDS and "b" in words and words & {"f", "t", "ft", "tf"} and words <= set(_LETTERS):
        return True
    known = words & set(flag[0][0])
    return 2 * len(known) > len(words) or (
        any(flag[0][0][word] == BOTH for word in known) and len(words) <= 4
    )


def read_ways(rows: RawTable, bad: BadRows, columns: list[int]) -> pa.ChunkedArray:
    """For each row one of NEITHER, FORWARD, BACKWARD and BOTH, on which the columns must agree."""
    found = [_ways(rows, bad, at) for at in columns]
    telling = [ways for ways in found if any_true(pc.not_equal(ways, FORWARD))] or found
    if any(ways != telling[0] for ways in telling):
        both = " and ".join(quoted(rows.name(at)) for at in columns)
        raise rows.error(
            f"the columns {both} disagree on the direction of edges. Drop one, or pass " + overruling()
        )
    return telling[0]


def _ways(rows: RawTable, bad: BadRows, at: int) -> pa.ChunkedArray:
    flag, (words, places) = _flag_of(rows, at), _spelt(rows, at)
    assert flag is not None
    dialects, when_empty = flag
    dialect = max(dialects, key=lambda dialect: sum(word in dialect for word in words))
    if len(dialects) > 1 and set(words) <= {"t", "f", None} and not sample(rows.columns[at])[0].islower():
        raise rows.error(
            f"T and F in column {quoted(rows.name(at))} may mean true and false, or towards and from. "
            "Write yes and no, or TF and FT, or pass " + overruling()
        )
    if dialect is _ONE_WAY and "n" in words and {"ft", "tf"} & set(words):
        dialect = _LETTERS
    ways = pa.array([when_empty if word is None else dialect.get(word) for word in words], pa.int8()).take(
        places
    )
    bad.add(ways.is_null(), "direction", at, "is not one that is known")
    return ways


def refuse_unclear(rows: RawTable, among: list[int], ends: list[int]) -> None:
    """A column called `direction` that may turn edges round, in a way that its cells do not settle."""
    for at in among:
        flag = _flag_of(rows, at)
        if flag is None or flag[0][0] is not _WORDS:
            continue
        words = {cell.lower() for cell in sample(rows.columns[at])}
        have_roles = len(ends) == 2 and all(names.leaning(rows.names[end]) for end in ends)
        if (words and words <= set(_SIGNS) | {"2"} and words != {"1"}) or (
            words and words <= _DEPENDS and not have_roles
        ):
            raise rows.error(
                f"cannot tell what {quoted(min(words))} in column {quoted(rows.name(at))} says about the "
                "direction of an edge. Write forward, backward or both, or pass " + overruling()
            )


@functools.cache
def overruling() -> str:
    as_written = option("undirected", False) + " to take each row from source to target"
    return either(as_written + ",", option("undirected", True) + " for both ways.")
