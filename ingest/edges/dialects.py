"""The names and the words with which tables say which way a row goes."""

from typing import NamedTuple

from reachdb.ingest.names import vocabulary

NEITHER, FORWARD, BACKWARD, BOTH = range(4)  # two bits

Dialect = dict[str, int]


def _dialect(forward: str = "", backward: str = "", both: str = "", neither: str = "") -> Dialect:
    ways = {NEITHER: neither, FORWARD: forward, BACKWARD: backward, BOTH: both}
    return {word.replace("_", " "): way for way, words in ways.items() for word in words.split()}


_YES, _NO = "1 1.0 true t yes y", "0 0.0 false f no n"
_ARROWS = _dialect("-> --> => →", "<- <-- ←", "<-> <--> <=> -- ↔")
_KINDS = _dialect("directed", both="undirected mutual bidirectional bidirected")
_WAYS = _dialect(
    "forward forwards fwd oneway one_way unidirectional ft ab",
    "backward backwards back bwd reverse reversed tf ba",
    "both both_ways both_directions twoway two_way",
)
_WORDS = _ARROWS | _KINDS | _WAYS
LETTERS = _dialect("f ft", "t tf", "b bi", "n")  # Geofabrik, HERE, TomTom, ArcGIS
SIGNS = _dialect("1 1.0", "-1 -1.0", "0 0.0")  # GMNS


class Flag(NamedTuple):
    """A kind of column."""

    dialect: Dialect
    when_empty: int = FORWARD
    has_letters: bool = False
    """Its cells may be `LETTERS` instead."""
    is_vague: bool = False
    """Its name often means something else, so one known word among its cells is not enough."""


DIRECTION = Flag(_WORDS, has_letters=True, is_vague=True)
GEPHI_TYPE = Flag(_KINDS, is_vague=True)
UNNAMED = Flag(_ARROWS, is_vague=True)
_TWO_WAY = _WORDS | _dialect(_NO, both=_YES)
_ONE_WAY = _WORDS | _dialect(_YES, "-1 -1.0", _NO + " reversible alternating")  # OpenStreetMap
_NAMES = {
    "directed directional unidirectional": Flag(_WORDS | _dialect(_YES, both=_NO)),
    "oneway": Flag(_ONE_WAY, BOTH, has_letters=True),
    "undirected bidirectional bidirected bidir twoway bothways bothdirections": Flag(_TWO_WAY),
    "symmetric mutual reciprocal": Flag(_TWO_WAY, is_vague=True),
    "dirflag": Flag(SIGNS),
    "direction dir dirtravel traveldirection directionality directionoftravel trafficdirection": DIRECTION,
    "type kind": GEPHI_TYPE,
}
FLAGS = {name: flag for spellings, flag in _NAMES.items() for name in spellings.split()}

# From whose point of view, only the user knows.
RELATIVE_WORDS = {"in", "out", "incoming", "outgoing", "debit", "credit", "sent", "received"}

# The words that tell the two columns of a weight apart, and those that make it one.
THERE_AND_BACK = [
    *(("", word) for word in ("reverse", "rev", "back", "backward", "bwd", "return")),
    *(("forward", "backward"), ("forward", "reverse"), ("fwd", "bwd"), ("fwd", "rev")),
    *(("ab", "ba"), ("ft", "tf"), ("cost", "rcost")),
]
COSTS = vocabulary("cost rcost weight length distance dist time duration minutes capacity")
