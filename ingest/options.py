"""The options of `load`, which the command line mirrors as flags."""

import math
from collections.abc import Set
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, Self

from reachdb.errors import InputError, Message, option

KeyType = Literal["integer", "text"]
FORMATS = ("csv", "parquet", "json", "xlsx", "mtx", "dimacs", "graphml", "gml", "pajek", "dot", "adjlist")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def either(*ways: str) -> Message:
    """Pieces of advice with "or" between them."""
    return Message(*[part for way in ways for part in (" or ", way)][1:])


class Destination(NamedTuple):
    """The names of the columns that the edge table has already, where their type bears on reading."""

    texts: Set[str] = frozenset()  # which take cells as they are written
    instants: Set[str] = (
        frozenset()
    )  # times with a zone, which must know that those with an offset are in UTC


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read an input. None means: detect it. A column is a name or a position from 0."""

    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    """False means that no column is the weight."""
    reverse_weight: str | int | None = None
    time: str | int | None = None
    level: str | int | None = None
    fixed_source: str | int | None = None
    where: str | None = None
    undirected: bool | None = None
    """False means that no column tells the direction."""
    bipartite: bool | None = None
    scale: float = 1.0
    key_type: KeyType | None = None
    skip_bad_rows: bool = False
    bounds_as_zero: bool = False
    size_limits: bool = True
    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    sheet: str | int | None = None

    @classmethod
    def from_keywords(cls, **keywords: Any) -> Self:
        """Like the constructor, but a misspelt option is an `InputError` that lists the right ones."""
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                raise InputError(f"There is no option {name!r}. The options are {', '.join(known)}.")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for name in ("source", "target", "weight", "reverse_weight", "time", "level", "sheet"):
            value = getattr(self, name)
            valid = isinstance(value, str) or (_is_integer(value) and value >= 0)
            self._require(name, valid or (name == "weight" and value is False), "a name or a position from 0")
        for name in ("undirected", "bipartite", "skip_bad_rows", "bounds_as_zero", "size_limits", "header"):
            self._require(name, isinstance(getattr(self, name), bool), "True or False")
        for name in ("where", "date_format", "encoding", "delimiter"):
            self._require(name, isinstance(getattr(self, name), str) and getattr(self, name) != "", "text")
        fixed = self.fixed_source
        self._require("fixed_source", _is_integer(fixed) or (isinstance(fixed, str) and fixed != ""), "a key")
        self._require("key_type", self.key_type in ("integer", "text"), "'integer' or 'text'")
        self._require("format", self.format in FORMATS, f"one of {', '.join(FORMATS)}")
        self._require("decimal", self.decimal in (".", ","), "'.' or ','")
        self._require("encoding", is_encoding(self.encoding), "the name of an encoding, such as 'cp1251'")
        if not (isinstance(self.scale, Real) and math.isfinite(self.scale) and self.scale != 0):
            raise InputError(option("scale") + f" must be a finite number other than 0, not {self.scale!r}.")
        if self.delimiter is not None:
            mark = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            valid = len(mark) == 1 and mark.isascii() and mark not in '"\r\n\0'
            self._require("delimiter", valid, "one ASCII character, 'tab' or 'space'")
            object.__setattr__(self, "delimiter", mark)
        if fixed is not None and self.source is not None:
            raise InputError("Pass " + either(option("source"), option("fixed_source")) + ", not both.")
        if self.level is not None and self.source is not None:
            raise InputError("Pass " + either(option("source"), option("level")) + ", not both.")
        if self.reverse_weight is not None and self.weight is False:
            raise InputError(
                "Pass " + either(option("reverse_weight"), option("weight", False)) + ", not both."
            )
        if self.bipartite and self.key_type == "integer":
            raise InputError(option("bipartite", True) + " makes text keys. Drop " + option("key_type") + ".")
        if self.date_format is not None and self.time is None:
            raise InputError(option("date_format") + " needs " + option("time") + " to name its column.")

    def _require(self, name: str, valid: bool, expected: str) -> None:
        value = getattr(self, name)
        if value is not None and not valid:
            raise InputError(option(name) + f" must be {expected}, not {value!r}.")

    @property
    def column_names(self) -> list[str]:
        """The columns that are asked for by name."""
        columns = (self.source, self.target, self.weight, self.reverse_weight, self.time, self.level)
        return [column for column in columns if isinstance(column, str) and not column.isdecimal()]


def _is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_encoding(name: str | None) -> bool:
    try:
        "a".encode(name or "utf-8")
    except (LookupError, ValueError):
        return False
    return True
