"""The tests of the installed networkx, with every call that it can dispatch sent to reachdb."""

import os
import re
import subprocess
import sys
from pathlib import Path

from reachdb.nx_backend.info import backend_info

SUITES = ["shortest_paths", "components", "traversal.tests.test_bfs"]
SUITES += [
    f"tests.test_{name}" for name in ("dag", "simple_paths", "cycles", "dominance", "lowest_common_ancestors")
]


def test_networkx_passes_its_own_tests_and_each_function_runs_on_reachdb(tmp_path):
    environment = os.environ | {
        "NETWORKX_TEST_BACKEND": "reachdb",
        "NETWORKX_FALLBACK_TO_NX": "True",
        "PYTHONPATH": str(Path(__file__).parent),
    }
    command = [sys.executable, "-m", "pytest", "-q", "-p", "recording", "-p", "no:cacheprovider", "--pyargs"]
    command += [f"networkx.algorithms.{suite}" for suite in SUITES]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "xfailed" not in done.stdout
    answered = re.search("^answered:(.*)", done.stdout, re.MULTILINE)[1].split()
    assert sorted(answered) == sorted(backend_info()["functions"])
    assert len(answered) >= 25
