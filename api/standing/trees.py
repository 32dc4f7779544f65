"""Answers that are the nodes within reach of some sources, kept as trees of distances and repaired in place."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from reachdb.engine.arrays import Floats, Ints, ids_where
from reachdb.engine.network import Network, as_bitmap
from reachdb.engine.standing import concern
from reachdb.engine.standing import tree as trees
from reachdb.engine.standing.tree import AVOIDED, Entries, Tree
from reachdb.model.keys import Keys
from reachdb.model.nodeset import NodeSet
from reachdb.model.replica import Replica
from reachdb.queries.avoiding import avoided_ids, ids_among
from reachdb.queries.path_base import as_distances, bound_of
from reachdb.settings import settings
from reachdb.standing.answers import Answer, Step, Subscription
from reachdb.standing.delta import Row, Rows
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
        self._keys = [keys, keys]  # by `tree.renamed`, so that ids and keys change in one step
        self.has_values = question.kind.shape == "values"
        sources = ids_among(keys, question.starts + question.ends, "n")
        avoided = np.unique(avoided_ids(keys, given.get("avoid")))
        hops = given.get("max_hops")
        cutoff = bound_of(given.get("cutoff")) if hops is None else min(hops, 2**31)
        never = np.full(len(avoided), AVOIDED)
        root = sources.item(0) if question.is_weighted else -1
        rules = trees.Rules(question.kind.end is None, question.is_weighted, cutoff, root)
        bare = trees.new_tree(rules, Entries(avoided, never, never), network.capacity)
        size, found = (
            trees.search(bare, network.graph.edges, network.scratch, sources),
            network.scratch.forward,
        )
        ids = found.queue[:size]
        distance = told = found.value[ids]
        if question.is_weighted:
            told = np.fromiter(map(reported.__getitem__, keys.keys_of(ids)), np.float64, size)
        entries = Entries(np.append(avoided, ids), np.append(never, distance), np.append(never, told))
        self.tree = trees.new_tree(rules, entries, network.capacity)

    @property
    def keys(self) -> Keys:
        """Whose ids the tree has."""
        return self._keys[self.tree.renamed]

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
        kind = float if self.tree.weighted else int
        added: list[Row] = []
        removed: list[Row] = []
        for node, old, new in zip(nodes.tolist(), before.tolist(), after.tolist(), strict=True):
            if old != new:
                if new < math.inf:
                    added.append((node, kind(new)))
                if old < math.inf:
                    removed.append((node, kind(old)))
        return added, removed

    def follow_ids(self, keys: Keys, new_ids: Ints, spare: Entries, capacity: int) -> bool:
        """Given the id in `keys` for each of its own. False, with nothing done, if one of its nodes has none."""
        tree = self.tree
        self._keys[not tree.renamed] = keys
        if trees.is_dense(tree):
            entries = trees.entries_of(tree)
            if (ids := new_ids[entries.ids]).min(initial=0) < 0:
                return False
            root = new_ids.item(tree.root) if tree.weighted else -1
            rules = trees.rules_of(tree)._replace(root=root, renamed=not tree.renamed)
            self.tree = trees.new_tree(rules, entries._replace(ids=ids), capacity)
        elif not trees.rename.unchecked(tree, new_ids, *spare):
            return False
        self._keys = [keys, keys]
        return True


class Forest:
    """Trees that run one way, with the inverted map from ids to those of them that are not dense.

    The map has an entry for each place of such a tree. It may have more, and is made anew when most are stale.
    """

    def __init__(self, forward: bool, keys: Keys) -> None:
        self._forward = forward
        self._keys: Keys | None = keys  # whose ids the map has; None while it is being made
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
        self._enter(number, answer.tree, network.capacity)

    def discard(self, subscription: Subscription) -> None:
        self.lost.discard(subscription)
        self._forget(subscription)

    def _forget(self, subscription: Subscription) -> None:
        if (number := self._number_of.pop(subscription, None)) is not None:
            self._dense.discard(number)
            self._stale += self._members.pop(number)[1].tree.used

    def follow_ids(self, keys: Keys, network: Network) -> None:
        """Have the trees hold the ids of these keys."""
        if keys is self._keys and self._stale <= max(settings.stale_entries, self._holders.used // 2):
            return
        mapped, self._keys = self._keys, None
        if mapped is not keys and self._members:
            self._translate(mapped, keys, network.capacity)
        self._holders, self._stale = concern.new_holders(), 0
        self._dense.clear()
        for number, (_, answer) in self._members.items():
            self._enter(number, answer.tree, network.capacity)
        self._keys = keys

    def _translate(self, mapped: Keys | None, keys: Keys, capacity: int) -> None:
        """`mapped` are the keys of the inverted map, which tells what ids are in use."""
        translations: dict[Keys, Ints] = {}
        if mapped is not None and not self._dense:
            translations[mapped] = _translation(mapped, keys, ids_where(self._holders.first > 0))
        most = max(answer.tree.used for _, answer in self._members.values())
        spare = Entries(np.empty(most, np.int32), np.empty(most), np.empty(most))
        for subscription, answer in list(self._members.values()):
            if (old := answer.keys) is keys:
                continue
            if old not in translations:
                translations[old] = _translation(old, keys, np.arange(old.count, dtype=np.int32))
            if not answer.follow_ids(keys, translations[old], spare, capacity):
                self.lost.add(subscription)
                self._forget(subscription)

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
        """The map learns first, since it may have too many entries but never too few."""
        answer = self._members[number][1]
        if placeless or number in self._dense:
            tree = trees.with_room(answer.tree, placeless, len(ids), capacity)
            if tree is not answer.tree:
                trees.write(tree, ids, distance, reported)
                self._enter(number, tree, capacity)
                self._stale += answer.tree.used
                answer.tree = tree
            elif placeless:
                concern.add_holder(self._holders, number, ids[:placeless], capacity)
        trees.write.unchecked(answer.tree, ids, distance, reported)

    def _enter(self, number: int, tree: Tree, capacity: int) -> None:
        if trees.is_dense(tree):
            self._dense.add(number)
        else:
            concern.add_tree(self._holders, number, tree, capacity)
            self._dense.discard(number)


def _translation(old: Keys, new: Keys, ids: Ints) -> Ints:
    """By old id: the new one for these, if they have one, and else a negative number."""
    new_ids = np.full(old.count, -1, np.int32)
    if type(old) is type(new):
        new_ids[ids] = new.find_all(old.column_of(ids))
    return new_ids
