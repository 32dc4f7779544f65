"""A national trading network: 1,385,870 companies and 113M random trades, loaded and searched for cycles.

`python -m benchmarks.national 0.05` takes a twentieth of the companies and of the trades. The mean
degree d stays the same, and with it the expected number of cycles of length k, d ** k / k.
"""

import math
import sys
import tempfile
import time
from copy import copy
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import reachdb
from benchmarks import graphs, harness
from benchmarks.harness import bounded, megabytes, note, seconds, timed
from reachdb.engine.cycles.job import COUNTS, Job, units_of_all_heads
from reachdb.engine.cycles.search import advance, new_search

COMPANIES, TRADES = 1_385_870, 113_000_000
MEMORY = 12e9
_ROWS_AT_ONCE = 1 << 20
_SECONDS_OF_A_SAMPLE = 8
_FEWEST_HEADS = 4
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def write_trades(path: Path, companies: int, trades: int) -> None:
    rng = np.random.default_rng(9)
    with pq.ParquetWriter(path, graphs.table([0], [0], [0]).schema) as writer:
        for start in range(0, trades, _ROWS_AT_ONCE):
            count = min(_ROWS_AT_ONCE, trades - start)
            payers = rng.integers(0, companies, count)
            payees = (payers + rng.integers(1, companies, count)) % companies
            writer.write_table(graphs.table(payers, payees, rng.integers(1, 100_000, count)))


def compile_kernels() -> None:
    with graphs.in_reachdb(graphs.table([0, 1], [1, 0], [1, 1])) as graph:
        graph.count_cycles(3)


def measure(folder: Path, companies: int, trades: int) -> None:
    compile_kernels()
    with reachdb.connect(folder / "trades.duckdb") as graph:
        took, _ = timed(lambda: graph.load(folder / "trades.parquet"), repeats=1)
        note(f"Load {trades:,} trades of {companies:,} companies from Parquet", seconds(took))
        bounded("Peak memory of the load", harness.peak_bytes(), MEMORY, megabytes)
        note("Memory of the open graph", megabytes(harness.resident_bytes()))

        harness.reset_peak()
        took, counts = timed(lambda: graph.count_cycles(3, 2), repeats=1)
        note(f"Count the {counts[2]:,} cycles of length 2 and the {counts[3]:,} of length 3", seconds(took))
        bounded("Peak memory of the count, with the open graph", harness.peak_bytes(), MEMORY, megabytes)

        took, query = timed(lambda: graph._cycle_query(COUNTS, 3, 1, None, {}), repeats=1)
        note("Of that time, pruning", seconds(took))
        degree = len(query.job.pruned.outgoing.node) / companies
        for length, count in counts.items():
            expected = degree**length / length
            assert abs(count - expected) < 5 * math.sqrt(expected), (length, count, expected)
        for length in range(4, 8):
            heads, took, count = project(query.job, length)
            work = f"Count up to length {length}, projected from {heads:,} heads"
            found = f"{count:.2g} cycles of that length (expected: {degree**length / length:.2g})"
            note(work, f"{_core_time(took)}; {found}")


def project(job: Job, length: int) -> tuple[int, float, float]:
    """Search heads drawn by their estimated cost. Returns their number, and the time and cycles of all heads."""
    job = copy(job)
    job.max_length, job.units = length, units_of_all_heads(job.pruned, length)
    search, ends = new_search(job), job.units.cost.cumsum()
    samples, deadline = [], time.perf_counter() + _SECONDS_OF_A_SAMPLE
    while len(samples) < _FEWEST_HEADS or time.perf_counter() < deadline:
        unit = int(ends.searchsorted((len(samples) + 1) * _GOLDEN_RATIO % 1 * ends[-1]))
        search.unit, search.last_unit, search.counts[length] = unit, unit + 1, 0
        began = time.thread_time()
        while not advance(search, 1 << 24):
            pass
        samples.append(np.array([time.thread_time() - began, search.counts[length]]) / job.units.cost[unit])
    took, count = np.mean(samples, axis=0) * ends[-1]
    return len(samples), took, count


def _core_time(took: float) -> str:
    return f"{seconds(took) if took < 3600 else f'{took / 3600:,.1f} hours'} of one core"


def national(share: float) -> None:
    companies, trades = round(share * COMPANIES), round(share * TRADES)
    with tempfile.TemporaryDirectory() as folder:
        write_trades(Path(folder) / "trades.parquet", companies, trades)
        harness.in_new_process(measure, Path(folder), companies, trades)


if __name__ == "__main__":
    national(float(sys.argv[1]) if sys.argv[1:] else 1.0)
