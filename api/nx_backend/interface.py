"""The `networkx.backends` entry point: the functions, the conversions, and which calls are declined."""

import inspect
import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from reachdb.graph.view import View
from reachdb.nx_backend.graphs import Converted, is_view
from reachdb.nx_backend.info import FUNCTIONS
from reachdb.queries.cycle_query import MAX_LENGTH

_FEWEST_NODES = 1000  # on fewer, networkx has answered before a conversion is done

Arguments = dict[str, Any]
Objection = Callable[[Arguments], str | None]


def _weight(given: Arguments) -> str | None:
    weight = given["weight"]
    if callable(weight):
        return "the weight is a function"
    if weight is None and given.get("default_weight", 1) != 1:
        return "all edges have a default weight other than 1"
    return None


def _bound(given: Arguments) -> str | None:
    bound = given.get("cutoff", given.get("distance"))
    if "cutoff" in given and bound is None:
        return None
    return (
        None
        if isinstance(bound, int | float | np.integer) and bound > -math.inf
        else "the bound is no ordinary number"
    )


def _bounded_cycles(given: Arguments) -> str | None:
    bound, graph = given["length_bound"], given["G"]
    if not isinstance(bound, int | np.integer) or bound > MAX_LENGTH:
        return f"reachdb lists cycles of a bounded length, up to {MAX_LENGTH:,}"
    return None if graph.is_directed() else "the graph is undirected"


def _both_ends(given: Arguments) -> str | None:
    return (
        "the source or the target is missing" if given["source"] is None or given["target"] is None else None
    )


def _target_alone(given: Arguments) -> str | None:
    return (
        "there is a target but no source" if given["source"] is None and given["target"] is not None else None
    )


def _own_order(given: Arguments) -> str | None:
    return None if given["topo_order"] is None else "an order is given"


def _multigraph(given: Arguments) -> str | None:
    return "networkx repeats a path for each parallel edge" if given["G"].is_multigraph() else None


_BY_PARAMETER: dict[str, Objection] = {
    "weight": _weight,
    "cutoff": _bound,
    "distance": _bound,
    "length_bound": _bounded_cycles,
    "topo_order": _own_order,
}
_BY_FUNCTION: dict[str, Objection] = {
    "all_simple_paths": _multigraph,
    "dijkstra_path": _both_ends,
    "bellman_ford_path": _both_ends,
    "shortest_path": _both_ends,
    "shortest_path_length": _target_alone,
}


class Backend:
    """networkx looks each function up as an attribute."""

    def __init__(self) -> None:
        self._defaults: dict[str, Arguments] = {}
        self._objections: dict[str, list[Objection]] = {}
        for module, names in FUNCTIONS.items():
            for name in names:
                setattr(self, name, function := getattr(import_module(f"reachdb.nx_backend.{module}"), name))
                parameters = inspect.signature(function).parameters.values()
                defaults = {one.name: None if one.default is one.empty else one.default for one in parameters}
                objections = [
                    _BY_PARAMETER[parameter] for parameter in defaults if parameter in _BY_PARAMETER
                ]
                if name in _BY_FUNCTION:
                    objections.append(_BY_FUNCTION[name])
                self._defaults[name], self._objections[name] = defaults, objections

    def can_run(self, name: str, args: tuple[Any, ...], kwargs: Arguments) -> bool | str:
        """True, or why not. Weights that reachdb cannot hold show only when they are converted."""
        if objections := self._objections[name]:
            given = self._given(name, args, kwargs)
            for objection in objections:
                if reason := objection(given):
                    return reason
        return True

    def should_run(self, name: str, args: tuple[Any, ...], kwargs: Arguments) -> bool | str:
        """Asked only where networkx would convert a graph unbidden, by its `backend_priority`."""
        given = self._given(name, args, kwargs)
        if name in ("shortest_path", "bidirectional_shortest_path") and given.get("weight") is None:
            return "paths of fewest edges mostly tie, and then networkx must search all the same"
        if is_view(given["G"]):
            return "a view of a networkx graph is converted for each call"
        return len(given["G"]) >= _FEWEST_NODES or "the graph is small"

    def _given(self, name: str, args: tuple[Any, ...], kwargs: Arguments) -> Arguments:
        defaults = self._defaults[name]
        return defaults | dict(zip(defaults, args, strict=False)) | kwargs

    def convert_from_nx(self, graph: Any, *_: Any, **__: Any) -> View | Converted:
        return graph if isinstance(graph, View | Converted) else Converted(graph)

    def convert_to_nx(self, result: Any, **_: Any) -> Any:
        if isinstance(result, View):
            return result.to_networkx() if result.is_directed() else result.to_networkx().to_undirected()
        return result.original if isinstance(result, Converted) else result


backend = Backend()
