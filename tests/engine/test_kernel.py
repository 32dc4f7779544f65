"""Compiling and storing kernels, tried on small modules that pose as part of the engine."""

import os
import pty
import subprocess
import sys
import time
from types import ModuleType

import pytest

from reachdb.engine.compiler import store
from reachdb.engine.compiler.digest import kernel_digest
from reachdb.engine.precompile import compile_ahead, entry_kernels
from reachdb.errors import StorageError

HELPER = """
from reachdb.engine.arrays import Ints
from reachdb.engine.kernel import kernel
from reachdb.engine.struct import Struct

LIMIT = 1
OTHER = 7

class Inner(Struct):
    count: int

class Outer(Struct):
    inner: Inner
    items: Ints

@kernel
def base() -> int:
    return min(LIMIT, 100)

@kernel
def unused() -> int:
    return 3
"""
CALLER = """
from reachdb.engine import helper
from reachdb.engine.helper import Outer
from reachdb.engine.kernel import kernel

@kernel
def answer() -> int:
    return helper.base() + 1

@kernel
def counted(outer: Outer) -> int:
    return helper.base() + outer.inner.count
"""
ASK = """
import logging, sys
logging.basicConfig(level=logging.INFO, stream=sys.stdout, format="%(message)s")
from reachdb.engine.caller import answer
print(answer())
"""
# In sitecustomize.py, which processes that are started to compile run too
EXTEND_ENGINE = "import os, reachdb.engine; reachdb.engine.__path__.append(os.path.dirname(__file__))"
COMPILE = """
import sys, reachdb.cli, reachdb.engine.precompile
from reachdb.engine.caller import answer, counted
reachdb.engine.precompile.entry_kernels = lambda: [answer, counted]
reachdb.cli.main()
"""
NOTICE = "reachdb is compiling"


def digest_with(monkeypatch, old="", new=""):
    for name, source in ("helper", HELPER), ("caller", CALLER):
        module = ModuleType(f"reachdb.engine.{name}")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(source.replace(old, new), vars(module))
    return kernel_digest(module.counted)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("LIMIT = 1", "LIMIT = 1.0"),
        ("min(", "max("),
        ("100", "101"),
        ("count: int", "spare: int\n    count: int"),
        ("items: Ints", "items: float"),
        ("+ outer", "- outer"),
        ("def base() -> int", "def base() -> float"),
        ("@kernel\ndef counted", "@kernel(nogil=True)\ndef counted"),
    ],
)
def test_the_digest_follows_all_that_a_kernel_uses(monkeypatch, old, new):
    assert digest_with(monkeypatch) != digest_with(monkeypatch, old, new)


@pytest.mark.parametrize(
    ("old", "new"), [("OTHER = 7", "OTHER = 8"), ("return 3", "return 4"), ("@kernel", "# Why.\n@kernel")]
)
def test_the_digest_ignores_the_rest(monkeypatch, old, new):
    assert digest_with(monkeypatch) == digest_with(monkeypatch, old, new)


def test_old_versions_of_a_kernel_are_removed_after_a_while(tmp_path):
    old, recent, new, other = (store.Entry(name, [n]) for n, name in enumerate(["a", "a", "a", "ab"]))
    for entry in old, other:
        entry.write(b"code", [tmp_path])
    for file in tmp_path.iterdir():
        os.utime(file, (0, time.time() - 40 * 24 * 3600))
    for entry in recent, new:
        entry.write(b"code", [tmp_path])
    assert [any(entry.read([tmp_path])) for entry in (old, recent, new, other)] == [False, True, True, True]


@pytest.fixture
def python(tmp_path):
    """Runs a script in a new process that sees the small modules and an empty cache. Returns its output."""
    for name, source in ("helper", HELPER), ("caller", CALLER), ("sitecustomize", EXTEND_ENGINE):
        (tmp_path / f"{name}.py").write_text(source)
    own = {
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONDONTWRITEBYTECODE": "1",
        "PYTHONPATH": str(tmp_path),
    }

    def python(*script, stderr=subprocess.STDOUT, **variables):
        command, environment = [sys.executable, "-c", *script], os.environ | own | variables
        return subprocess.run(
            command, env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True
        ).stdout

    return python


@pytest.fixture
def ask(python):
    """Returns the caller's answer in a new process, and whether that logged that it compiles."""

    def ask(**options):
        *logged, answer = python(ASK, **options).splitlines()
        assert [line[: len(NOTICE)] for line in logged] in ([], [NOTICE])
        return int(answer), bool(logged)

    return ask


def test_stored_code_is_used_until_its_source_changes_or_it_is_damaged(ask, tmp_path):
    assert [ask(), ask()] == [(2, True), (2, False)]
    (file,) = tmp_path.rglob("caller.answer-*")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert ask() == (2, True)
    (tmp_path / "helper.py").write_text(HELPER.replace("LIMIT = 1", "LIMIT = 5"))
    assert ask() == (6, True)


def test_a_terminal_is_told_once_of_compiling(ask):
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as screen, open(terminal, "wb") as terminal:
        assert ask(stderr=terminal) == (2, False)
        assert screen.read(10_000).decode().count(NOTICE) == 1


def test_kernels_run_where_the_application_has_turned_numba_off(ask):
    assert [ask(NUMBA_DISABLE_JIT="1"), ask(NUMBA_DISABLE_JIT="1")] == [(2, True), (2, False)]


def test_code_that_cannot_be_stored_is_not_missed(tmp_path):
    (tmp_path / "file").write_text("a file, so that not even root can write below it")
    entry, nowhere = store.Entry("a", []), tmp_path / "file" / "kernels"
    assert entry.write(b"code", [nowhere]) is None
    assert entry.write(b"code", [nowhere, tmp_path]) == tmp_path
    assert list(entry.read([nowhere, tmp_path])) == [b"code"]


def test_code_compiled_ahead_serves_another_cpu_but_not_another_source(python, ask, tmp_path):
    assert python(COMPILE, "compile").startswith("Compiled 2 kernels into ")
    assert len(list(tmp_path.rglob("*.kernel"))) == 2
    assert ask(NUMBA_CPU_FEATURES="") == (2, False)
    assert python(COMPILE, "compile", "--into", tmp_path / "copy") == "All kernels are compiled already.\n"
    assert sorted(os.listdir(tmp_path / "copy")) == sorted(os.listdir(tmp_path / "cache" / "reachdb"))
    (tmp_path / "helper.py").write_text(HELPER.replace("LIMIT = 1", "LIMIT = 5"))
    assert ask() == (6, True)


def test_a_kernel_that_does_not_compile_is_named(python, tmp_path):
    (tmp_path / "helper.py").write_text(HELPER.replace("min(LIMIT, 100)", "open(LIMIT)"))
    assert python(COMPILE, "compile").startswith("Error: Compiling reachdb.engine.caller.answer failed: ")


def test_compiling_ahead_needs_a_writable_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(StorageError, match="cannot be written to"):
        compile_ahead([], tmp_path / "file" / "kernels")


def test_the_kernels_that_python_calls_are_found():
    found = {kernel.name for kernel in entry_kernels()}
    by_module, by_import, in_its_own = "index.deletion.edge_removed", "adjacency.read_pair", "packing._gather"
    assert {f"reachdb.engine.{name}" for name in (by_module, by_import, in_its_own)} <= found
    assert not found & {"reachdb.engine.heap.holds", "reachdb.engine.adjacency.slots"}
