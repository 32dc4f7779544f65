"""Compile ahead every kernel that Python calls, on all cores, for any CPU of this architecture."""

import ast
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from numba import types

from reachdb import progress
from reachdb.engine.compiler import store
from reachdb.engine.compiler.processes import Compiler, compilers
from reachdb.engine.kernel import Kernel
from reachdb.engine.threads import core_count
from reachdb.errors import StorageError

_KERNELS_WORTH_A_PROCESS = 8

Kernels = list[Kernel[Any, Any]]


class Outcome(NamedTuple):
    folder: Path
    compiled: int  # the others were there, or could be copied


def compile_ahead(kernels: Kernels, into: Path | None = None) -> Outcome:
    """Fill a folder: by default the package's own or, if that is not writable, the user's cache."""
    folder = _first_writable([into] if into else store.folders(ahead=True))
    found_in = [folder] if into else [folder, store.PACKAGE_FOLDER]
    missing = []
    for kernel in kernels:
        if not any(kernel.stored().read(found_in, portable=True)):
            if content := next(kernel.stored().read(portable=True), None):
                _save(kernel, content, folder)
            else:
                missing.append(kernel)
    if missing:
        _compile_all(missing, folder)
    return Outcome(folder, len(missing))


def _compile_all(kernels: Kernels, folder: Path) -> None:
    count = min(core_count(), -(-len(kernels) // _KERNELS_WORTH_A_PROCESS))
    idle: SimpleQueue[Compiler] = SimpleQueue()

    def work(kernel: Kernel[Any, Any]) -> None:
        compiler = idle.get()
        try:
            _save(kernel, compiler.compile(kernel.name, kernel.stored()), folder)
        finally:
            idle.put(compiler)

    # The processes end first, so that no thread is left waiting for one.
    with ThreadPoolExecutor(count) as threads, compilers(count) as started:
        for compiler in started:
            idle.put(compiler)
        try:
            progress.report("Compiling", 0, len(kernels))
            for done, job in enumerate(as_completed(threads.submit(work, each) for each in kernels), 1):
                job.result()
                progress.report("Compiling", done, len(kernels))
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def _first_writable(folders: list[Path]) -> Path:
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with TemporaryFile(dir=folder):
                return folder
    raise StorageError(f"Compiled code cannot be written to {' or '.join(map(str, folders))}.")


def _save(kernel: Kernel[Any, Any], content: bytes, folder: Path) -> None:
    if not kernel.stored().write(content, [folder], portable=True):
        raise StorageError(f"Compiled code cannot be written to {folder}. The disk may be full.")


def entry_kernels() -> Kernels:
    """The kernels that any module names outside a kernel. The code of the others is part of theirs."""
    sources = dict(_sources())
    kernels = {
        f"{module}.{name}": value
        for module, source in sources.items()
        if Kernel.__module__ in source
        for name, value in vars(import_module(module)).items()
        if isinstance(value, Kernel) and _is_plain(value.signature.return_type)
    }
    named = {name for module, source in sources.items() for name in _names_used(module, ast.parse(source))}
    return sorted({kernels[name] for name in named & kernels.keys()}, key=lambda kernel: kernel.name)


def _is_plain(kind: Any) -> bool:
    """Whether Python can be given such a result. If not, it is some variable that has the kernel's name."""
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_plain, kind))
    return isinstance(kind, types.Number | types.Boolean | types.NoneType)


def _sources() -> Iterator[tuple[str, str]]:
    root = Path(import_module("reachdb").__path__[0])
    for folder, _, files in os.walk(root, followlinks=True):
        package = ".".join(["reachdb", *Path(folder).relative_to(root).parts])
        for file in files:
            if file.endswith(".py"):
                module = package if file == "__init__.py" else f"{package}.{file.removesuffix('.py')}"
                yield module, Path(folder, file).read_text(encoding="utf-8")


def _names_used(module: str, tree: ast.Module) -> Iterator[str]:
    """In full, such as `reachdb.engine.heap.push`."""
    nodes = list(_outside_kernels(tree))
    imported = {
        alias.asname or alias.name: f"{node.module}.{alias.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    for node in nodes:
        if isinstance(node, ast.Name):
            yield imported.get(node.id, f"{module}.{node.id}")
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield f"{imported.get(node.value.id, node.value.id)}.{node.attr}"


def _outside_kernels(node: ast.AST) -> Iterator[ast.AST]:
    if not any(
        ast.unparse(each).partition("(")[0] == "kernel" for each in getattr(node, "decorator_list", [])
    ):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _outside_kernels(child)
