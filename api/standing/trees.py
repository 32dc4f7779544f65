"""Answers that are the nodes within reach of some sources, kept as trees of distances and repaired in place."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from reachdb.engine.arrays import Floats, Ints
from reachdb.engine.network import Network, as_bitmap
from reachdb.engine.standing import concern
from reachdb.engine.standing import tree as trees
from reachdb.engine.standing.tree import AVOIDED, Entries
from reachdb.model.keys import Keys
from reachdb.model.nodeset import NodeSet
from reachdb.model.replica import Replica
from reachdb.queries.avoiding import avoided_ids, ids_among
from reachdb.queries.path_base import as_distances, bound_of
from reachdb.settings import settings
from reachdb.standing.answers import Answer, Step, Subscription
from reachdb.standing.delta import Rows
from reachdb.standing.question import Items, Question

_FEW_PAIRS = 16  # which a tree looks at sooner than they are picked out for it


def fits_a_tree(question: Question, network: Network) -> bool:
    if question.query == "distances_from":
        negatives = question.is_weighted and network.graph.edges.negative_pairs
        return not negatives and bound_of(question.given.get("cutoff")) >= 0
    return question.kind.shape == "nodes"


class TreeAnswer(Answer):
    def __init__(self, question: Question, replica: Replica, reported: Items) -> None:
        """`reported` is the answer, which has been asked for, and so the arguments are good."""
        keys, network, given = replica.keys, replica.network, question.given
        self.keys = keys  # whose ids the tree has
        self.has_values = question.kind.shape == "values"
        sources = ids_among(keys, question.starts + question.ends, "n")
        avoided = np.unique(avoided_ids(keys, given.get("avoid")))
        hops = given.get("max_hops")
        cutoff = bound_of(given.get("cutoff")) if hops is None else min(hops, 2**31)
        never = np.full(len(avoided), AVOIDED)
        self.tree = tree = trees.new_tree(
            Entries(avoided, never, never),
            network.capacity,
            question.kind.end is None,
            question.is_weighted,
            cutoff,
            sources.item(0) if question.is_weighted else -1,
        )
        found, size = (
            network.scratch.forward,
            trees.search(tree, network.graph.edges, network.scratch, sources),
        )
        ids = found.queue[:size]
        distance = told = found.value[ids]
        if question.is_weighted:
            told = np.fromiter(map(reported.__getitem__, keys.keys_of(ids)), np.float64, size)
        trees.make_room(tree, size, size, network.capacity)
        trees.write(tree, ids, distance, told)

    def items(self) -> Items:
        return self.value() if self.has_values else dict.fromkeys(self.value())

    def value(self) -> Any:
        ids, _, reported = trees.entries_of(self.tree)
        if not self.has_values:
            return NodeSet(as_bitmap(ids[reported > 0]), self.keys)
        order = np.argsort(reported, kind="stable")[np.count_nonzero(reported == AVOIDED) :]
        return as_distances(self.keys, ids[order], reported[order], self.tree.weighted)

    def rows(self, nodes: np.ndarray, before: Floats, after: Floats) -> Rows:
        if not self.has_values:
            return list(zip(nodes[before == math.inf].tolist())), list(zip(nodes[after == math.inf].tolist()))
        changed, kind = before != after, float if self.tree.weighted else int
        added, removed = (
            list(zip(nodes[some].tolist(), values[some].astype(kind).tolist(), strict=True))
            for values in (after, before)
            for some in [changed & (values < math.inf)]
        )
        return added, removed


class Forest:
    """Trees that run one way, with the inverted map from ids to those of them that are not dense.

    The map has an entry for each place of such a tree. It may have more, and is made anew when most are stale.
    """

    def __init__(self, forward: bool, keys: Keys) -> None:
        self._forward, self._keys = forward, keys
        self._numbers = count()
        self._members: dict[int, tuple[Subscription, TreeAnswer]] = {}  # by their numbers
        self._number_of: dict[Subscription, int] = {}
        self._dense: set[int] = set()
        self._holders = concern.new_holders()
        self._stale = 0
        self.lost: set[Subscription] = set()  # whose nodes have no ids any more, so they must be asked again

    def add(self, subscription: Subscription, answer: TreeAnswer, network: Network) -> None:
        self.follow_ids(answer.keys, network)
        number = self._number_of[subscription] = next(self._numbers) % 2**31
        self._members[number] = subscription, answer
        self._enter(number, network.capacity)

    def discard(self, subscription: Subscription) -> None:
        self.lost.discard(subscription)
        if (number := self._number_of.pop(subscription, None)) is not None:
            self._dense.discard(number)
            self._stale += self._members.pop(number)[1].tree.used

    def follow_ids(self, keys: Keys, network: Network) -> None:
        """Have the trees hold the ids of these keys."""
        if keys is not self._keys:
            new_ids = _translation(self._keys, keys) if self._members else None
            for subscription, answer in list(self._members.values()):
                if answer.keys is not keys and not _translate(answer, new_ids, keys, network.capacity):
                    self.discard(subscription)
                    self.lost.add(subscription)
        elif self._stale <= settings.stale_entries or 2 * self._stale < self._holders.used:
            return
        self._keys, self._holders, self._stale = keys, concern.new_holders(), 0
        self._dense.clear()
        for number in self._members:
            self._enter(number, network.capacity)

    def steps(
        self, network: Network, sources: Ints, targets: Ints, skipped: set[Subscription]
    ) -> Iterator[Step]:
        """For the trees that hold the near end of one of these pairs."""
        edges, scratch, many = network.graph.edges, network.scratch, len(sources) > _FEW_PAIRS
        concerned = concern.holders_of(self._holders, sources if self._forward else targets)
        for number in self._dense:
            concerned[number] = []
        for number, places in concerned.items():
            subscription, answer = self._members.get(number) or (None, None)
            if subscription is None or answer is None or subscription in skipped:
                continue
            ends = (sources[places], targets[places]) if many and places else (sources, targets)
            if (size := trees.repair.unchecked(answer.tree, edges, scratch, *ends)) >= 0:
                network.counters["watches_repaired"] += 1
            if size > 0:
                ids, values = np.empty(size, np.int32), np.empty((3, size))
                distance, before, after = values[0], values[1], values[2]
                placeless, changed, moved = trees.collect.unchecked(
                    answer.tree, scratch.forward, ids, distance, before, after
                )
                take = partial(self._write, number, ids, distance, after, placeless, network.capacity)
                if news := changed if answer.has_values else moved:
                    rows = partial(answer.rows, answer.keys.array_of(ids), before, after)
                    yield Step(subscription, take, rows, max(2 * news, size))
                else:
                    yield Step(subscription, take)

    def _write(
        self, number: int, ids: Ints, distance: Floats, reported: Floats, placeless: int, capacity: int
    ) -> None:
        tree = self._members[number][1].tree
        if placeless or number in self._dense:
            before = tree.used
            if trees.make_room(tree, placeless, len(ids), capacity):
                self._stale += before
                trees.write(tree, ids, distance, reported)
                self._enter(number, capacity)
                return
            if placeless:
                concern.add_holder(self._holders, number, ids[:placeless], capacity)
        trees.write.unchecked(tree, ids, distance, reported)

    def _enter(self, number: int, capacity: int) -> None:
        tree = self._members[number][1].tree
        if trees.is_dense(tree):
            self._dense.add(number)
        else:
            concern.add_holder(self._holders, number, tree.node[tree.node > 0] - 1, capacity)


def _translation(old: Keys, new: Keys) -> Ints | None:
    """For each old id the new one, or a negative number."""
    return new.find_all(old.column_of(np.arange(old.count))) if type(old) is type(new) else None


def _translate(answer: TreeAnswer, new_ids: Ints | None, keys: Keys, capacity: int) -> bool:
    tree = answer.tree
    entries = trees.entries_of(tree)
    if new_ids is None or (ids := new_ids[entries.ids]).min(initial=0) < 0:
        return False
    trees.refill(tree, entries._replace(ids=ids), 0, capacity)
    tree.root, answer.keys = new_ids.item(tree.root) if tree.weighted else -1, keys
    return True
