"""The guard on what is released: its surface, its answers and its databases. See `record.py`.

Everything here uses public ways in alone, since it must run on the release and on every later version.
"""

import json
from pathlib import Path

RECORDED = Path(__file__).with_name("recorded")


def recorded(name):
    return json.loads((RECORDED / name).read_text())
