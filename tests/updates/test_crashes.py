import random
import subprocess
import sys
import time

import duckdb
from updates import crashing_writer

import reachdb
from support import assert_reach_matches, rows_in


def test_a_killed_writer_loses_no_acknowledged_transaction_and_leaves_no_stale_bitmap(tmp_path):
    path, rng, steps = tmp_path / "g.duckdb", random.Random(7), 0
    for _ in range(8):
        command = [sys.executable, crashing_writer.__file__, path, str(steps)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
            first = writer.stdout.readline()
            time.sleep(rng.uniform(0, 0.4))
            assert writer.poll() is None
            writer.kill()
            acknowledged = int((first + writer.stdout.read()).split()[-1]) + 1

        # Read-only, so that the next writer meets the file as the crash left it.
        with duckdb.connect(path, read_only=True) as connection:
            rows = rows_in(connection)
            steps = int(max(row[2] for row in rows)) + 1
            assert steps in (acknowledged, acknowledged + 1)
            assert rows == crashing_writer.rows_after(steps)
            graph = reachdb.connect(connection, read_only=True)
            assert_reach_matches(graph, rows)
            assert set(graph) == {
                n for s in range(steps) for row in crashing_writer.rows_of(s) for n in row[:2]
            }
            graph.check()
