"""A watched list of cycles. A new cycle passes through a row that was written, and so did a lost one."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np

from reachdb.engine.arrays import Ints, packed
from reachdb.engine.cycles.transfers import Choice, Transfers
from reachdb.engine.rows import index_pairs, rows_of_pairs
from reachdb.engine.standing import rings
from reachdb.live.state import GraphState
from reachdb.model.keys import Node
from reachdb.queries.context import Context
from reachdb.queries.cycle_query import conditions_of, lengths_of, with_ratios
from reachdb.queries.cycle_rows import times_and_deadlines, times_of
from reachdb.settings import settings
from reachdb.standing.answers import Listed, Step, Subscription
from reachdb.standing.question import Items, Question

Cycle = tuple[Node, ...]


class Rings(Listed):
    def __init__(self, question: Question, state: GraphState, items: Items) -> None:
        super().__init__(question, {})
        self._given = given = question.given
        self._lengths = lengths_of(given.get("min_length", 1), given["max_length"])
        filters = {name: given[name] for name in given.keys() - {"min_length", "max_length", "through"}}
        self._conditions = conditions_of(state, filters)  # type: ignore[arg-type]
        self._by_pair: dict[tuple[Node, Node], set[Cycle]] = {}
        self._write(list(items), [])

    def step(self, subscription: Subscription, state: GraphState, written: Ints) -> Step | None:
        """Given the distinct rows that were written."""
        store, keys = state.replica.rows, state.replica.keys
        state.replica.network.counters["watches_repaired"] += 1
        doubted: set[Cycle] = set()
        if by_pair := self._by_pair:
            pairs = zip(keys.keys_of(store.source[written]), keys.keys_of(store.target[written]), strict=True)
            doubted.update(*filter(None, map(by_pair.get, pairs)))
        new = [cycle for cycle in set(self._candidates(state, written)) if cycle not in self._items]
        if not (new or doubted):
            return None
        verdicts = self._qualify(state, [*new, *doubted])
        added = sorted(cycle for cycle, holds in zip(new, verdicts, strict=False) if holds)
        removed = sorted(
            cycle for cycle, holds in zip(doubted, verdicts[len(new) :], strict=True) if not holds
        )
        if not (added or removed):
            return None
        return Step(
            subscription,
            partial(self._write, added, removed),
            lambda: (list(zip(added)), list(zip(removed))),
            len(added) + len(removed),
        )

    def _candidates(self, state: GraphState, written: Ints) -> Iterator[Cycle]:
        """All cycles that these rows are needed for, among some that do not qualify."""
        replica, conditions = state.replica, self._conditions
        store, keys, network = replica.rows, replica.keys, replica.network
        written = written[store.weight[written] >= conditions.min_weight]
        times = state.column(conditions.time.name).values if conditions.time else None
        if times is None or times.dtype == object:
            written = written[
                np.unique(packed(store.source[written], store.target[written]), return_index=True)[1]
            ]
        index_pairs(store)
        rule = rings.new_rule(self._lengths, conditions.min_weight, times, conditions.window)
        walk = rings.walk_of(network, self._lengths[-1])
        while len(written):
            if done := rings.search(network.graph, store, rule, walk, written, settings.cycle_work_of_a_step):
                nodes = keys.keys_of(walk.found[: walk.filled])
                for start, end in pairwise([0, *walk.ends[: walk.cycles].tolist()]):
                    least = nodes.index(min(nodes[start:end]), start)
                    yield (*nodes[least:end], *nodes[start:least])
            else:  # the general search is better at long runs, and can be interrupted
                pair = keys.key_of(store.source.item(written[0])), keys.key_of(store.target.item(written[0]))
                options: dict[str, Any] = self._given | {"through": pair}
                yield from map(tuple, Context(state).simple_cycles(**options))
            written = written[done or 1 :]

    def _qualify(self, state: GraphState, cycles: list[Cycle]) -> list[bool]:
        replica, conditions = state.replica, self._conditions
        store, keys = replica.rows, replica.keys
        ends = np.fromiter(map(len, cycles), np.int32, len(cycles)).cumsum(dtype=np.int32)
        sources = keys.find_all(keys.column(list(chain.from_iterable(cycles)), "nodes"))
        targets = np.empty_like(sources)
        targets[:-1] = sources[1:]
        targets[ends - 1] = sources[np.append(0, ends[:-1])]
        rows, counts = rows_of_pairs(store, sources, targets)
        slots, weights = np.arange(len(counts)).repeat(counts), store.weight[rows]
        times, usable = times_of(state, conditions.time, rows)
        kept = np.flatnonzero(usable & (weights >= conditions.min_weight))
        kept = kept[np.lexsort((weights[kept], times[kept], slots[kept]))]
        time, deadline = times_and_deadlines(times[kept], conditions.window)
        transfers = Transfers(
            first=slots[kept].searchsorted(np.arange(len(counts) + 1)).astype(np.int32),
            weight=weights[kept],
            time=time,
            deadline=deadline,
            timed=conditions.time is not None,
        )
        places, chosen = np.zeros((2, self._lengths[-1]), np.int32)
        choice = Choice(slots=places, chosen=chosen, failed=np.zeros(len(kept), np.int64))
        verdicts = np.empty(len(cycles), np.bool_)
        rings.qualify(with_ratios(transfers, conditions), choice, ends, verdicts)
        return verdicts.tolist()

    def _write(self, added: list[Cycle], removed: list[Cycle]) -> None:
        by_pair = self._by_pair
        for cycle in removed:
            self._items.pop(cycle, None)
            for pair in pairwise((*cycle, cycle[0])):
                if cycles := by_pair.get(pair):
                    cycles.discard(cycle)
                    if not cycles:
                        del by_pair[pair]
        for cycle in added:
            self._items[cycle] = None
            for pair in pairwise((*cycle, cycle[0])):
                by_pair.setdefault(pair, set()).add(cycle)
