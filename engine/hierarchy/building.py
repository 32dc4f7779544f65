"""Order and contract a copy of the graph on a thread of its own.

The kernels release the GIL, and look at a flag often enough for `stop` to return at once. No build
outlives the interpreter, and none runs across a fork, whose child would inherit its locks.
"""

import atexit
import os
import threading
from collections.abc import Iterable
from weakref import WeakSet

import numpy as np

from reachdb.engine.arrays import ids_where
from reachdb.engine.hierarchy.contraction import contract
from reachdb.engine.hierarchy.dissection import dissect, separator_limit
from reachdb.engine.hierarchy.model import link_capacity, most_arcs
from reachdb.engine.hierarchy.order import Order
from reachdb.engine.hierarchy.separator import Cancellation
from reachdb.engine.hierarchy.skeleton import Skeleton
from reachdb.engine.hierarchy.topology import NO_RANK, Topology, ranks_of
from reachdb.engine.kernel import Kernel

_SEPARATORS_HIGH = 4  # a tree that is higher than so many does not come from a dissection of this graph

_running: WeakSet["Build"] = WeakSet()


class Build:
    """Once it has ended, `topology` is None if it gave up, was stopped or failed."""

    def __init__(
        self, skeleton: Skeleton, known: Order | None, memory: int, kernels: Iterable[Kernel]
    ) -> None:
        """Start. A `known` order is used if it still fits, and the `kernels` are made ready on success."""
        self.topology: Topology | None = None
        self.ordered = False  # it had to find an order
        self.failure: Exception | None = None
        self.cancellation = Cancellation()
        self._ended = threading.Event()  # a thread whose `join` was interrupted claims to have ended
        self._thread = threading.Thread(
            target=self._run, args=(skeleton, known, memory, kernels), name="reachdb-hierarchy", daemon=True
        )
        self._thread.start()
        _running.add(self)

    @property
    def ended(self) -> bool:
        return self._ended.is_set()

    def wait(self) -> None:
        while not self._ended.wait(0.1):  # without a timeout, Windows would not hear Ctrl-C
            pass
        self._thread.join()

    def stop(self) -> None:
        if self._thread is not threading.current_thread():
            self.cancellation.requested |= not self.ended
            self.wait()

    def _run(self, skeleton: Skeleton, known: Order | None, memory: int, kernels: Iterable[Kernel]) -> None:
        try:
            topology = self._contract(skeleton, known, most_arcs(skeleton.nodes, memory))
            for kernel in kernels:
                if topology is None or self.cancellation.requested:
                    return
                kernel.prepare()
            self.topology = topology
        except Exception as error:
            self.failure = error
        finally:
            self._ended.set()

    def _contract(self, skeleton: Skeleton, known: Order | None, arcs: int) -> Topology | None:
        if arcs < skeleton.start[skeleton.nodes] // 2:
            return None
        if known is not None:
            # Each edge that the order leaves out may be two links.
            topology = contract(
                skeleton, _completed(known, skeleton.nodes), arcs, link_capacity(skeleton.nodes) // 2
            )
            if topology and topology.height <= _SEPARATORS_HIGH * separator_limit(skeleton.nodes):
                return topology
        self.ordered = True
        ids = dissect(skeleton, self.cancellation)
        return None if ids is None else contract(skeleton, Order(ids, np.zeros_like(ids)), arcs, 0)


def _completed(order: Order, nodes: int) -> Order:
    """An order that lists each id below `nodes` once, whatever this one did."""
    ids = np.where((order.ids >= 0) & (order.ids < nodes), order.ids, -1)
    rank = ranks_of(ids, nodes)
    listed = ids_where(ids >= 0)
    ids[listed[rank[ids[listed]] != listed]] = -1
    missing = ids_where(rank == NO_RANK)
    themselves = np.arange(len(ids), len(ids) + len(missing), dtype=np.int32)
    return Order(np.concatenate([ids, missing]), np.concatenate([order.lowest.clip(0), themselves]))


def _stop_all() -> None:
    for build in list(_running):
        build.stop()


atexit.register(_stop_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_stop_all)
