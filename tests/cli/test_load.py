import json
import os
from dataclasses import fields
from pathlib import Path

import duckdb
import pytest

from reachdb import cli
from reachdb.ingest import FORMATS, ReadOptions

ROADS = "from,to,cost\na,b,1\na,c,2\nb,d,1.5\nc,d,2\n"


def edges(table="edges"):
    with duckdb.connect("g.db", read_only=True) as connection:
        return connection.sql(f"SELECT #1, #2, #3 FROM {table} ORDER BY ALL").fetchall()


def test_load_then_path(run):
    Path("roads.csv").write_text(ROADS)
    said = run("load g.db roads.csv").stdout
    assert "4 rows from roads.csv" in said
    assert 'weight "cost"' in said
    assert run("path g.db a d").stdout == "step,node,weight,distance\n0,a,,0\n1,b,1,1\n2,d,1.5,2.5\n"


def test_every_read_option_is_a_flag():
    flags = {parameter.name: parameter for parameter in cli.reachdb.commands["load"].params}
    for field in fields(ReadOptions):
        assert f"--{field.name.replace('_', '-')}" in flags[field.name].opts
    assert all(format in flags["format"].help for format in FORMATS)


@pytest.mark.parametrize(
    ("flags", "text", "expected"),
    [
        ("-", "1,2,3\n", [(1, 2, 3)]),
        ("--source 1 --target 0 --weight 2", "1,2,3\n", [(2, 1, 3)]),
        ("--no-weight", "1,2,3\n", [(1, 2, 1)]),
        ("--key-type text --undirected", "1,2,3\n", [("1", "2", 3), ("2", "1", 3)]),
        ("--fixed-source F --target name --weight pct --scale 0.01", "name,pct\nx,50\n", [("F", "x", 0.5)]),
        ("--where 'cost > 1.5'", ROADS, [("a", "c", 2), ("c", "d", 2)]),
        ("--no-header --delimiter ';' --decimal ,", "from;to;1,500\n", [("from", "to", 1.5)]),
        ("--skip-bad-rows", "source,target,weight\na,b,1\nb,c,oops\n", [("a", "b", 1)]),
    ],
)
def test_flags_reach_the_reader_of_standard_input(run, flags, text, expected):
    run(f"load g.db {flags}", text)
    assert edges() == expected


def test_a_second_load_says_that_it_added(run):
    run("load g.db", ROADS)
    assert "8 edges, 4 of them from before" in run("load g.db", ROADS).stdout
    assert run("load g.db --replace", ROADS).stdout.endswith("4 nodes and 4 edges.\n")


@pytest.mark.parametrize("flags", ["", "missing.csv", "--scale 0", "--index-memory lots", "--source nowhere"])
def test_a_failed_load_leaves_no_new_file(run, flags):
    result = run(f"load g.db {flags}", ROADS + "d,e,oops\n", code=1)
    assert result.stderr.startswith("Error: ")
    assert os.listdir() == []


def test_a_failed_load_keeps_an_older_file(run):
    run("load g.db", "source,target\n")
    run("load g.db missing.csv", code=1)
    assert edges() == []
    run("load g.db", ROADS)
    assert "line 6" in run("load g.db --replace", ROADS + "d,e,oops\n", code=1).stderr
    assert len(edges()) == 4


def test_swapped_arguments_leave_the_data_alone(run):
    Path("roads.csv").write_text(ROADS)
    assert "not a DuckDB database" in run("load roads.csv g.db", code=1).stderr
    assert Path("roads.csv").read_text() == ROADS


def test_info_shows_how_much_is_indexed(run):
    run("load g.db --lazy", ROADS)
    result = run("info g.db --format jsonl")
    assert json.loads(result.stdout)["indexed_percent"] < 100
    assert "incomplete" in result.stderr
    run("load g.db --replace", ROADS)
    info = json.loads(run("info g.db --format jsonl --index-memory 1MB").stdout)
    assert (info["nodes"], info["indexed_percent"], info["index_memory"]) == (4, 100, 1_000_000)


def test_graphs_in_other_tables(run):
    name = 'odd "; name'
    run(["load", "g.db", "--table", name], ROADS)
    assert run(["descendants", "g.db", "b", "--table", name]).stdout == "node\nd\n"
    assert "no table" in run("info g.db", code=1).stderr
    with duckdb.connect("g.db") as connection:
        connection.sql("CREATE TABLE staff AS SELECT 1 AS boss, 2 AS report, 7 AS years")
    columns = "--source-column boss --target-column report --weight-column years"
    assert run(f"path g.db 1 2 --table staff {columns}").stdout.endswith("1,2,7,7\n")


def test_index_completes_a_lazy_load(run):
    run("load g.db --lazy", ROADS)
    assert run("index g.db").stdout == "Indexed 4 of 4 components.\n"
    assert json.loads(run("info g.db --format jsonl").stdout)["indexed_percent"] == 100


def test_index_creates_neither_file_nor_table(run):
    assert "no database" in run("index g.db", code=1).stderr
    assert os.listdir() == []
    run("load g.db", ROADS)
    assert "no table" in run("index g.db --table egdes", code=1).stderr
