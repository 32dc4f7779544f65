"""Timing, peak memory, and the rows of the tables. A suite is a module that calls `run` on its cases."""

import gc
import multiprocessing
import os
import platform
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import Any
from unittest import mock

ROOT = Path(__file__).resolve().parent.parent


class Skipped(Exception):
    """A case cannot run here."""


@contextmanager
def networkx_alone() -> Iterator[None]:
    """networkx at its best: as if no backend were installed, which spares each call the choice of one."""
    from networkx.utils.backends import _dispatchable

    with mock.patch.object(_dispatchable, "__call__", _dispatchable._call_if_no_backends_installed):
        yield


def run(*cases: Callable[[], None], backends: bool = False) -> None:
    """Run the cases, or only those named on the command line. Unless they ask for `backends`, networkx has none."""
    for case in cases:
        if sys.argv[1:] and case.__name__ not in sys.argv[1:]:
            continue
        try:
            with nullcontext() if backends else networkx_alone():
                case()
        except Skipped as reason:
            note(case.__name__, f"skipped: {reason}")


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least time in seconds of several runs, and the last one's result."""
    best, result = float("inf"), None
    for _ in range(repeats):
        result = None
        gc.collect()
        gc.freeze()  # or the collector would walk a peer's objects on the other's time
        began = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - began)
        gc.unfreeze()
    return best, result


def by_turns(*works: Callable[[], Any], rounds: int = 5) -> list[tuple[float, Any]]:
    """`timed` for rivals, which alternate so that a slow spell of the machine does not fall on one alone."""
    found = [timed(work, 1) for work in works]
    for _ in range(rounds - 1):
        found = [
            (min(best, timed(work, 1)[0]), result) for work, (best, result) in zip(works, found, strict=True)
        ]
    return found


def in_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    """The result of a module-level function, run where `peak_bytes` counts nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_bytes() -> int:
    """This process's largest resident size since it began or since `reset_peak`. Linux only."""
    return _status_bytes("VmHWM")


def resident_bytes() -> int:
    return _status_bytes("VmRSS")


def reset_peak() -> None:
    Path("/proc/self/clear_refs").write_text("5")


def _status_bytes(field: str) -> int:
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0]) * 1024


def seconds(value: float) -> str:
    unit, scale = next(
        (pair for pair in [("s", 1), ("ms", 1e-3), ("µs", 1e-6)] if value >= pair[1]), ("ns", 1e-9)
    )
    return f"{_rounded(value / scale)} {unit}"


def megabytes(value: float) -> str:
    return f"{_rounded(value / 1e6)} MB"


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def faster(
    work: str,
    ours: float,
    peer: str,
    theirs: float,
    at_least: float | None = None,
    unit: Callable[[float], str] = seconds,
) -> None:
    """A row whose ratio is theirs to ours: more is better."""
    ratio = theirs / ours
    target = "" if at_least is None else f"≥ {at_least:,g}×{'' if ratio >= at_least else ' **missed**'}"
    verdict = f"{_rounded(ratio)}× faster" if ratio >= 1 else f"{_rounded(1 / ratio)}× slower"
    _row(work, unit(ours), f"{peer}: {unit(theirs)}", verdict, target)


def within(
    work: str,
    ours: float,
    peer: str,
    theirs: float,
    at_most: float | None = None,
    unit: Callable[[float], str] = seconds,
) -> None:
    """A row whose ratio is ours to theirs: less is better."""
    ratio = ours / theirs
    target = "" if at_most is None else f"≤ {at_most:.3g}×{'' if ratio <= at_most else ' **missed**'}"
    _row(work, unit(ours), f"{peer}: {unit(theirs)}", f"{_rounded(ratio)}× as much", target)


def bounded(work: str, ours: float, at_most: float, unit: Callable[[float], str] = seconds) -> None:
    """A row with an absolute target."""
    _row(work, unit(ours), "", "", f"≤ {unit(at_most)}{'' if ours <= at_most else ' **missed**'}")


def note(work: str, figure: str) -> None:
    _row(work, figure, "", "", "")


def _row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def describe_machine() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("duckdb", "numba", "scipy", "networkx"))
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}"
