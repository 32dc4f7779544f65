"""A graph of ids with its index: the one object through which the rest of reachdb reaches the engine.

Its life: `build` numbers the nodes and finds the components, queries and `complete_index` add
closures, edits repair what they affect, and once `fragmented` it is built anew, under new ids. It is
not thread-safe, and it trusts its caller to pass ids of living nodes.
"""

from array import array
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from pyroaring import BitMap

from reachdb import progress
from reachdb.engine import packing
from reachdb.engine.adjacency import Adjacency, Pair, read_pair
from reachdb.engine.arrays import Bools, Floats, Ints, ids_where, with_headroom
from reachdb.engine.hierarchy.keeper import Keeper
from reachdb.engine.index import arena, batch, closures, deletion, insertion, model, order, reach, tarjan
from reachdb.engine.index.model import COMPLETE, IndexedGraph
from reachdb.engine.index.reach import UNKNOWN, YES
from reachdb.engine.index.sieve import next_unknown, reaches_each
from reachdb.engine.index.writes import (
    LACKS_ROOM,
    NOT_TAKEN,
    reweigh_each,
    write_all,
    write_edges,
    write_next,
    write_revised,
)
from reachdb.engine.pairs import Pairs, find_slots, read_pairs
from reachdb.engine.pool import Pool
from reachdb.engine.rows import RowStore
from reachdb.engine.scratch import Scratch, new_scratch
from reachdb.engine.threads import run_in_slices
from reachdb.settings import settings

_PAIRS_AT_ONCE = 1 << 20


class Network:
    def __init__(self, graph: IndexedGraph, edits: int = 0) -> None:
        self.graph = graph
        self.edits = edits  # of the topology, since the nodes were numbered
        self.saved_edits = edits
        self.outdated = False  # a batch has left the index behind; see `put_all`
        self.counters: Counter[str] = Counter()  # work that is not counted in `graph` or a Scratch
        self.caches: dict[type, Any] = {}  # what algorithms keep between queries, under these ids
        self.hierarchy = Keeper()
        self.pool: Pool | None = None  # in which it shares the memory of the index
        self._sweeping = -1  # the component at which a sweep goes on
        self._scratches: dict[int, Scratch] = {}
        self.scratch = self.scratch_of(0)
        closures.full_credit(graph.closures)

    @classmethod
    def build(cls, edges: Adjacency, alive: Bools, memory: int) -> tuple["Network", Ints]:
        """A network of the living nodes under new ids, with no closures yet, and each one's old id."""
        progress.report("Finding components")
        edges, ends, old_ids = tarjan.number(edges, alive)
        components = tarjan.contiguous_components(packing.mirror(edges), ends)
        unexplored = model.new_closures(len(components.label), memory)
        return cls(IndexedGraph(edges=edges, components=components, closures=unexplored)), old_ids

    def take_hierarchy(self, former: "Network", old_ids: Ints) -> None:
        """Go on with the hierarchy of the network that this one was built to replace."""
        self.hierarchy, former.hierarchy = former.hierarchy, self.hierarchy
        self.hierarchy.move_to(self.graph, old_ids, former.graph.closures.limit)
        if former.pool:
            former.pool.replace(former, self)

    @property
    def capacity(self) -> int:
        """The length of the arrays by id."""
        return len(self.graph.components.label)

    def scratch_of(self, worker: int) -> Scratch:
        if worker not in self._scratches:
            self._scratches[worker] = new_scratch(self.capacity)
        return self._scratches[worker]

    def work_done(self) -> Counter[str]:
        counted = Counter(
            bitmaps_computed=self.graph.closures.computed,
            components_recomputed=self.graph.components.recomputed,
            factors_computed=0,
            nodes_swept=0,
            searches=sum(scratch.searches for scratch in self._scratches.values()),
            watches_asked_again=0,
            watches_repaired=0,
        )
        counted.update(self.counters)
        return counted

    # Closures

    def complete_index(self) -> None:
        """Compute the missing closures, as far as memory allows."""
        for _ in self.completing_index():
            progress.report("Indexing", self.graph.closures.complete, self.graph.components.count)

    def completing_index(self) -> Iterator[None]:
        """`complete_index`, which pauses before each slice."""
        graph = self.graph
        component = graph.components.last
        while component >= 0 and (not graph.closures.wanted or self._make_room()):
            yield
            component = closures.complete_in_order(
                graph, self.scratch, component, settings.components_at_once
            )

    def explore(self, node: int, briefly: bool = False) -> bool:
        """Complete the closure of a node, or `briefly` work towards it, if that pays and fits. Tells whether it is."""
        graph = self.graph
        component = graph.components.label.item(node)
        if graph.closures.state.item(component) == COMPLETE:
            return True
        if not closures.worth_exploring(graph.closures, self.scratch):
            return False
        if briefly:
            self._explore_slice(component)
            return graph.closures.state.item(component) == COMPLETE
        closures.find_wavefront(graph, self.scratch, component, self.capacity)
        while not closures.complete_wavefront(graph, self.scratch, settings.components_at_once):
            if graph.closures.wanted and not self._make_room():
                return False
        return True

    def _explore_slice(self, component: int) -> None:
        graph, scratch, most = self.graph, self.scratch, settings.wavefront_at_once
        if self._sweeping < 0 and closures.find_wavefront(graph, scratch, component, most):
            while not closures.complete_wavefront(graph, scratch, most):
                if not (graph.closures.wanted and self._make_room()):
                    return
        else:
            start = self._sweeping if self._sweeping >= 0 else graph.components.last
            self._sweeping = closures.sweep(graph, scratch, start, settings.components_at_once)
            if graph.closures.wanted:
                self._make_room()

    def _make_room(self) -> bool:
        return self.pool.make_room(self) if self.pool else arena.make_room(self.graph.closures)

    # Reachability

    def has_path(self, source: int, target: int) -> bool:
        verdict = reach.ask.unchecked(self.graph, self.scratch, source, target)
        if verdict != UNKNOWN:
            return verdict == YES
        self.explore(source, briefly=self.edits > 0)
        return reach.reaches(self.graph, self.scratch, source, target)

    def has_paths(self, sources: Ints, targets: Ints) -> Bools:
        answers = np.empty(len(sources), np.bool_)
        for start in range(0, len(sources), _PAIRS_AT_ONCE):
            part = slice(start, start + _PAIRS_AT_ONCE)
            self._answer(sources[part], targets[part], answers[part])
        return answers

    def _answer(self, sources: Ints, targets: Ints, answers: Bools) -> None:
        graph, pair = self.graph, 0
        while graph.closures.complete < graph.components.count:
            pair = next_unknown(graph, sources, targets, pair)
            if pair < 0 or not self.explore(sources.item(pair)):
                break

        def work(worker: int, start: int, stop: int) -> None:
            part = slice(start, stop)
            reaches_each(graph, self.scratch_of(worker), sources[part], targets[part], answers[part])

        # Look-ups alone are too quick to share out, unless there are a great many.
        indexed = graph.closures.complete == graph.components.count
        run_in_slices(len(sources), work, first_slice=1 << 16 if indexed else 1024)
        if not indexed:
            for scratch in self._scratches.values():
                closures.worth_exploring(graph.closures, scratch)

    def reached(self, node: int, forward: bool) -> BitMap:
        """The ids that a node reaches or, if not `forward`, that reach it. Its own is among them."""
        graph, scratch = self.graph, self.scratch
        if forward and self.explore(node):
            return arena.bitmap_of(graph.closures, graph.components.label.item(node))
        edges, frontier = graph.edges, scratch.forward
        reach.queue_reached(edges.outgoing if forward else edges.incoming, frontier, node)
        scratch.searches += 1
        scratch.searched += frontier.queued if forward else 0
        return as_bitmap(frontier.queue[: frontier.queued])

    # Edits

    def pair(self, source: int, target: int) -> Pair:
        return read_pair.unchecked(self.graph.edges, source, target)

    def follow(self, rows: RowStore) -> bool:
        """Write the pairs of a few entries of the log, and repair the index. False if `put_all` must do the rest."""
        graph, first, waiting = self.graph, True, True
        while waiting:
            outcome, source, target, waiting = write_next.unchecked(graph, rows, settings.few_writes, first)
            if outcome == NOT_TAKEN:
                return not waiting
            if outcome == LACKS_ROOM:
                packing.make_room(graph.edges)
                continue
            first = False
            if outcome or self.hierarchy.router:
                self._written(source, target, outcome)
        return True

    def put(self, source: int, target: int, old: Pair, new: Pair) -> None:
        """Replace the pair `old`, as just read, and repair the index if an edge came or went."""
        graph = self.graph
        while not write_revised.unchecked(graph, source, target, new):
            packing.make_room(graph.edges)
        self._written(source, target, (new[0] > 0) - (old[0] > 0))

    def _written(self, source: int, target: int, edges_added: int) -> None:
        graph = self.graph
        if router := self.hierarchy.router:
            router.note(graph.edges, source, target)
        self.edits += abs(edges_added)
        if edges_added > 0 and not self.outdated:
            insertion.edge_added.unchecked(graph, self.scratch, source, target)
        elif edges_added < 0 and not self.outdated:
            deletion.edge_removed.unchecked(graph, self.scratch, self._tarjan, source, target)

    def put_all(self, new: Pairs) -> bool:
        """`put` for many pairs, each of which stands once, at no more than about the cost of `build`.

        False means that the edges are right but the index is not, since repairing it would have cost
        more. The network is then `outdated`: it takes further edits, but `build` must make a new one
        from `graph.edges` before any query.
        """
        found = find_slots(self.graph.edges, new.sources, new.targets)
        was, stays = found >= 0, new.rows > 0
        reweighed = slice(None) if was.all() and stays.all() else was & stays
        write_all(self.graph, new.where(reweighed), found[reweighed])
        # Insertions go first, so that no component is split only to be merged again.
        edges = new.where(np.r_[ids_where(stays & ~was), ids_where(was & ~stays)])
        self.edits += len(edges.rows)
        if len(edges.rows) and not self.outdated and not self.is_large(len(edges.rows)):
            edges = self._repair(edges)
        if len(edges.rows):
            self.outdated = True
            write_edges(self.graph, edges)
        if router := self.hierarchy.router:
            router.note_all(self.graph.edges, new.sources, new.targets)
        return not self.outdated

    def reweigh_all(self, sources: Ints, targets: Ints, found: Ints, weights: Floats) -> None:
        """Give all rows of each pair one weight. `found` has the pairs' outgoing slots."""
        reweigh_each(self.graph, sources, found, weights)
        if router := self.hierarchy.router:
            router.note_all(self.graph.edges, sources, targets)

    def _repair(self, edges: Pairs) -> Pairs:
        """Write edges that come or go, and repair the index. Returns those for which the budget ran out."""
        graph = self.graph
        limit = graph.components.repair_work + max(settings.least_repair_budget, self._size)
        while True:
            written = batch.repair_each(graph, self.scratch, self._tarjan, limit, *edges)
            edges = edges.where(slice(written, None))
            if not len(edges.rows) or graph.components.repair_work >= limit:
                return edges
            packing.make_room(graph.edges)

    def pairs(self, sources: Ints, targets: Ints) -> Pairs:
        return read_pairs(self.graph.edges, sources, targets)

    def add_node(self, node: int) -> None:
        """Bring a new id, or that of a removed node, to life with no edges."""
        self.reserve(node + 1)
        self.edits += 1
        if self.outdated:
            return
        graph = self.graph
        graph.components.size[node] = 1
        order.place_after(graph.components, node, graph.components.last)
        # Whatever the credit: an edge to a node without a closure would drop those of all its ancestors.
        while not (graph.closures.full or closures.complete(graph, self.scratch, node)):
            self._make_room()

    def remove_node(self, node: int) -> None:
        """Retire the id of a node that has no edges."""
        self.edits += 1
        if not self.outdated:
            closures.set_state(self.graph, node, model.UNEXPLORED)
            order.unlink(self.graph.components, node)
            self.graph.components.size[node] = 0

    def reserve(self, nodes: int) -> None:
        """Make the ids below `nodes` valid. New ones are as those of removed nodes."""
        edges, components = self.graph.edges, self.graph.components
        if nodes > self.capacity:
            packing.reserve_nodes(edges, with_headroom(nodes))
            model.reserve_nodes(self.graph, with_headroom(nodes))
            self.counters["searches"] = self.work_done()["searches"]
            self._scratches.clear()
            self.scratch = self.scratch_of(0)
            vars(self).pop("_tarjan", None)
            self.hierarchy.make_room(self.capacity)
        if nodes > edges.nodes:
            new = slice(edges.nodes, nodes)
            components.label[new] = components.next_member[new] = np.arange(edges.nodes, nodes)
            components.previous_member[new] = components.label[new]
            edges.nodes = nodes

    def is_large(self, changes: int) -> bool:
        """Whether building anew is cheaper than so many repairs."""
        return changes > largest_batch(self.graph.edges)

    @property
    def fragmented(self) -> bool:
        """Whether enough edits have passed to pay for numbering the nodes anew.

        Merges scatter a component's ids, which slows searches in it and breaks up the bitmaps' runs.
        """
        return self.edits > settings.few_edits and self.edits > self._size // 8

    @property
    def _size(self) -> int:
        return self.graph.edges.pairs + self.graph.edges.nodes

    @cached_property
    def _tarjan(self) -> tarjan.Tarjan:
        return tarjan.new_tarjan(self.capacity)


def largest_batch(edges: Adjacency) -> int:
    """The most changes that are cheaper to repair than building anew is."""
    return max(settings.small_batch, (edges.pairs + edges.nodes) // 16)


def as_bitmap(ids: Ints) -> BitMap:
    return BitMap(array("I", ids.tobytes()))


def as_ids(bitmap: BitMap) -> Ints:
    return np.frombuffer(bitmap.to_array(), np.int32)
