"""A folder of Parquet parts that one job fills, perhaps over several runs.

`_job.json` is written first, with the job's fingerprint and the ranges of its parts. A part appears
whole or not at all, and `_SUCCESS` appears last. Readers of Parquet folders skip such names.
"""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from reachdb.errors import InputError, StorageError
from reachdb.storage.parquet import UNFINISHED, replacing

_PLAN = "_job.json"
_COMPLETE = "_SUCCESS"


@dataclass(frozen=True)
class PartFolder:
    path: Path
    fingerprint: str

    def resume(self) -> list[int] | None:
        """The cuts between the parts if this job has begun here, or None if none has. Raises for another's."""
        try:
            if not self.path.exists() or all(file.match(UNFINISHED) for file in self.path.iterdir()):
                return None
            plan = json.loads((self.path / _PLAN).read_bytes())
            fingerprint, cuts = plan["fingerprint"], [int(cut) for cut in plan["cuts"]]
        except NotADirectoryError:
            raise InputError(f"{self.path} is a file. A cluster writes a folder of parts.") from None
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise InputError(f"{self.path} holds other files. Choose a new or empty folder.") from None
        except OSError as error:
            raise StorageError(f"Cannot read {self.path}: {error.strerror}.") from error
        if fingerprint != self.fingerprint:
            raise InputError(
                f"{self.path} holds parts for another graph, question or version of reachdb. "
                "Remove it, or choose another folder."
            )
        return cuts

    def start(self, cuts: list[int]) -> list[int]:
        try:
            self.path.mkdir(exist_ok=True)
        except OSError as error:
            raise StorageError(f"Cannot create {self.path}: {error.strerror}.") from error
        with replacing(self.path / _PLAN) as file:
            file.write(json.dumps({"fingerprint": self.fingerprint, "cuts": cuts}).encode())
        return cuts

    def file_of(self, part: int) -> Path:
        return self.path / f"part-{part:06}.parquet"

    def rows_of(self, part: int) -> int | None:
        """None if the part is missing or cut short."""
        import pyarrow.parquet as pq  # slow to import

        with suppress(OSError, pa.ArrowInvalid), open(self.file_of(part), "rb") as file:
            return pq.read_metadata(file).num_rows
        return None

    def finish(self) -> None:
        """Remove what dead workers left half written, and mark the folder as complete."""
        for file in self.path.glob(UNFINISHED):
            with suppress(OSError):
                file.unlink()
        with replacing(self.path / _COMPLETE):
            pass
