"""Watches by the node at which their query starts, or at which it ends.

An answer can change only if its start reaches the source of a pair that was written. That holds in the graph
as it is afterwards, also for a removal: up to the first written pair, any old path is still there.
"""

import numpy as np

from reachdb.engine.arrays import Ints
from reachdb.engine.standing.concern import joined
from reachdb.model.keys import Keys, Node
from reachdb.model.replica import Replica
from reachdb.standing.answers import Subscription


class ByNode:
    def __init__(self) -> None:
        self.watches: dict[Node, set[Subscription]] = {}

    def add(self, subscription: Subscription, nodes: list[Node]) -> None:
        for node in nodes:
            self.watches.setdefault(node, set()).add(subscription)

    def discard(self, subscription: Subscription, nodes: list[Node]) -> None:
        for node in nodes:
            if watches := self.watches.get(node):
                watches.discard(subscription)
                if not watches:
                    del self.watches[node]


class Anchors(ByNode):
    def __init__(self, forward: bool) -> None:
        super().__init__()
        self._forward = forward
        self._ids: Ints = np.empty(0, np.int32)  # sorted
        self._keys: Keys | None = None  # whose those are; None once nodes have come or gone

    def add(self, subscription: Subscription, nodes: list[Node]) -> None:
        if not all(map(self.watches.__contains__, nodes)):
            self._keys = None
        super().add(subscription, nodes)

    def concerned(self, replica: Replica, ends: Ints) -> set[Subscription]:
        """Those whose node reaches one of these ids or, if not `forward`, is reached by one."""
        keys, watches = replica.keys, self.watches
        ends = ends[keys.alive[ends]]
        if not (watches and len(ends)):
            return set()
        if self._keys is not keys:
            ids = np.fromiter(map(keys.find, watches), np.int32, len(watches))
            self._ids, self._keys = np.sort(ids[ids >= 0]), keys
        ids = self._ids[keys.alive[self._ids]] if keys.removed else self._ids
        found = keys.keys_of(joined(replica.network, ids, ends, self._forward)) if len(ids) else []
        return {subscription for node in found for subscription in watches.get(node, ())}
