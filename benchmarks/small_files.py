"""Small files that stand for very much. Each must load, or be refused, in little time and memory."""

import bz2
import gzip
import io
import json
import lzma
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import reachdb
from benchmarks.harness import Skipped, bounded, in_new_process, megabytes, peak_bytes, run

MILLION = 10**6
MOST_SECONDS = 5
MOST_BYTES = 500 * MILLION


def measured(path: Path) -> tuple[str, float, int]:
    with reachdb.connect() as graph:
        graph.load([(1, 2)])  # so that the kernels are loaded
    with reachdb.connect() as graph:
        began = time.perf_counter()
        try:
            outcome = f"{graph.load(path).edges:,} edges"
        except reachdb.InputError:
            outcome = "refused"
        return outcome, time.perf_counter() - began, peak_bytes()


def measure(work: str, content: bytes, expected: str = "refused") -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "small").write_bytes(content)
        outcome, seconds, peak = in_new_process(measured, path)
    assert outcome == expected, f"{work}: {outcome}"
    bounded(f"{work} ({len(content) / 1000:,.1f} kB, {outcome})", seconds, MOST_SECONDS)
    bounded("The same: the process's peak memory", peak, MOST_BYTES, megabytes)


def packed(
    above: bytes,
    piece: bytes,
    millions: int,
    below: bytes = b"",
    pack: Callable[[bytes], bytes] = gzip.compress,
) -> bytes:
    return pack(above) + pack(piece * MILLION) * millions + pack(below)


def empty_lines() -> None:
    for name, line in (("empty lines", b"\n"), ("rows of empty cells", b",,\n")):
        content = packed(b"from,to,weight\n1,2,3\n", line, 10, b"2,3,4\n")
        measure(f"A gzip of 10M {name} between two rows", content, "2 edges")
    measure("A gzip of 10M comments", packed(b"from,to\n1,2\n", b"# c\n", 10, b"2,3\n"))


def long_streams() -> None:
    measure("A gzip of one line of 1 GB", packed(b"", b"x", 1000))
    measure("A bzip2 of 250M rows", packed(b"", b"1,2\n", 250, pack=bz2.compress))
    measure("An xz of JSON with 15M arrays", packed(b"[", b"[],", 15, b"[]]", pack=lzma.compress))
    measure("A gzip of GraphML nested 10M deep", packed(b"<graphml>", b"<a>", 10))


def wide_tables() -> None:
    rows = ({"source": i, "target": i + 1, f"field{i % 2000}": "x"} for i in range(20_000))
    measure(
        "JSON Lines with 2,000 different fields", "\n".join(map(json.dumps, rows)).encode(), "20,000 edges"
    )
    measure("CSV with 500,000 columns", gzip.compress((b"1," * 500_000 + b"\n") * 3))


def headers() -> None:
    banner = b"%%MatrixMarket matrix coordinate pattern general\n"
    measure("Matrix Market that declares 10M nodes", banner + b"10000000 10000000 1\n1 2\n")


def parquet() -> None:
    notes = pa.DictionaryArray.from_arrays(pa.repeat(0, 10_000), ["x" * MILLION])
    ones = pa.chunked_array([pa.repeat(1, MILLION)] * 50)
    for work, table in {
        "Parquet with one text of 1 MB in 10,000 rows": {
            "from": range(10_000),
            "to": range(10_000),
            "n": notes,
        },
        "Parquet with 50M equal rows": {"from": ones, "to": ones},
    }.items():
        file = io.BytesIO()
        pq.write_table(pa.table(table), file, compression="zstd", store_schema=False)
        measure(work, file.getvalue())


def workbooks() -> None:
    try:
        import openpyxl
        import python_calamine  # noqa: F401
    except ImportError as error:
        raise Skipped(error) from None
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    measure("A workbook with a cell in each far corner", file.getvalue())
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 200 * MILLION)
    measure("A workbook with a part of 200 MB", file.getvalue())


if __name__ == "__main__":
    run(empty_lines, long_streams, wide_tables, headers, parquet, workbooks)
