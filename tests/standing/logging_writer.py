"""A writer for test_log.py to kill. Step n adds an edge from 0 to n and expires an old one, in one commit."""

import sys
from itertools import count

import reachdb
from reachdb.settings import settings

WINDOW = 4


def write(path, journal):
    settings.journal_writes = 40  # so that kills strike folds too
    graph = reachdb.connect(path, journal=journal)
    graph.watch("distances_from", 0, log="told", name="near")
    graph.view(reverse=True).watch("ancestors", 0, log="told", name="reached")
    for step in count(max(graph) + 1):
        with graph.transaction():
            graph.add_edge(0, step, step, columns={"step": step})
            graph.expire("step", step - WINDOW + 1, drop_nodes=True)
        print(step, flush=True)


if __name__ == "__main__":
    write(sys.argv[1], sys.argv[2] == "True")
