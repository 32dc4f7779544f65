"""A query that can be watched, with its arguments: how to ask it, and which nodes it depends on."""

import inspect
import zlib
from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from copy import deepcopy
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from reachdb.arguments import finite_number, whole_number
from reachdb.errors import InputError, NodeNotFoundError
from reachdb.live.state import GraphState
from reachdb.model.keys import Node
from reachdb.queries.avoiding import is_several
from reachdb.queries.context import Context
from reachdb.queries.cycle_query import check_filter_names
from reachdb.queries.look_through import threshold_of
from reachdb.queries.path_base import bound_of
from reachdb.standing.delta import Row

Items = dict[Any, Any]  # an answer: by node or cycle its value or None, or one value under the key None

_LONGEST_NAME = 200


class Kind(NamedTuple):
    shape: Literal["nodes", "values", "value", "cycles"]
    start: str | None = None  # the argument whose nodes reach all that matters
    end: str | None = None  # the one whose nodes all that matters reaches


KINDS = {
    "descendants": Kind("nodes", start="n"),
    "ancestors": Kind("nodes", end="n"),
    "distances_from": Kind("values", start="u"),
    "look_through": Kind("values", start="u"),
    "owners": Kind("values", end="v"),
    "has_path": Kind("value", "u", "v"),
    "distance": Kind("value", "u", "v"),
    "simple_cycles": Kind("cycles"),
}
_SEVERAL = "n", "avoid", "stop_at"
_NODES = "u", "v", "via", *_SEVERAL
_NUMBERS: dict[str, Callable[[Any], object]] = {
    "max_hops": lambda value: value is None or whole_number(value, "max_hops"),
    "amount": lambda value: finite_number(value, "amount"),
    "cutoff": bound_of,
    "threshold": threshold_of,
}


class Question:
    def __init__(self, query: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> None:
        if not isinstance(query, str) or query not in KINDS:
            raise InputError(f"{query!r} cannot be watched. Name one of {', '.join(KINDS)}.")
        self.query, self.kind = query, KINDS[query]
        signature = _signature(query)
        try:
            bound = signature.bind(None, *arguments, **options).arguments
        except TypeError as error:
            raise InputError(f"{query} cannot take these arguments: {error}.") from None
        del bound["self"]
        filters = bound.pop("filters", {})
        check_filter_names(filters)
        self.given = {name: _kept(name, value) for name, value in (bound | filters).items()}
        self.is_sum = query in ("look_through", "owners")
        self.is_weighted = query not in ("descendants", "ancestors", "has_path") and bool(
            self.given.get("weighted", True)
        )
        self.starts, self.ends = self.nodes_of(self.kind.start), self.nodes_of(self.kind.end)
        through = self.given.get("through")
        if isinstance(through, tuple | list):
            self.starts, self.ends = list(through[:1]), list(through[1:2])
        elif through is not None and not isinstance(through, Mapping):
            self.starts = self.ends = [through]

    @property
    def title(self) -> str:
        """The call, in a form that is the same in every run."""
        first = 2 if self.kind.shape == "value" else 1
        parts = [
            f"{name}=" * (at >= first) + repr(value) for at, (name, value) in enumerate(self.given.items())
        ]
        text = f"{self.query}({', '.join(parts)})"
        return (
            text
            if len(text) <= _LONGEST_NAME
            else f"{text[:_LONGEST_NAME]}... {zlib.crc32(text.encode()):08x})"
        )

    @property
    def nodes(self) -> list[Node]:
        """All that it names. Without one of them it has no answer."""
        through = self.starts + self.ends if self.kind.shape == "cycles" else []
        return through + [node for name in _NODES if name in self.given for node in self.nodes_of(name)]

    def nodes_of(self, name: str | None) -> list[Node]:
        value = self.given.get(name) if name else None
        return [] if value is None else value if type(value) is list else [value]

    def check(self, state: GraphState) -> None:
        """Raise for a bad argument. The query itself may stop at a missing node before it has seen them all."""
        for name, value in self.given.items():
            if name in _NUMBERS:
                _NUMBERS[name](value)
        for node in self.nodes:
            with suppress(NodeNotFoundError):
                state.replica.keys.id_of(node)

    def ask(self, state: GraphState) -> Items:
        answer = getattr(Context(state), self.query)(**self.given)
        match self.kind.shape:
            case "values":
                return answer
            case "value":
                return {None: answer}
            case "cycles":
                return dict.fromkeys(map(tuple, answer))
        return dict.fromkeys(answer)

    def row(self, item: Any, value: Any) -> Row:
        shape = self.kind.shape
        return (item, value) if shape == "values" else (value,) if shape == "value" else (item,)


@cache
def _signature(query: str) -> inspect.Signature:
    return inspect.signature(getattr(Context, query))


def _kept(name: str, value: Any) -> Any:
    """An argument in a form that can be used again, and that its owner cannot change."""
    if isinstance(value, np.generic):
        return value.item()
    if name not in _SEVERAL or not is_several(value):
        return deepcopy(value) if name == "through" else value
    if isinstance(value, pa.Array | pa.ChunkedArray):
        return value.to_pylist()
    nodes = [node.item() if isinstance(node, np.generic) else node for node in value]
    return sorted(nodes, key=repr) if isinstance(value, Set) else nodes
