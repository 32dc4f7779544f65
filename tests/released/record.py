"""Remake the folder `recorded`: the surface, the answers and the databases of the release, commit 1496ff2.

The release must write them, never the tree under test. From the top of the repository:

    mkdir /tmp/release && git archive 1496ff2 | tar -x -C /tmp/release
    python -m venv /tmp/release/.venv && /tmp/release/.venv/bin/pip install /tmp/release duckdb==2.0.1
    PYTHONPATH=tests /tmp/release/.venv/bin/python -m released.record [surface] [answers] [databases]

Do so to pin more of the release, not to make a failing test pass.
"""

import json
import sys
import tempfile
from pathlib import Path

from released import RECORDED, calls, databases, surface, ways_in


def write_json(name, entries):
    """One entry a line, so that a diff shows which have changed."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (RECORDED / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(parts):
    RECORDED.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "surface" in parts:
            write_json("surface.json", surface.describe(folder))
        if "answers" in parts:
            with ways_in.samples(folder) as samples:
                write_json("answers.json", {str(call): call.answer(samples) for call in calls.CALLS})
        if "databases" in parts:
            for sample in databases.SAMPLES:
                sample.record(folder)


if __name__ == "__main__":
    main(sys.argv[1:] or ["surface", "answers", "databases"])
