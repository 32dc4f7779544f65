"""Run a job on several threads, and hand its cycles over in the order that one thread would find them.

Threads take ranges of units and work in short steps. A range that runs ahead waits once enough
output is held, and no step starts while the reader is away, so memory is bounded and Ctrl-C is heard.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reachdb import progress
from reachdb.engine.arrays import Floats, Ints, Longs
from reachdb.engine.cycles.job import Job
from reachdb.engine.cycles.search import Search, advance, new_search
from reachdb.engine.threads import core_count
from reachdb.settings import settings

_PROGRESS_STEPS = 1_000_000


class Cycles(NamedTuple):
    """Cycle i is `nodes[offsets[i]:offsets[i + 1]]`, as places in the order of the keys, the least first."""

    nodes: Ints
    offsets: Ints
    weights: Floats


@dataclass(eq=False)
class _Range:
    search: Search
    start: int
    work_before: int
    finished: bool = False
    step: Future[bool] | None = None
    output: deque[Cycles] = field(default_factory=deque)


class Run:
    """Iterate over it, once, for the cycles. `counts` then has their numbers by length."""

    def __init__(self, job: Job, threads: int | None = None) -> None:
        self._job = job
        self._threads = threads or core_count()
        self._searches = [new_search(job)]
        self._idle: list[Search] = []
        self._ranges: deque[_Range] = deque()
        self._next_unit = 0
        self._range_size = 1

    @property
    def counts(self) -> Longs:
        return np.sum([search.counts for search in self._searches], axis=0)

    @property
    def work(self) -> int:
        return sum(search.work for search in self._searches)

    def finish(self) -> Longs:
        for _ in self:
            pass
        return self.counts

    def __iter__(self) -> Iterator[Cycles]:
        search = self._searches[0]
        search.last_unit = len(self._job.units.head)
        finished = advance(search, settings.cycle_work_alone)
        if search.found:
            yield _take_output(search)
        if not finished:
            self._next_unit = search.last_unit = search.unit
            self._ranges.append(_Range(search, 0, 0))
            pool = ThreadPoolExecutor(self._threads, "reachdb")
            try:
                yield from self._share_out(pool)
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

    def _share_out(self, pool: ThreadPoolExecutor) -> Iterator[Cycles]:
        ranges, cost = self._ranges, self._job.units.cost
        done = np.concatenate([[0], cost.cumsum() * (_PROGRESS_STEPS / cost.sum())]).round()
        while ranges or self._next_unit < len(cost):
            self._start_steps(pool)
            while ranges and (ranges[0].output or ranges[0].finished):
                if ranges[0].output:
                    yield ranges[0].output.popleft()
                else:
                    ranges.popleft()
            self._start_steps(pool)
            wait([part.step for part in ranges if part.step], return_when=FIRST_COMPLETED)
            for part in list(ranges):
                if part.step and part.step.done():
                    self._end_step(part, part.step.result())
            busy = [(part.search, part.start) for part in ranges if not part.finished]
            left = sum(done[search.last_unit] - done[max(search.unit - 1, start)] for search, start in busy)
            progress.report("Finding cycles", int(done[self._next_unit] - left), _PROGRESS_STEPS)

    def _start_steps(self, pool: ThreadPoolExecutor) -> None:
        ranges, units = self._ranges, len(self._job.units.head)
        has_room = (
            sum(len(cycles.nodes) for part in ranges for cycles in part.output) < settings.cycle_nodes_held
        )
        while has_room and self._next_unit < units and (self._idle or len(self._searches) < self._threads):
            if not self._idle:
                self._searches.append(new_search(self._job))
            search = self._idle.pop() if self._idle else self._searches[-1]
            fair_share = -((self._next_unit - units) // self._threads)
            search.unit = self._next_unit
            search.last_unit = self._next_unit = search.unit + min(self._range_size, fair_share)
            ranges.append(_Range(search, search.unit, search.work))
        for part in ranges:
            if not (part.finished or part.step) and (has_room or part is ranges[0]):
                part.step = pool.submit(advance, part.search, settings.cycle_work_of_a_step)

    def _end_step(self, part: _Range, finished: bool) -> None:
        search, part.step, part.finished = part.search, None, finished
        if search.found:
            part.output.append(_take_output(search))
        if finished:
            units = search.last_unit - part.start
            rate = units / (search.work - part.work_before)
            self._range_size = max(1, min(int(rate * settings.cycle_work_of_a_range), 64 * units))
            self._idle.append(search)
            if not part.output:
                self._ranges.remove(part)


def _take_output(search: Search) -> Cycles:
    found, search.found = search.found, 0
    offsets = search.offsets[: found + 1].copy()
    return Cycles(search.nodes[: offsets[-1]].copy(), offsets, search.weights[:found].copy())
