"""The time from typing a command to its answer: just after installation, and from then on."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.harness import bounded, by_turns, run, timed, within


def startup() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONDONTWRITEBYTECODE": ""}
        output_of = partial(subprocess.check_output, cwd=folder, env=environment, stderr=subprocess.STDOUT)
        Path(folder, "roads.csv").write_text("from,to,weight\na,b,2\nb,c,3\n")
        reachdb = Path(sys.executable).with_name("reachdb")
        load, path = [reachdb, "load", "g", "roads.csv"], [reachdb, "path", "g", "a", "c", "--format", "csv"]
        cold, _ = timed(lambda: (output_of(load), output_of(path)), repeats=1)
        libraries = [sys.executable, "-c", "import duckdb, pyarrow, numba"]
        (warm, answer), (imports, _) = by_turns(
            partial(output_of, path), partial(output_of, libraries), rounds=15
        )
    assert answer.endswith(b",5\n")
    bounded("The first `reachdb load` and `reachdb path` together, which compile", cold, 15)
    within(
        "A later `reachdb path` on a small file", warm, "importing duckdb, pyarrow and numba", imports, 1.5
    )


if __name__ == "__main__":
    run(startup)
