"""The usual names of columns, whatever their case, spacing and decoration."""

import re
import unicodedata
from collections.abc import Sequence

# The first pair prevails over all others, and the last over none.
PAIRS = [
    ("source", "target"),
    ("src", "dst"),
    ("from", "to"),
    ("parent", "child"),
    ("owner", "owned"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("payer", "payee"),
    ("caller", "callee"),
    ("citing", "cited"),
    ("assembly", "component"),
    ("fund", "holding"),
    ("start", "end"),
]
SOURCES = {source for source, _ in PAIRS} | {"orig", "holder", "shareholder", "investor", "predecessor"}
TARGETS = {target for _, target in PAIRS} | {"tgt", "dest", "sink", "recipient", "investee", "successor"}
# These tell the roles in a header, but are as likely to be keys, so they do not tell that a row is one.
SHORT_PAIRS = [("u", "v"), ("i", "j"), ("a", "b"), ("1", "2"), ("row", "col"), ("row", "column")]
WEIGHTS = {
    *("weight", "weights", "w", "wt", "cost", "distance", "dist", "length", "amount", "value"),
    *("pct", "percent", "percentage", "share", "stake", "ownership", "fraction", "quantity", "qty"),
}
PERIODS = {"from", "to", "start", "end"}
_TIMES = {"time", "timestamp", "date", "datetime", "ts", "year", "epoch"}
_FILLERS = {"node", "vertex", "id", "key", "name", "account", "edge"}


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def stem(name: str) -> str:
    """The telling part of a name: "source" for `sourceNodeId`, "weight" for `Weight (%)`."""
    if name.strip() == "%":
        return "percent"
    without_unit = re.sub(r"(?<=.)[(\[].*[)\]]\s*$", "", unicodedata.normalize("NFKC", name))
    telling = "".join(word for word in words(without_unit) if word not in _FILLERS)
    return re.sub(r"(?<=..)(node)?id$|node$", "", telling)


def leaning(name: str) -> int:
    """Below 0 for a name that suggests sources, as `Parent Company` does, and above 0 for targets."""
    if (whole := stem(name)) in SOURCES | TARGETS:
        return -2 if whole in SOURCES else 2
    parts = words(name)
    if parts[-2:] in (["owned", "by"], ["held", "by"], ["called", "by"], ["cited", "by"]):
        return -1
    if parts[-1:] == ["of"]:  # "Parent of" lists the children.
        return 0
    singular = {word.removesuffix("s") for word in parts}
    return bool(singular & TARGETS) - bool(singular & SOURCES)


def names_a_time(name: str) -> bool:
    parts = words(name)
    return bool(parts) and (parts[-1] in _TIMES or parts[-1] == "at")


def names_an_id(name: str) -> bool:
    return words(name)[-1:] in (["id"], ["key"], ["index"], ["code"]) or name.startswith("Unnamed: ")


def names_both_ends(cells: Sequence[str]) -> bool:
    stems = set(map(stem, cells))
    return bool(stems & SOURCES and stems & TARGETS)


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The positions of a name: as spelt, or else ignoring case, or else ignoring punctuation too."""
    for normal in (str, lambda name: name.strip().casefold(), lambda name: "".join(words(name))):
        found = [i for i, name in enumerate(names) if normal(name) == normal(wanted) != ""]
        if found:
            return found
    return []
