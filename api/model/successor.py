"""Number the nodes anew while the graph goes on being edited.

The work starts from a copy of the edges, on a thread of its own. Meanwhile each Change leaves the pairs
and nodes that it wrote on a backlog. Afterwards every `advance` makes some of those in the new network what
they are in the old one by then, twice as many as have come, until the two networks are equal.

A small graph gets no thread: each `advance` does one stage of the building.
"""

import threading
from array import array
from collections.abc import Iterator
from functools import cache

import numpy as np
import pyarrow as pa

from reachdb.engine import packing
from reachdb.engine.adjacency import Adjacency
from reachdb.engine.arrays import Bools, Ints, grown, ids_where, with_headroom
from reachdb.engine.network import Network
from reachdb.engine.threads import Task, wait_for
from reachdb.model.keys import Keys, new_keys
from reachdb.settings import settings


class Successor:
    """`keys` and `network` are to replace `former_keys` and `former`, once `advance` says so."""

    keys: Keys
    network: Network
    _new_ids: Ints  # 1 + the new id, or 0, by the former one

    def __init__(self, former_keys: Keys, former: Network, complete: bool) -> None:
        self._former_keys, self._former = former_keys, former
        self._pairs, self._nodes = array("i"), array("i")  # the backlog, under the former ids
        self._going: list[int] = []  # nodes, which must first lose their edges
        self._newly_noted = 0
        self._built = self._stopped = False
        self._stages = self._build(
            packing.outgoing_copy(former.graph.edges), former_keys.alive.copy(), complete
        )
        self._thread: threading.Thread | None = None

    def start_thread(self) -> None:
        _load_kernels()
        self._task = Task(self._build_until_stopped)
        self._thread = threading.Thread(target=self._task.run, name="reachdb renumbering", daemon=True)
        self._thread.start()

    def note(self, sources: Ints, targets: Ints, nodes: Ints) -> None:
        """These pairs and nodes have been written in the former network."""
        self._pairs.frombytes(np.stack([sources, targets], axis=1).tobytes())
        self._nodes.frombytes(nodes.tobytes())
        self._newly_noted += len(sources) + len(nodes)

    def advance(self) -> bool:
        """Do a little of the work, and tell whether the networks are equal. All writes must have been noted."""
        steps, self._newly_noted = 2 * self._newly_noted + settings.backlog_at_once, 0
        if self._thread:
            if self._thread.is_alive():
                return False
            self._thread = None
            self._task.result()
        if not self._built:
            next(self._stages, None)
            return False
        for _ in range(steps):
            if self._nodes:
                self._follow_node(self._nodes.pop())
            elif self._pairs:
                self._follow_pair(target=self._pairs.pop(), source=self._pairs.pop())
            elif self._going:
                self._remove_node(self._going.pop())
            else:
                return True
        return False

    @property
    def is_lost(self) -> bool:
        """Whether this is a fork, in which the thread is missing."""
        return self._thread is not None and not self._thread.is_alive() and not self._task.has_ended

    def stop(self) -> None:
        self._stopped = True
        interruption = self._thread and wait_for(self._thread)
        self._stages = iter(())  # which would keep both networks until the next garbage collection
        if interruption:
            raise interruption

    def old_ids(self) -> Ints:
        """By new id."""
        known = ids_where(self._new_ids > 0)
        old_ids = np.empty(len(known), np.int32)
        old_ids[self._new_ids[known] - 1] = known
        return old_ids

    def _build(self, edges: Adjacency, alive: Bools, complete: bool) -> Iterator[None]:
        self.network, old_ids = Network.build(edges, alive, self._former.graph.closures.limit)
        del edges
        yield
        self.keys = self._former_keys.renumbered(old_ids)
        self._new_ids = np.zeros(with_headroom(len(alive)), np.int32)
        self._new_ids[old_ids] = np.arange(1, len(old_ids) + 1)
        if complete:
            yield from self.network.completing_index()
        self._built = True

    def _build_until_stopped(self) -> None:
        for _ in self._stages:
            if self._stopped:
                return

    def _new_id(self, node: int) -> int:
        return self._new_ids.item(node) - 1 if node < len(self._new_ids) else -1

    def _follow_node(self, node: int) -> None:
        if not self._former_keys.alive[node]:
            self._going.append(node)
            return
        if (new := self._new_id(node)) < 0:
            if node >= len(self._new_ids):
                self._new_ids = grown(self._new_ids, with_headroom(node))
            new = self.keys.add(self._former_keys.key_of(node))
            self._new_ids[node] = new + 1
        if not self.keys.alive[new]:
            self.keys.set_alive(new, True)
            self.network.add_node(new)

    def _follow_pair(self, source: int, target: int) -> None:
        ends = self._new_id(source), self._new_id(target)
        if min(ends) >= 0 and (old := self.network.pair(*ends)) != (new := self._former.pair(source, target)):
            self.network.put(*ends, old, new)

    def _remove_node(self, node: int) -> None:
        new = self._new_id(node)
        if new >= 0 and self.keys.alive[new] and not self._former_keys.alive[node]:
            self.keys.set_alive(new, False)
            self.network.remove_node(new)


@cache
def _load_kernels() -> None:
    """Rehearse on one node. Loading a kernel takes locks, which a fork would inherit from the thread for good."""
    none = np.empty(0, np.int32)
    keys = new_keys("integer", pa.array([0]))
    network, _ = Network.build(packing.from_rows(1, none, none, np.empty(0)), keys.alive, 1 << 10)
    network.complete_index()
