"""A writer for test_crashes.py to kill. Each step is one transaction, and `rows_after` predicts the table."""

import random
import sys
from itertools import count

NODES, WINDOW = 80, 6


def rows_of(step):
    """The rows that a step adds. Their weight names it, and every fifth is a load that renumbers."""
    rng = random.Random(step)
    size = 400 if step % 5 == 0 else 12
    return [(rng.randrange(NODES), rng.randrange(NODES + size), float(step)) for _ in range(size)]


def pairs_removed_by(step):
    return {row[:2] for row in rows_of(step - WINDOW)} if step >= WINDOW else set()


def rows_after(steps):
    rows = []
    for step in range(steps):
        removed = pairs_removed_by(step)
        rows = [row for row in rows if row[:2] not in removed] + rows_of(step)
    return sorted(rows)


def write(path, first_step):
    import reachdb

    graph = reachdb.connect(path)
    for step in count(first_step):
        with graph.transaction():
            for pair in pairs_removed_by(step):
                if graph.has_edge(*pair):
                    graph.remove_edge(*pair)
            (graph.load if step % 5 == 0 else graph.add_edges)(rows_of(step))
        print(step, flush=True)
        graph.descendants(rows_of(step)[0][0])
        if step % 3 == 0:
            graph.close()
            graph = reachdb.connect(path)


if __name__ == "__main__":
    write(sys.argv[1], int(sys.argv[2]))
