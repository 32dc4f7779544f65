"""The cache of compiled kernels, tried on two small modules that pose as part of the engine."""

import os
import subprocess
import sys

import pytest

HELPER = """
from reachdb.engine.kernel import kernel

@kernel
def base() -> int:
    return {}
"""
CALLER = """
from reachdb.engine.helper import base
from reachdb.engine.kernel import kernel

@kernel
def answer() -> int:
    return base() + 1
"""
ASK = """
import sys, reachdb.engine
reachdb.engine.__path__.append(sys.argv[1])
from reachdb.engine.caller import answer
print(answer(), "cached" if answer._entry.stats.cache_hits else "compiled")
"""


@pytest.fixture
def ask(tmp_path):
    (tmp_path / "helper.py").write_text(HELPER.format(1))
    (tmp_path / "caller.py").write_text(CALLER)

    def ask(**variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONDONTWRITEBYTECODE": "1"} | variables
        return subprocess.check_output(
            [sys.executable, "-c", ASK, tmp_path], env=environment, text=True
        ).strip()

    return ask


def test_the_cache_is_used_until_a_helper_changes_or_an_entry_is_damaged(ask, tmp_path):
    assert [ask(), ask()] == ["2 compiled", "2 cached"]
    (tmp_path / "helper.py").write_text(HELPER.format(5))
    assert ask() == "6 compiled"
    for entry in tmp_path.rglob("*.nbc"):
        entry.write_bytes(b"damaged")
    assert ask() == "6 compiled"


def test_kernels_run_where_nothing_is_writable(ask, tmp_path):
    (tmp_path / "__pycache__").write_text("a file, so that not even root can write below it")
    nowhere = str(tmp_path / "__pycache__")
    assert ask(HOME=nowhere, XDG_CACHE_HOME=nowhere) == "2 compiled"
    assert not list(tmp_path.rglob("*.nbi"))
