"""networkx's functions through the reachdb backend, against networkx as it runs with no backend installed."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import networkx as nx

from benchmarks import graphs, harness
from benchmarks.harness import Skipped, by_turns, faster, networkx_alone, note, seconds, timed, within
from reachdb.nx_backend.interface import backend


class Forms:
    """One graph as networkx and as reachdb hold it."""

    def __init__(self, name: str) -> None:
        if "reachdb" not in nx.config.backends:
            raise Skipped("networkx does not know the reachdb backend: run `make install`")
        self.name, self.edges = name, graphs.public(name)
        self.theirs, self.ours = graphs.in_networkx(self.edges), graphs.in_reachdb(self.edges)

    def pairs(self, count: int, joined: bool = False) -> list[tuple[int, int]]:
        sources, targets = graphs.uniform_pairs(self.edges, 100 * count if joined else count)
        kept = self.ours.has_paths(sources, targets) if joined else slice(None)
        return list(zip(sources[kept].tolist(), targets[kept].tolist(), strict=True))[:count]

    def race(
        self,
        work: str,
        name: str,
        cases: list[Any],
        digest: Callable[[Any], Any] = list,
        at_least: float | None = None,
    ) -> None:
        """The time of one call, once the graph is converted and the index has met these cases."""
        function = getattr(nx, name)

        def alone() -> list[Any]:
            with networkx_alone():
                return _answers(function, self.theirs, cases)

        converted = partial(_answers, partial(function, backend="reachdb"), self.theirs, cases)
        (theirs, expected), *ours = by_turns(
            alone, converted, partial(_answers, function, self.ours, cases), rounds=3
        )
        for form, (time, found) in zip(("a converted graph", "a reachdb graph"), ours, strict=True):
            assert digest(found) == digest(expected), f"{work} disagrees on {form}"
            faster(
                f"{work}, {self.name}, {form}", time / len(cases), "networkx", theirs / len(cases), at_least
            )


def _answers(function: Callable[..., Any], graph: Any, cases: list[Any]) -> list[Any]:
    found = [function(graph, *case) for case in cases]
    return list(map(list, found)) if isinstance(found[0], Iterator) else found


def _no_answer(*_: Any) -> bool:
    return False


def firefox() -> None:
    forms = Forms("Firefox")
    pairs = forms.pairs(10_000)
    nx.has_path(nx.path_graph(3, nx.DiGraph), 0, 2, backend="reachdb")  # loads the kernels
    note(
        "The first call on Firefox, which converts it",
        seconds(timed(partial(nx.has_path, forms.theirs, *pairs[0], backend="reachdb"), 1)[0]),
    )
    forms.race("`has_path`, random pairs", "has_path", pairs, at_least=5)
    with mock.patch.object(backend, "has_path", _no_answer):
        idle = timed(partial(_answers, partial(nx.has_path, backend="reachdb"), forms.theirs, pairs))[0]
    note("networkx's own part of a call on a converted graph", seconds(idle / len(pairs)))
    forms.race("`has_path`, joined pairs", "has_path", forms.pairs(1000, joined=True), at_least=5)
    forms.race("`descendants`", "descendants", [pair[:1] for pair in pairs[:50]])
    forms.race(
        "`shortest_path`", "shortest_path", forms.pairs(500, joined=True), lambda paths: list(map(len, paths))
    )
    forms.race(
        "`strongly_connected_components`",
        "strongly_connected_components",
        [()],
        lambda found: set(map(frozenset, *found)),
    )


def roads() -> None:
    forms = Forms("New York roads")
    cases = [(*pair, "weight") for pair in forms.pairs(3)]
    forms.race("`shortest_path_length`", "shortest_path_length", cases)
    forms.race(
        "`shortest_path`",
        "shortest_path",
        cases,
        lambda paths: [nx.path_weight(forms.theirs, path, "weight") for path in paths],
    )


def dispatch() -> None:
    """What an installed backend, ours or any other, adds to a call that stays with networkx."""
    graph, cases = nx.path_graph(3), [(0, 2)] * 10_000
    with networkx_alone():
        alone = timed(partial(_answers, nx.bidirectional_shortest_path, graph, cases))[0]
    installed = timed(partial(_answers, nx.bidirectional_shortest_path, graph, cases))[0]
    within("A tiny call that stays with networkx", installed / len(cases), "no backend", alone / len(cases))


if __name__ == "__main__":
    nx.config.warnings_to_ignore.add("cache")
    harness.run(firefox, roads, dispatch, backends=True)
