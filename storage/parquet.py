"""Write files that appear whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from reachdb.errors import InputError, StorageError

UNFINISHED = ".*.unfinished"  # the pattern of a file's name until it is complete
_ROW_GROUP_BYTES = 1 << 24


def local_path(path: Any, name: str = "path") -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fsdecode(path):
        raise InputError(f"{name} must be a path, not {path!r}.")
    if "://" in os.fsdecode(path):
        raise InputError(f"{name} must be on a local or mounted disk, not {path!r}.")
    return Path(os.path.abspath(os.path.expanduser(os.fsdecode(path))))


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` if the block ends well, and is removed if not."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is a folder or a device. Give the path of a file.")
    target = Path(os.path.realpath(path))
    unfinished = target.with_name(UNFINISHED.replace("*", uuid.uuid4().hex))
    try:
        with open(unfinished, "xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, unfinished)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(unfinished, target)
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror or error}. It was left as it was."
        ) from error
    finally:
        with suppress(OSError):
            unfinished.unlink()


def write_parquet(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> int:
    """Stream the batches into a file. Returns the number of rows."""
    import pyarrow.parquet as pq  # slow to import

    rows = 0
    with replacing(path) as file, pq.ParquetWriter(file, schema) as writer:
        for group in _row_groups(batches):
            writer.write_table(group)
            rows += group.num_rows
    return rows


def _row_groups(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        size += batch.nbytes
        if size >= _ROW_GROUP_BYTES:
            yield pa.Table.from_batches(held)
            held, size = [], 0
    if held:
        yield pa.Table.from_batches(held)
