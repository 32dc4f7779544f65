"""The databases that the release wrote: what each holds, and how it was made."""

import lzma
import multiprocessing
import os
import signal
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

import duckdb

import reachdb
from released import RECORDED

# With a cycle, a self-loop, parallel rows and a part of its own.
SHAPE = [(0, 1, 1.5), (0, 2, 4.0), (1, 2, 2.0), (1, 2, 0.25), (2, 3, 1.0), (3, 1, 8.0), (3, 4, 0.0)]
SHAPE += [(4, 4, 3.0), (5, 6, 2.5)]

# The first seven have edges. The eighth may stand alone, and the last is left for tests to add.
INTEGERS = [0, -5, 2**40, 3, 17, 2**63 - 1, 1, 99, 100]
TEXTS = ["a", "A", "007", "7", "O'Neil, Inc.", "Zürich", "東京", "alone", "new"]
UUIDS = [UUID(int=(number + 1) * (2**128 // 10)) for number in range(9)]


class Sample(NamedTuple):
    name: str
    keys: list
    write: Callable
    options: tuple = ()  # of `connect`, at every opening
    table: str = "edges"  # in SQL
    columns: str = "source, target, weight"
    has_lone_node: bool = False

    @property
    def rows(self):
        return [(self.keys[u], self.keys[v], weight) for u, v, weight in SHAPE]

    @property
    def nodes(self):
        return self.keys[: 7 + self.has_lone_node]

    def connect(self, path, **options):
        return reachdb.connect(path, **dict(self.options), **options)

    def record(self, folder):
        self.write(self, folder / f"{self.name}.duckdb")
        for file in folder.glob(f"{self.name}.duckdb*"):
            (RECORDED / f"{file.name}.xz").write_bytes(lzma.compress(file.read_bytes()))

    def unpack(self, folder):
        for file in RECORDED.glob(f"{self.name}.duckdb*.xz"):
            (folder / file.stem).write_bytes(lzma.decompress(file.read_bytes()))
        assert (folder / f"{self.name}.duckdb").exists()
        return folder / f"{self.name}.duckdb"


def loaded(sample, path, **options):
    with sample.connect(path) as graph:
        graph.load(sample.rows, **options)


def lazily_loaded(sample, path):
    loaded(sample, path, lazy=True)


def edited(sample, path):
    with sample.connect(path) as graph:
        _edit(sample, graph)


def _edit(sample, graph):
    """Reach the sample's rows by every kind of edit, which leaves a gap in the ids."""
    keys, (first, *middle, last) = sample.keys, sample.rows
    graph.load([(*first[:2], 9.0), *middle, (keys[4], keys[0], 1.0), (keys[8], keys[0], 1.0)])
    graph.set_weight(*first)
    graph.add_edge(*last)
    graph.add_edge(keys[7], keys[1])
    graph.remove_edge(keys[4], keys[0])
    graph.remove_edge(keys[7], keys[1])
    graph.remove_node(keys[8])


def killed(sample, path):
    writer = multiprocessing.get_context("spawn").Process(target=_edit_and_die, args=(sample, path))
    writer.start()
    writer.join()
    assert writer.exitcode == -signal.SIGKILL
    assert os.path.getsize(f"{path}.wal")


def _edit_and_die(sample, path):
    with sample.connect(path) as graph:
        graph.load([(sample.keys[6], sample.keys[0])])
    graph = sample.connect(path)
    graph.remove_edge(sample.keys[6], sample.keys[0])
    _edit(sample, graph)
    with graph.transaction():
        graph.add_edge(sample.keys[6], sample.keys[8])
        graph.sql("SELECT count(*) FROM edges")
        os.kill(os.getpid(), signal.SIGKILL)


def published(sample, path):
    with sample.connect(path) as graph:
        _edit(sample, graph)
        graph.publish()


def _index_own_table(sample, path, definition, rows, **columns):
    with duckdb.connect(path) as connection:
        connection.execute(definition)
        connection.executemany(f"INSERT INTO {sample.table} VALUES ({', '.join('?' * len(rows[0]))})", rows)
    with sample.connect(path, **columns) as graph:
        graph.build_index()
        graph.add_node(sample.keys[7])


def with_uuids(sample, path):
    _index_own_table(
        sample, path, "CREATE TABLE edges (source UUID, target UUID, weight DOUBLE)", sample.rows
    )


def in_a_schema(sample, path):
    definition = "CREATE SCHEMA sales; CREATE TABLE sales.edges (source BIGINT, target BIGINT, weight DOUBLE)"
    _index_own_table(sample, path, definition, sample.rows)


PAYMENTS = [(1000 + n, f"memo {n}", v, u, Decimal(weight)) for n, (u, v, weight) in enumerate(SHAPE)]


def payments(sample, path):
    definition = """CREATE SEQUENCE numbers;
        CREATE TABLE payments (id INTEGER PRIMARY KEY DEFAULT nextval('numbers'), memo VARCHAR DEFAULT 'none',
                               payee INTEGER NOT NULL, payer INTEGER NOT NULL, "amount due" DECIMAL(9, 2));
        CREATE TABLE customers AS SELECT 1 AS id, 'Acme' AS name"""
    _index_own_table(sample, path, definition, PAYMENTS, source="payer", target="payee", weight="amount due")


SAMPLES = [
    Sample("integer", INTEGERS, loaded),
    Sample("text", TEXTS, loaded),
    Sample("lazy", INTEGERS, lazily_loaded),
    Sample("uuid", UUIDS, with_uuids, has_lone_node=True),
    Sample("lone-node", TEXTS, edited, has_lone_node=True),
    Sample(
        "payments",
        list(range(9)),
        payments,
        (("table", "payments"),),
        "payments",
        'payer, payee, "amount due"',
        True,
    ),
    Sample("schema", INTEGERS, in_a_schema, (("table", "sales.edges"),), "sales.edges", has_lone_node=True),
    Sample(
        "non-ascii", TEXTS, edited, (("table", "Überweisungen 東"),), '"Überweisungen 東"', has_lone_node=True
    ),
    Sample("published", TEXTS, published, has_lone_node=True),
    Sample("killed", INTEGERS, killed, has_lone_node=True),
]
BY_NAME = {sample.name: sample for sample in SAMPLES}
