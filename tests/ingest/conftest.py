import io

import openpyxl
import pytest

from reachdb.ingest import ReadOptions, read_edges


class Reading:
    """A batch, with its columns as Python values."""

    def __init__(self, batch):
        self.batch, self.report = batch, batch.report
        self.weights, self.nodes = batch.weight.to_pylist(), batch.nodes.to_pylist()
        self.edges = list(zip(batch.source.to_pylist(), batch.target.to_pylist(), self.weights, strict=True))
        self.other = {name: column.to_pylist() for name, column in batch.other.items()}


@pytest.fixture(scope="session")
def read():
    """Read anything, for a graph whose key type is `into`."""
    return lambda data, into=None, **options: Reading(read_edges(data, ReadOptions(**options), into))


@pytest.fixture
def read_saved(read, tmp_path):
    """Save text or bytes as a file, and read that."""

    def read_saved(content, name="edges.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / name, **options)

    return read_saved


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook with these rows."""

    def workbook(*rows):
        book, file = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(file)
        return file.getvalue()

    return workbook
