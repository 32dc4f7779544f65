"""The usual names of columns, whatever their case, spacing and decoration."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence


def vocabulary(*lines: str) -> set[str]:
    return set(" ".join(lines).split())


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
PARTS = vocabulary("part item component material sku pn partno article ingredient teil artikel")
# Words of one family make a pair in any combination. A `source` beside a `holding` is where the row came from.
_FAMILIES = [
    ("source src from origin orig start", "target tgt dst dest destination to sink end"),
    ("sender payer from source", "receiver recipient payee to target destination"),
    ("owner holder shareholder investor fund parent", "owned holding investee child target"),
    ("parent assembly", "child component"),
    ("caller", "callee receiver recipient"),
    ("citing", "cited"),
    ("predecessor", "successor"),
]
_KIN = [(source, target) for one, other in _FAMILIES for source in one.split() for target in other.split()]
ROLE_WORDS = [
    *_KIN,
    *(("upstream", "downstream"), ("pred", "succ"), ("sending", "receiving"), ("origin", "dst")),
    *(("parent", "subsidiary"), ("sender", "beneficiary")),
    *(("originator", "beneficiary"), ("pickup", "dropoff")),
]
_PARTIES = vocabulary(
    "counterparty counter beneficiary partner peer friend neighbor neighbour other buyer seller debtor",
    "creditor lender borrower manager boss supervisor subsidiary",
)
_TIMES = vocabulary("time timestamp date datetime ts year epoch since until asof created updated modified")
_AMOUNTS = vocabulary(
    "price rate ratio score rating total count size balance volume speed level depth rank duration"
)
_COORDINATES = vocabulary(
    "lat lon lng latitude longitude x y pos position offset km mile age day week month quarter period",
    "step hour version",
)
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "desc", "uom"}
_CODES = {"type", "kind", "class", "category", "status", "flag", "seq", "sequence"}
_ATTRIBUTES = vocabulary(
    "label color colour currency ccy unit units sector industry country region exchange highway surface mode"
)
_DESCRIPTIONS = _REMARKS | _CODES | _ATTRIBUTES
_LONGEST = 200
_FILLERS = {"node", "vertex", "id", "key", "name", "account", "edge"}


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


@functools.lru_cache(2048)
def _stem(name: str) -> str:
    if name.strip() == "%":
        return "percent"
    without_unit = re.sub(r"(?<=.)[(\[].*[)\]]\s*$", "", unicodedata.normalize("NFKC", name))
    telling = "".join(word for word in words(without_unit) if word not in _FILLERS)
    return re.sub(r"(?<=..)(node)?id$|node$", "", telling)


def stem(name: str) -> str:
    """The telling part of a name: "source" for `sourceNodeId`, "weight" for `Weight (%)`."""
    return _stem(name[:_LONGEST])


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
    return bool(parts) and (parts[-1] in _TIMES or parts[-1] == "at" or parts[0] in ("valid", "effective"))


def names_an_id(name: str) -> bool:
    return words(name)[-1:] in (["id"], ["key"], ["index"], ["code"]) or name.startswith("Unnamed: ")


def names_a_weight(name: str) -> bool:
    return stem(name) in WEIGHTS and not names_an_id(name)


def names_an_amount(name: str) -> bool:
    *before, last = words(name) or [""]
    return last in _AMOUNTS or (bool(before) and last in WEIGHTS)


def names_a_measure(name: str) -> bool:
    """An amount, or a place on some scale."""
    return names_an_amount(name) or any(word in _AMOUNTS or word in _COORDINATES for word in words(name))


def names_a_code(name: str) -> bool:
    """Numbers that label rows, as `transfer_type` and `bom_no` do."""
    *before, last = words(name) or [""]
    return last in _CODES or (bool(before) and last in ("no", "nr"))


def names_a_description(name: str) -> bool:
    return (words(name) or [""])[-1] in _DESCRIPTIONS


def names_a_remark(name: str) -> bool:
    return (words(name) or [""])[-1] in _REMARKS


def names_a_node(name: str) -> bool:
    return not _FILLERS.isdisjoint(words(name))


def name_two_parties(names: Sequence[str]) -> bool:
    """As `account` and `counterparty` do, or `payer_ref` and `payee_ref`."""
    has_partner = any(not _PARTIES.isdisjoint(words(name)) for name in names)
    leanings = [leaning(name) for name in names]
    return len(names) > 1 and (has_partner or min(leanings) < 0 < max(leanings))


def in_percent(name: str) -> bool:
    return re.search(r"%|pct|percent", name, re.IGNORECASE) is not None


def go_together(source: str, target: str) -> bool:
    return (source, target) in _KIN or (source, target) in PAIRS


def twins(names: Sequence[str], pairs: Iterable[tuple[str, str]]) -> list[tuple[int, int]]:
    """The positions of names that are equal but for a pair of words, of which the first may be empty."""
    if len(names) < 2:
        return []
    split = [words(name[:_LONGEST]) for name in names]
    places = {"".join(parts): i for i, parts in enumerate(split)}
    found = []
    for j, parts in enumerate(split):
        whole = "".join(parts)
        for first, second in pairs:
            if second not in whole:
                continue
            others = [
                "".join([*parts[:k], first, *parts[k + 1 :]])
                for k, word in enumerate(parts)
                if word == second
            ]
            if len(parts) == 1 and whole.startswith(second):  # srcip and dstip
                others.append(first + whole.removeprefix(second))
            found += [(places[other], j) for other in others if other in places]
    return sorted(set(found))


def names_both_ends(cells: Sequence[str]) -> bool:
    stems = set(map(stem, cells))
    return bool(stems & SOURCES and stems & TARGETS)


def has_twin_ends(cells: Sequence[str]) -> bool:
    return bool(twins(cells, ROLE_WORDS))


def matching(names: Sequence[str], wanted: str) -> list[int]:
    """The positions of a name: as spelt, or else ignoring case, or else ignoring punctuation too."""
    for normal in (str, lambda name: name.strip().casefold(), lambda name: "".join(words(name))):
        found = [i for i, name in enumerate(names) if normal(name) == normal(wanted) != ""]
        if found:
            return found
    return []
