"""Workbooks are read back with openpyxl, which shares no code with their writer."""

import os
import shlex
import sys
from datetime import datetime

import openpyxl
import pytest

import reachdb
from reachdb.settings import settings

TEXTS = ["=1+1", "007", "1e5", "2024-01-02", "TRUE", "#N/A", " a ", "two\nlines", "<r>x</r>", "{=A1}", "東京"]


def cells(file="out.xlsx"):
    return [[(cell.data_type, cell.value) for cell in row] for row in openpyxl.load_workbook(file).active]


def test_text_stays_text(run, store):
    store([("root", key, 1.0) for key in TEXTS])
    assert run("descendants g.db root -o out.xlsx").stdout == ""
    assert cells() == [[("s", text)] for text in ["node", *sorted(TEXTS)]]


def test_a_value_is_text_only_where_excel_would_change_it(run, store):
    store("a>b")
    expected = {
        "999999999999999": ("n", 999_999_999_999_999),
        "4000123412341231": ("s", "4000123412341231"),
        "0.1::DOUBLE": ("n", 0.1),
        "'inf'::DOUBLE": ("s", "inf"),
        "12.50::DECIMAL(38, 18)": ("n", 12.5),
        "0.1234567890123456": ("s", "0.1234567890123456"),
        "true": ("b", True),
        "NULL": ("n", None),
        "DATE '2024-02-01'": ("d", datetime(2024, 2, 1)),
        "DATE '1899-12-31'": ("s", "1899-12-31"),
        "TIMESTAMP '2024-02-01 03:04:05.678'": ("d", datetime(2024, 2, 1, 3, 4, 5, 678_000)),
        "TIMESTAMP '2024-02-01 03:04:05.678901'": ("s", "2024-02-01 03:04:05.678901"),
        "['a', 'b']": ("s", '["a", "b"]'),
    }
    run(f"sql g.db {shlex.quote('SELECT ' + ', '.join(expected))} -o out.xlsx")
    assert dict(zip(expected, cells()[1], strict=True)) == expected


def test_a_workbook_loads_as_the_graph_that_it_came_from(run, store):
    edges = [("007", "=A1", 0.1), ("=A1", "a_x000D_\x1bb", 1e-300), ("7", "007", 2.0)]
    store(edges)
    run("sql g.db 'FROM edges' -o out.xlsx")
    with reachdb.connect() as graph:
        graph.load("out.xlsx")
        assert {tuple(row.values()) for row in graph.edges().to_pylist()} == set(edges)


def test_no_rows_leave_the_heading(run, store):
    store("a>b")
    run("descendants g.db b -o out.xlsx")
    assert cells() == [[("s", "node")]]


@pytest.mark.parametrize(
    ("query", "message"), [("FROM range(3)", "holds 2 rows"), ("SELECT repeat('😀', 20000) a", "32,767")]
)
def test_what_a_sheet_cannot_hold_is_refused(run, store, monkeypatch, query, message):
    store("a>b")
    monkeypatch.setattr(settings, "sheet_rows", 3)
    assert message in run(["sql", "g.db", query, "-o", "out.xlsx"], code=1).stderr
    assert os.listdir() == ["g.db"]
    run("sql g.db 'FROM range(2)' -o out.xlsx")
    assert len(cells()) == 3


def test_a_missing_library_is_named(run, store, monkeypatch):
    store("a>b")
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    assert "pip install xlsxwriter" in run("descendants g.db a -o out.xlsx", code=1).stderr
