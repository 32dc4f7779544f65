"""Kill a writer at random moments, and find every acknowledged transaction whole and no other half done.

`python -m benchmarks.kills [KILLS]`. Each writer is forked from a process that has no database open. It checks
what the last one left, and then commits, rolls back, folds, closes and reopens until it is killed. Some are
killed while they recover, which the next one then checks.
"""

import gc
import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import duckdb

import reachdb
from benchmarks.harness import note
from reachdb.settings import settings

NODES, WINDOW = 30, 5
ROWS = "FROM edges ORDER BY ALL"
PATIENCE = 120  # seconds, after which a writer counts as hung


def pairs_of(step: int) -> list[tuple[int, int]]:
    return [divmod(pair, NODES) for pair in random.Random(step).sample(range(NODES**2), 4)]


def take_step(graph: reachdb.Graph, step: int, by_sql: bool) -> None:
    """Add this step's rows, change those of the last, and remove the oldest. A node with no edges counts the steps."""
    with graph.transaction():
        graph.remove_node(NODES + step)
        for pair in pairs_of(step):
            graph.add_edge(*pair, 1, columns={"step": step})
        if by_sql:
            graph.sql("UPDATE edges SET weight = 2 WHERE step = ?", [step - 1])
        elif step:
            for pair in pairs_of(step - 1):
                graph.set_weight(*pair, 2, where={"step": step - 1})
        for pair in pairs_of(step - WINDOW) if step >= WINDOW else ():
            graph.remove_edge(*pair, where={"step": step - WINDOW})
        graph.add_node(NODES + step + 1)


def steps_in(graph: reachdb.Graph, rows: list[tuple[int, ...]], acknowledged: int) -> int:
    """Raises unless the graph and the table's rows are exactly as those steps leave them, or one more."""
    steps = max(graph) - NODES
    assert steps - acknowledged in (0, 1), f"{acknowledged} steps were acknowledged, and {steps} found"
    assert set(graph) == {*range(NODES), NODES + steps}
    assert rows == sorted(
        (*pair, 1 if step == steps - 1 else 2, step)
        for step in range(max(steps - WINDOW, 0), steps)
        for pair in pairs_of(step)
    )
    assert {(edge["source"], edge["target"]) for edge in graph.edges().to_pylist()} == {
        row[:2] for row in rows
    }
    return steps


def check_as_reader(path: Path, acknowledged: int) -> None:
    with reachdb.connect(path, read_only=True) as reader:
        steps_in(reader, reader.connection.sql(ROWS).fetchall(), acknowledged)
        reader.check()


def write(
    path: Path, journal: bool, acknowledged: int, tell: Callable[[int], object], seed: int, steps: int = 10**9
) -> None:
    """`tell` hears each number of steps that the database is sure to have."""
    rng = random.Random(seed)
    if rng.random() < 0.03:
        check_as_reader(path, acknowledged)
    graph = reachdb.connect(path, journal=journal)
    with duckdb.connect(path) as client:
        first = steps_in(graph, client.execute(ROWS).fetchall(), acknowledged)
    if uses_sql := rng.random() < 0.05:  # few do, since defining the functions takes longer than all the rest
        graph.sql("SELECT 1")
        graph.check()
    tell(first)
    for step in range(first, first + steps):
        if rng.random() < 0.05:
            with suppress(ZeroDivisionError), graph.transaction():
                graph.remove_node(0)
                if uses_sql:
                    graph.sql("DELETE FROM edges")
                raise ZeroDivisionError
        take_step(graph, step, by_sql=uses_sql and rng.random() < 0.3)
        tell(step + 1)
        if rng.random() < (0.02 if journal else 0.1):
            graph.close()
            graph = reachdb.connect(path, journal=journal)
    graph.close()


def create(path: Path) -> None:
    with reachdb.connect(path) as graph, graph.transaction():
        graph.sql("ALTER TABLE edges ADD step INTEGER")
        for node in range(NODES + 1):
            graph.add_node(node)


class Killer:
    """Times its kills by how long an opening takes, so that they fall alike on a quick machine and a slow one."""

    def __init__(self, path: Path, journal: bool) -> None:
        self._path, self._journal, self._rng = path, journal, random.Random(int(journal))
        self._opening = 0.05  # seconds
        self.acknowledged = 0

    def kill_one(self) -> None:
        (receiving, sending), seed, began = os.pipe(), self._rng.getrandbits(32), time.perf_counter()
        if not (writer := os.fork()):
            try:
                signal.alarm(PATIENCE)
                write(
                    self._path,
                    self._journal,
                    self.acknowledged,
                    lambda n: os.write(sending, b"%d\n" % n),
                    seed,
                )
            finally:
                traceback.print_exc()
                os._exit(1)
        os.close(sending)
        with open(receiving) as messages:
            heard = []
            if self._rng.random() < 0.75:  # and else it is killed as it recovers
                heard.append(messages.readline())
                self._opening = min(time.perf_counter() - began, 1.2 * self._opening)
                if self._rng.random() < 0.5:
                    heard.append(messages.readline())
            time.sleep(self._rng.uniform(0, self._opening / 2 if heard else self._opening))
            os.kill(writer, signal.SIGKILL)
            heard += messages
        if os.waitstatus_to_exitcode(os.waitpid(writer, 0)[1]) != -signal.SIGKILL or "" in heard:
            raise AssertionError(f"A writer failed after step {self.acknowledged}.")
        self.acknowledged = max([self.acknowledged, *map(int, heard)])


def kill_many(journal: bool, kills: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        create(path := Path(folder, "graph"))
        killer = Killer(path, journal)
        for _ in range(kills):
            killer.kill_one()
        assert killer.acknowledged
        check_as_reader(path, killer.acknowledged)
    work = f"{kills:,} kills {'with' if journal else 'without'} the journal"
    note(work, f"all {killer.acknowledged:,} acknowledged transactions whole, and no other half done")


def warm_up() -> None:
    """Load all modules and kernels, so that no writer has to."""
    with tempfile.TemporaryDirectory() as folder:
        create(path := Path(folder, "graph"))
        write(path, False, 0, lambda _: None, seed=1, steps=2)
        write(path, True, 2, lambda _: None, seed=2, steps=30)
        with reachdb.connect(path, journal=True) as graph:
            take_step(graph, 32, by_sql=False)
            left = shutil.copytree(folder, Path(folder, "left"), ignore=lambda *_: ["left"])
        check_as_reader(left / path.name, 33)
    gc.freeze()  # or each writer's collector would copy all pages


if __name__ == "__main__":
    settings.journal_writes = 200
    warm_up()
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    lanes = [
        multiprocessing.get_context("fork").Process(target=kill_many, args=(one, count))
        for one in (False, True)
    ]
    for lane in lanes:
        lane.start()
    for lane in lanes:
        lane.join()
    sys.exit(any(lane.exitcode for lane in lanes))
