"""Have workers write the rows of their tasks as Parquet parts, and resume from the parts that are there."""

import hashlib
from collections.abc import Iterator
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from reachdb.errors import ClusterError
from reachdb.queries.cluster.connection import check_client
from reachdb.queries.cluster.tasks import Work, cuts_for, run_tasks
from reachdb.storage.parquet import write_parquet
from reachdb.storage.part_folder import PartFolder

if TYPE_CHECKING:
    from distributed import Client


def write_parts(client: "Client", work: Work, path: Path) -> pa.Table:
    """Complete the folder. Returns the `file` and the number of `rows` of each part, in order."""
    check_client(client)
    folder = PartFolder(path, fingerprint(work))
    cuts = folder.resume() or folder.start(cuts_for(client, work))
    ranges = list(pairwise(cuts))
    missing = [(folder, part, *units) for part, units in enumerate(ranges) if folder.rows_of(part) is None]
    run_tasks(client, work, _write_part, missing)
    rows = [folder.rows_of(part) for part in range(len(ranges))]
    if None in rows:
        raise ClusterError(f"{folder.file_of(rows.index(None))} was written but cannot be read. Call again.")
    folder.finish()
    return pa.table({"file": [str(folder.file_of(part)) for part in range(len(ranges))], "rows": rows})


def _write_part(work: Work, folder: PartFolder, part: int, start: int, stop: int) -> None:
    if not folder.resume():
        raise ClusterError(f"A worker cannot see {folder.path}. Choose a folder that all machines share.")
    write_parquet(folder.file_of(part), work.schema, work.batches(start, stop))


def fingerprint(work: Work) -> str:
    digest = hashlib.sha256()
    for value in version("reachdb"), str(work.schema), *work.contents():
        for piece in _pieces(value):
            digest.update(len(piece).to_bytes(8))
            digest.update(piece)
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[bytes | memoryview]:
    if isinstance(value, np.ndarray):
        yield np.ascontiguousarray(value).view(np.uint8).data
    elif isinstance(value, pa.Array):
        yield memoryview(pa.record_batch({"keys": value}).serialize())
    else:
        yield repr(value).encode()
