"""`python -m benchmarks [SUITE ...]`: run suites, each in a process of its own, and print Markdown tables."""

import subprocess
import sys

from benchmarks.harness import ROOT, describe_machine

SUITES = [
    "queries",
    "reachability",
    "roads",
    "storage",
    "opening",
    "commits",
    "updates",
    "journal",
    "repairs",
    "views",
    "look_through",
    "structure",
    "questions",
    "backend",
    "cycles",
    "watches",
    "sql",
    "loading",
    "small_files",
    "startup",
    "release",
]
ON_REQUEST = ["kills", "soak", "scale", "national", "cluster", "wheel"]  # too long or too large for every run


def main() -> int:
    chosen = sys.argv[1:] or SUITES
    if unknown := set(chosen) - {*SUITES, *ON_REQUEST}:
        sys.exit(f"There is no suite {min(unknown)}. Choose from: {' '.join(SUITES + ON_REQUEST)}")
    print(describe_machine())
    failed = False
    for suite in chosen:
        print(
            f"\n## {suite}\n\n| Work | reachdb | Compared with | Ratio | Target |\n|---|---|---|---|---|",
            flush=True,
        )
        failed |= subprocess.run([sys.executable, "-m", f"benchmarks.{suite}"], cwd=ROOT).returncode != 0
    return int(failed)


sys.exit(main())
