"""Check a report's JSON arguments against its parameters, and turn typed text into keys and durations."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any

from reachdb.errors import InputError, NodeNotFoundError, argument
from reachdb.model.keys import Node
from reachdb.queries.context import Context
from reachdb.queries.cycle_query import time_column
from reachdb.queries.registry import Parameter
from reachdb.storage.catalog import DEFAULT_COLUMNS
from reachdb.storage.database import quote

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")  # 007 and +7 are text

_UNITS = ("seconds", "minutes", "hours", "days", "weeks")
_DURATION = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+)")
_TYPES: dict[str, type] = {"flag": bool, "number": float, "whole": int, "text": str, "span": str, "node": str}


def converted(
    graph: Context,
    parameters: Iterable[Parameter],
    arguments: dict[str, Any],
    key_of: Callable[[str], Node] | None = None,
) -> dict[str, Any]:
    """The arguments as Python takes them, under its names. An option that is null is left out.

    `key_of` reads a node, where the graph's present type of keys is not the one to go by.
    """
    key_of = key_of or partial(_node, graph)
    taken = {parameter.outer_name: parameter for parameter in parameters}
    if unknown := arguments.keys() - taken.keys():
        raise InputError(
            f"This report has no argument {min(unknown)!r}. It takes {', '.join(taken) or 'none'}."
        )
    if missing := [name for name, one in taken.items() if one.required and name not in arguments]:
        raise InputError(f"This report needs the argument {min(missing)!r}.")
    given: dict[str, Any] = {}
    for name, parameter in taken.items():
        value = arguments.get(name)
        if value is None and parameter.kind == "sources":
            given[parameter.name] = None  # all nodes
        elif value is not None or parameter.required:
            value = _value(key_of, name, value, parameter.kind)
            if parameter.kind == "row" and isinstance(edge := given.get(parameter.name), list):
                value = (*edge, value)
            elif parameter.kind == "span":
                value = span_of(graph, given.get("time"), value)
            given[parameter.name] = not value if parameter.negated else value
    return given


def _value(key_of: Callable[[str], Node], name: str, value: Any, kind: str) -> Any:
    wanted = _TYPES.get(kind)
    if kind == "row" and isinstance(value, list | tuple):
        if not all(isinstance(item, str) and "=" in item for item in value):
            raise InputError(f"A row is named by COLUMN=VALUE, such as id=7, not by {list(value)!r}.")
        return dict(item.split("=", 1) for item in value)
    if wanted is None and isinstance(value, list | tuple):
        return [_value(key_of, name, item, "node") for item in value]
    if kind in ("node", "nodes") and isinstance(value, str):
        return key_of(value) if kind == "node" else [key_of(value)]
    if type(value) is wanted or (wanted is float and type(value) is int):
        return value
    expected = "a list" if wanted is None else "text" if wanted is str else wanted.__name__
    raise InputError(f"The argument {name!r} must be {expected}, not {value!r}.")


def _node(graph: Context, text: str) -> Node:
    key_type = graph.state.table.key_type
    if key_type == "integer" and not PLAIN_INTEGER.fullmatch(text):
        reason = "whose keys are integers" if len(graph) else "which is empty"
        raise NodeNotFoundError(f"Node {text!r} is not in the graph, {reason}.")
    return graph.state.replica.keys.checked(int(text) if key_type == "integer" else text)


def span_of(graph: Context, time: str | None, text: str) -> timedelta | float:
    """A duration where the column holds dates, and else a number."""
    if time is None:
        raise InputError(
            "A window needs times. Name their column of the edge table with " + argument("time") + "."
        )
    with graph.state.lock.held():
        column = time_column(graph.state, time)
    with suppress(ValueError, OverflowError):
        if not column.per_second:
            return int(text) if PLAIN_INTEGER.fullmatch(text) else float(text)
        if found := _DURATION.fullmatch(text):
            (unit,) = (unit for unit in _UNITS if unit.startswith(found[2]))
            return timedelta(**{unit: float(found[1])})
    held = "dates or timestamps" if column.per_second else "plain numbers"
    needed = (
        "a duration such as 45s, 90m, 36h, 7d or 2w" if column.per_second else "a number in the same unit"
    )
    raise InputError(
        f'Column "{column.name}" holds {held}, so ' + argument("window") + f" must be {needed}, not {text!r}."
    )


def check_graph(graph: Context, table: Any, columns: Any) -> None:
    """Raise unless the graph is that of this table and these columns, where they are given."""
    own = graph.state.table
    if table is not None and quote(str(table)).lower() != own.title.lower():
        raise InputError(
            f"The open graph is that of table {own.title}, not {quote(str(table))}. Pass --table."
        )
    if (
        columns not in (None, list(DEFAULT_COLUMNS))
        and str(columns).lower() != str(list(own.columns)).lower()
    ):
        names = ", ".join(quote(name) for name in own.columns if name)
        raise InputError(f"The open graph is that of the columns {names}. It cannot answer for others.")
