"""Read numbers as people write them: `1,234.5`, `1.234,5`, `40%`, `(12)`, `$9`.

One column has one decimal mark. Its values vote, and where none of them settles it, as with `1,234`
alone, the user must.
"""

import re
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.ingest.chunks import cast_all
from reachdb.ingest.raw import any_true

_GAPS = " '\u00a0\u202f\u2009\u2019"
_CURRENCY = "[$€£¥₹]"
_NUMERIC = re.compile(
    rf"[-+\u2212(]?{_CURRENCY}? ?-?[.,]?\d[\d.,{_GAPS}]*([eE][-+]?\d+)?\s?(%|{_CURRENCY})?[-)]?"
)
_THOUSANDS_OR_FRACTION = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


class AmbiguousError(Exception):
    """The value in `row` can be read in two ways, and nothing in its column says which."""

    def __init__(self, row: int) -> None:
        self.row = row


class Numbers(NamedTuple):
    values: pa.ChunkedArray
    """float64; NULL where a cell is not a number."""
    percent: pa.ChunkedArray | None = None
    """Which cells had a percent sign, if any had."""


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell.strip()) is not None


def looks_like_amount(cell: str) -> bool:
    """A number, or a bound such as `<0.01%`."""
    return looks_numeric(cell.lstrip("<>=\u2264\u2265"))


def parse_numbers(text: pa.ChunkedArray, decimal: str | None, doubt_points: bool) -> Numbers:
    is_plain = decimal == "." or (decimal is None and not doubt_points)
    if is_plain and (values := cast_all(text, pa.float64())) is not None:
        return Numbers(values)
    text = _without_decoration(text.cast(pa.string()))
    percent = pc.ends_with(text, "%")
    text = pc.replace_substring_regex(text, f"[{_GAPS}]?%$", "")
    decimal = decimal or _decimal_mark(text, doubt_points)
    text = pc.if_else(_fits(text, decimal), text, None)
    text = pc.replace_substring_regex(text, f"[{_other(decimal)}{_GAPS}]", "")
    text = pc.replace_substring(text, ",", ".")
    percent = pc.and_(percent, text.is_valid())
    if not any_true(percent):
        return Numbers(text.cast(pa.float64()))
    # An exponent gives the very double that 0.2598 is; dividing 25.98 by 100 need not.
    shifted = pc.binary_join_element_wise(text, "e-2", "")
    shifted = pc.if_else(pc.match_substring(text, "e", ignore_case=True), None, shifted)
    return Numbers(pc.if_else(percent, shifted, text).cast(pa.float64()), percent)


def _without_decoration(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Spell every minus alike, and drop a currency sign if the column has only one."""
    text = pc.replace_substring(pc.utf8_trim_whitespace(text), "\u2212", "-")
    text = pc.replace_substring_regex(text, r"^\((.+)\)$|^(.+)-$", r"-\1\2")
    signs = pc.unique(pc.struct_field(pc.extract_regex(text, f"(?P<sign>{_CURRENCY})"), "sign")).drop_null()
    if len(signs) == 1:
        text = pc.replace_substring_regex(text, f"^(-?){_CURRENCY}[{_GAPS}]?|[{_GAPS}]?{_CURRENCY}$", r"\1")
    return text


def _other(decimal: str) -> str:
    return "," if decimal == "." else "."


def _fits(text: pa.ChunkedArray, decimal: str) -> pa.ChunkedArray:
    gap = f"[{_other(decimal)}{_GAPS}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({gap}\d{{3}})+|[1-9]\d?({gap}\d\d)+{gap}\d{{3}})"  # The last is Indian.
    return pc.match_substring_regex(text, rf"^[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$")


def _decimal_mark(text: pa.ChunkedArray, doubt_points: bool) -> str:
    point, comma = _fits(text, "."), _fits(text, ",")
    for_point, for_comma = (
        pc.sum(pc.and_not(a, b)).as_py() or 0 for a, b in ((point, comma), (comma, point))
    )
    if for_point or for_comma:
        return "." if for_point >= for_comma else ","
    doubtful = pc.match_substring_regex(text, _THOUSANDS_OR_FRACTION)
    if not doubt_points:
        doubtful = pc.and_(doubtful, pc.match_substring(text, ","))
    if any_true(doubtful):
        raise AmbiguousError(pc.index(doubtful, True).as_py())
    return "."
