"""Point out what was read as written but may not be what the user meant."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest.cells.keys import not_integers
from reachdb.ingest.cells.numbers import looks_numeric
from reachdb.ingest.chunks import find_words, holds_any
from reachdb.ingest.edges.roles import Roles, possible_weights
from reachdb.ingest.edges.samples import holds_moments, holds_numbers
from reachdb.ingest.names import in_percent, words
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable, any_true, is_text
from reachdb.text import quoted

_SAMPLE = 100
_WIDE_SAMPLE = 2000
_PLACEHOLDERS = [
    *(
        "-",
        "--",
        "---",
        "----",
        "\u2013",
        "\u2014",
        "?",
        "??",
        "???",
        "\\N",
        "<NA>",
        "NaN",
        "NaT",
        "NA",
        "#N/A",
    ),
    *(
        case(word)
        for word in (
            "null",
            "none",
            "nil",
            "nan",
            "n/a",
            "n.a.",
            "unknown",
            "(blank)",
            "(null)",
            "(none)",
            "tbd",
        )
        for case in (str.lower, str.upper, str.title)
    ),
]
_DECIMAL = re.compile(r"-?\d+[.,]\d+")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_UNSEEN = "[\u00ad\u200b\u200e\u200f\u2060\ufeff]"
# A superset of the keys that `_as_seen` changes, for Arrow to find.
_MAY_HIDE = rf"^\s|\s$|\s\s|[\t\pM\x{{1100}}-\x{{11ff}}\x{{2019}}]|{_UNSEEN}|[^\PZ ]"


def on_weights(rows: RawTable, roles: Roles, options: ReadOptions, weights: pa.ChunkedArray) -> Iterator[str]:
    is_percent = roles.weight is not None and in_percent(rows.names[roles.weight])
    if is_percent and options.scale == 1 and (pc.max(weights).as_py() or 0) > 1:
        yield "The weights look like percentages. For shares, pass " + option("scale", 0.01) + "."
    if roles.weight is None and options.weight is None:
        others = [i for i in range(len(rows.columns)) if i not in roles]
        durations = [
            i
            for i in others
            if words(rows.names[i])[-1:] == ["time"]
            and holds_numbers(rows, i)
            and not holds_moments(rows.columns[i])
        ]
        for i in (durations + ([] if rows.ask_for_weight else possible_weights(rows, others)))[:3]:
            yield f"If {quoted(rows.name(i))} is the weight, pass " + option("weight", rows.name(i)) + "."


def on_text_keys(rows: RawTable, roles: Roles, options: ReadOptions) -> Iterator[str]:
    ends = [rows.columns[end] for end in (roles.source, roles.target) if end is not None]
    if not (len(rows) and all(map(is_text, ends))):
        return
    sample = [key for keys in ends for key in keys[:_SAMPLE].to_pylist()]
    if rows.untyped and options.key_type is None and 2 * sum(map(looks_numeric, sample)) > len(sample):
        odd = [(pc.index(not_integers(keys), True).as_py(), i) for i, keys in enumerate(ends)]
        if found := [(row, end) for row, end in odd if row >= 0]:
            row, end = min(found)
            yield f"Keys are text: {quoted(ends[end][row])} on {rows.place(row)} is no plain integer."
    if roles.target is not None and roles.weight is None and options.target is None:
        sources, targets = sample[: len(sample) // 2], sample[len(sample) // 2 :]
        are_amounts = len(ends) == 2 and all(map(_DECIMAL.fullmatch, targets))
        if are_amounts and not (rows.names[roles.target] or any(map(looks_numeric, sources))):
            yield f"The targets, such as {quoted(targets[0])}, may be weights. Is a column of keys missing?"
    if rounded := next(filter(_ROUNDED.fullmatch, sample), None):
        yield f"The key {quoted(rounded)} looks rounded by a spreadsheet, which may have merged nodes."
    for key in _placeholders(ends)[:3]:
        yield (
            f'"{key}" was taken for a key. If it means none, leave its rows out with ' + option("where") + "."
        )
    if not rows.from_file:
        return
    early = dict.fromkeys(key for keys in ends for key in keys[:_WIDE_SAMPLE].to_pylist())
    if twins := _twins(rows, ends) or _respelt(early):
        yield f"The keys {twins[0][:60]!a} and {twins[1][:60]!a} look alike, but are different nodes."


def _placeholders(ends: list[pa.ChunkedArray]) -> list[str]:
    """The keys, in any row, that often stand for none. All their rows would meet in one node."""
    counts: Counter[str] = Counter()
    for keys in ends:
        found = find_words(keys, _PLACEHOLDERS).value_counts().to_pylist()
        counts.update({entry["values"]: entry["counts"] for entry in found})
    return [key for key, count in counts.most_common() if key != "NA" or count > 1]  # a ticker, and Namibia


def _respelt(keys: Iterable[str]) -> tuple[str, str] | None:
    """Two names that differ only in letter case, or a number with and without the `.0` that pandas adds."""
    spellings: dict[str, str] = {}
    for key in keys:
        usual = key.casefold() if len(key) > 3 else key  # short codes often do differ by case
        if (other := spellings.setdefault(usual.removesuffix(".0"), key)) != key:
            return other, key
    return None


def _twins(rows: RawTable, ends: list[pa.ChunkedArray]) -> tuple[str, str] | None:
    """Two keys that differ only in spaces, unseen marks, apostrophes or the composition of accents."""
    if rows.is_ascii and not rows.has_quotes:
        return None
    suspects = set()
    for chunk in (chunk for keys in ends for chunk in keys.chunks if len(chunk)):
        # Cells of text files are trimmed, so there only a few characters, known by their first byte, can hide.
        if not rows.untyped or rows.has_quotes or holds_any(chunk, b"\xc2\xcc\xe1\xe2\xe3\xef"):
            suspects.update(chunk.filter(pc.match_substring_regex(chunk, _MAY_HIDE)).unique().to_pylist())
    originals = {seen: key for key in sorted(suspects) if (seen := _as_seen(key)) != key}
    for keys in ends if originals else ():
        present = keys.filter(pc.is_in(keys, pa.array(list(originals), keys.type)))
        if len(present):
            return present[0].as_py(), originals[present[0].as_py()]
    return None


def _as_seen(key: str) -> str:
    return " ".join(re.sub(_UNSEEN, "", unicodedata.normalize("NFC", key)).replace("\u2019", "'").split())


def on_direction(
    rows: RawTable, options: ReadOptions, source: pa.ChunkedArray, target: pa.ChunkedArray
) -> Iterator[str]:
    if options.undirected or rows.two_way is True:
        first = pc.index(pc.not_equal(source, target), True).as_py()
        if first >= 0 and any_true(pc.and_(pc.equal(source, target[first]), pc.equal(target, source[first]))):
            yield (
                f"The edge on {rows.place(first)} is also listed the other way round, "
                "so each direction now has it twice."
            )
    elif rows.called_undirected and options.undirected is None:
        yield (
            "The file speaks of undirected edges. For both directions, pass "
            + option("undirected", True)
            + "."
        )
