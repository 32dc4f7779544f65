"""Check a report's JSON arguments against its annotations, and turn typed text into keys."""

import inspect
import re
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any, NewType, Union, get_args, get_origin, get_type_hints

from reachdb.errors import InputError, NodeNotFoundError
from reachdb.model.keys import Node
from reachdb.queries.context import Context
from reachdb.storage.catalog import DEFAULT_COLUMNS
from reachdb.storage.database import quote

Key = NewType("Key", object)  # marks an argument that arrives as text and is used as a node

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")  # 007 and +7 are text


def converted(graph: Context, report: Callable[..., Any], arguments: dict[str, Any]) -> dict[str, Any]:
    hints, required = _parameters(report)
    if unknown := arguments.keys() - hints.keys():
        raise InputError(
            f"This report has no argument {min(unknown)!r}. It takes {', '.join(hints) or 'none'}."
        )
    if missing := required - arguments.keys():
        raise InputError(f"This report needs the argument {min(missing)!r}.")
    return {name: _value(graph, name, value, hints[name]) for name, value in arguments.items()}


def _parameters(report: Callable[..., Any]) -> tuple[dict[str, Any], set[str]]:
    """The type of each parameter after the graph, and which have no default."""
    annotations, hints, required = get_type_hints(report), {}, set()
    for name, parameter in list(inspect.signature(report).parameters.items())[1:]:
        if parameter.kind is parameter.VAR_KEYWORD:
            (shared,) = get_args(annotations[name])  # Unpack[a TypedDict]
            hints.update(get_type_hints(shared))
            required.update(shared.__required_keys__)
        else:
            hints[name] = annotations[name]
            if parameter.default is parameter.empty:
                required.add(name)
    return hints, required


def _value(graph: Context, name: str, value: Any, hint: Any) -> Any:
    if get_origin(hint) in (Union, UnionType):
        (inner,) = set(get_args(hint)) - {NoneType}
        return None if value is None else _value(graph, name, value, inner)
    if get_origin(hint) and isinstance(value, list | tuple):
        return [_value(graph, name, item, get_args(hint)[0]) for item in value]
    if hint is Key and isinstance(value, str):
        return _node(graph, value)
    if type(value) is hint or (hint is float and type(value) is int):
        return value
    expected = "a list" if get_origin(hint) else "text" if hint in (Key, str) else hint.__name__
    raise InputError(f"The argument {name!r} must be {expected}, not {value!r}.")


def _node(graph: Context, text: str) -> Node:
    key_type = graph.state.table.key_type
    if key_type == "integer" and not PLAIN_INTEGER.fullmatch(text):
        reason = "whose keys are integers" if len(graph) else "which is empty"
        raise NodeNotFoundError(f"Node {text!r} is not in the graph, {reason}.")
    return graph.state.replica.keys.checked(int(text) if key_type == "integer" else text)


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
