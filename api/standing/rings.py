"""A watched list of cycles. A new cycle passes through a row that was written, and so did a lost one."""

import math
from functools import partial
from itertools import accumulate, chain, compress, pairwise
from operator import not_
from typing import Any

import numpy as np

from reachdb.engine.arrays import Ints, grown, packed
from reachdb.engine.cycles.transfers import NO_TIMES
from reachdb.engine.rows import index_pairs, present
from reachdb.engine.standing import rings
from reachdb.engine.standing.rule import LAST_TICK, Candidates, Rule, new_candidates, qualify, witnesses
from reachdb.live.state import GraphState
from reachdb.model.keys import Node
from reachdb.model.replica import Replica
from reachdb.queries.context import Context
from reachdb.queries.cycle_query import conditions_of, lengths_of, with_ratios
from reachdb.queries.cycle_rows import times_of
from reachdb.settings import settings
from reachdb.standing.answers import Listed, Step, Subscription
from reachdb.standing.question import Items, Question
from reachdb.storage.columns import INFINITE

Cycle = tuple[Node, ...]


class Rings(Listed):
    def __init__(self, question: Question, state: GraphState, items: Items) -> None:
        super().__init__(question, {})
        self._given = given = question.given
        self._lengths = lengths_of(given.get("min_length", 1), given["max_length"])
        filters = {name: given[name] for name in given.keys() - {"min_length", "max_length", "through"}}
        self._conditions = conditions = conditions_of(state, filters)  # type: ignore[arg-type]
        self._rule = Rule(
            min_length=self._lengths[0],
            max_length=self._lengths[-1],
            min_weight=conditions.min_weight,
            timed=conditions.time is not None,
            ticks=NO_TIMES,
            reals=np.empty(0),
            has_time=np.empty(0, np.bool_),
            infinite_ticks=INFINITE if conditions.time and conditions.time.per_second else 0,
            window_ticks=int(min(conditions.window, LAST_TICK)),
            window_real=conditions.window,
            is_witness=np.empty(0, np.bool_),
        )
        self._candidates = self._new_candidates(4 * self._lengths[-1])
        self._by_pair: dict[tuple[Node, Node], set[Cycle]] = {}
        self._follow_rows(state, present(state.replica.rows))
        self._qualify(state.replica, list(items))  # which marks their witnesses
        self._write(list(items), [], [])

    def step(
        self, subscription: Subscription, state: GraphState, written: Ints, walker: rings.Walker
    ) -> Step | None:
        """Given the rows that were written."""
        replica = state.replica
        replica.network.counters["watches_repaired"] += 1
        doubted, gone = self._doubted(state, written)
        new = [cycle for cycle in self._through(state, written, walker) if cycle not in self._items]
        if not (new or doubted or gone):
            return None
        verdicts = self._qualify(replica, [*new, *doubted])
        added = sorted(compress(new, verdicts))
        removed = sorted(compress(doubted, map(not_, verdicts[len(new) :])))
        size = len(added) + len(removed)
        rows = (lambda: (list(zip(added)), list(zip(removed)))) if size else None
        return Step(subscription, partial(self._write, added, removed, gone), rows, size)

    def renew_witnesses(self, state: GraphState, written: Ints) -> None:
        """After writes that were undone: a view gives other numbers to the rows that come back."""
        self._qualify(state.replica, list(self._doubted(state, written)[0]))

    def _doubted(self, state: GraphState, written: Ints) -> tuple[set[Cycle], list[int]]:
        """The cycles that may have a witness among these rows, and the witnesses that no longer exist."""
        store, keys, suspects = state.replica.rows, state.replica.keys, np.empty_like(written)
        self._follow_rows(state, written)
        doubted: set[Cycle] = set()
        gone = []
        for row in suspects[: witnesses.unchecked(self._rule, written, suspects)].tolist():
            pair = keys.key_of(store.source.item(row)), keys.key_of(store.target.item(row))
            doubted.update(self._by_pair.get(pair, ()))
            if math.isnan(store.weight.item(row)):
                gone.append(row)
        return doubted, gone

    def _follow_rows(self, state: GraphState, written: Ints) -> None:
        """Have the rule's arrays fit the rows."""
        rule, column, store = self._rule, self._conditions.time, state.replica.rows
        index_pairs(store)
        if len(rule.is_witness) < len(store.source):
            rule.is_witness = grown(rule.is_witness, len(store.source))
        if column is None:
            return
        values = state.column(column.name)
        times, kept = values.values, rule.reals if len(rule.reals) else rule.ticks
        if times.dtype == object:  # decimals are text, so the rule has a copy as numbers
            written = written[~np.isnan(store.weight[written])]
            numbers = times_of(state, column, written)[0]
            times = kept if len(kept) >= len(times) else grown(kept.astype(numbers.dtype), len(times))
            times[written] = numbers
        if times is not kept:
            setattr(rule, "reals" if times.dtype.kind == "f" else "ticks", times)
        if values.valid is not rule.has_time:
            rule.has_time = values.valid

    def _through(self, state: GraphState, written: Ints, walker: rings.Walker) -> set[Cycle]:
        """All cycles that these rows are needed for, among some that do not qualify."""
        replica, rule = state.replica, self._rule
        found: set[Cycle] = set()
        store, keys, network = replica.rows, replica.keys, replica.network
        if not rule.timed and len(written) > 1:  # then a search is for all rows of a pair
            written = written[store.weight[written] >= rule.min_weight]
            pairs = packed(store.source[written], store.target[written])
            written = written[np.unique(pairs, return_index=True)[1]]
        walk, work = walker.walk(network.graph, self._lengths[-1]), settings.cycle_work_of_a_step
        while len(written):
            done = rings.search.unchecked(network.graph, store, rule, walk, written, work)
            if not done:  # the general search is better at long runs, and can be interrupted
                pair = keys.key_of(store.source.item(written[0])), keys.key_of(store.target.item(written[0]))
                options: dict[str, Any] = self._given | {"through": pair}
                found.update(map(tuple, Context(state).simple_cycles(**options)))
            elif walk.cycles:
                nodes = keys.keys_of(walk.found[: walk.filled])
                for start, end in pairwise([0, *walk.ends[: walk.cycles].tolist()]):
                    least = nodes.index(min(nodes[start:end]), start)
                    found.add((*nodes[least:end], *nodes[start:least]))
            written = written[done or 1 :]
        return found

    def _qualify(self, replica: Replica, cycles: list[Cycle]) -> list[bool]:
        nodes = np.fromiter(map(replica.keys.find, chain.from_iterable(cycles)), np.int32)
        ends, verdicts = np.fromiter(accumulate(map(len, cycles)), np.int32), np.empty(len(cycles), np.bool_)
        while not qualify.unchecked(replica.rows, self._rule, self._candidates, nodes, ends, verdicts):
            self._candidates = self._new_candidates(8 * len(self._candidates.row))
        return verdicts.tolist()

    def _new_candidates(self, rows: int) -> Candidates:
        candidates = new_candidates(self._lengths[-1], rows)
        with_ratios(candidates.transfers, self._conditions).timed = self._rule.timed
        return candidates

    def _write(self, added: list[Cycle], removed: list[Cycle], gone: list[int]) -> None:
        """`gone` are the witnesses that have been removed."""
        by_pair = self._by_pair
        for row in gone:
            self._rule.is_witness[row] = False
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
