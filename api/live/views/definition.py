"""What a view is made of, in the user's own terms. It names columns, whose types may change under it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from reachdb.errors import InputError, argument
from reachdb.live.selection import values_in


class OneOf(NamedTuple):
    column: str
    values: tuple[Any, ...]


class AsOf(NamedTuple):
    when: Any
    start: str
    end: str


Filter = OneOf | AsOf | str  # the last is a SQL condition


class Definition(NamedTuple):
    """A view of a view has the sum of both definitions, so every view rests on a graph or a snapshot."""

    filters: tuple[Filter, ...] = ()
    weight: str | None = None  # a column, or None for the graph's own
    reverse: bool = False
    undirected: bool = False

    def then(self, other: "Definition") -> "Definition":
        return Definition(
            self.filters + other.filters,
            self.weight if other.weight is None else other.weight,
            self.reverse != other.reverse,
            self.undirected or other.undirected,
        )


def definition_of(where: Any, weight: Any, reverse: Any, undirected: Any) -> Definition:
    for name, value in {"reverse": reverse, "undirected": undirected}.items():
        if not isinstance(value, bool | np.bool_):
            raise InputError(argument(name) + f" must be True or False, not {value!r}.")
    if weight is not None and not isinstance(weight, str):
        raise InputError(argument("weight") + f" must be the name of a column, not {weight!r}.")
    return Definition(_filters(where), weight, bool(reverse), bool(undirected))


def definition_in(options: Any) -> Definition:
    """From the options of `view`, and `as_of` for the arguments of that, as a command or a request has them."""
    plain = {"where": None, "weight": None, "reverse": False, "undirected": False}
    if not isinstance(options, dict) or options.keys() - {*plain, "as_of"}:
        raise InputError(f"A view is given by the names {', '.join(plain)} and as_of, not by {options!r}.")
    definition = definition_of(*(options.get(name, default) for name, default in plain.items()))
    match options.get("as_of"):
        case None:
            return definition
        case [when, start, end]:
            return Definition((AsOf(when, start, end),)).then(definition)
    raise InputError(f"as_of must be a moment, a start column and an end column, not {options['as_of']!r}.")


def _filters(where: Any) -> tuple[Filter, ...]:
    if where is None:
        return ()
    if isinstance(where, str):
        return (where,)
    if not isinstance(where, Mapping):
        raise InputError(
            argument("where")
            + f" must be a dict from columns to values or a SQL condition, not {type(where).__name__}."
        )
    return tuple(OneOf(name, values_in(wanted)) for name, wanted in where.items())
