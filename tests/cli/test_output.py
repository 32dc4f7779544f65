import csv
import io
import json
import os
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import reachdb

ODD_KEYS = sorted(
    [
        'say "hi"',
        "a,b",
        "semi;colon",
        "two\nlines",
        "cr\rlf",
        "tab\tbed",
        "\x1b[31m",
        "東京",
        "back\\slash",
        "=1+1",
    ]
)


@pytest.fixture
def odd(store):
    store([("root", key, 1.0) for key in ODD_KEYS])


def from_csv(text):
    return [row["node"] for row in csv.DictReader(io.StringIO(text, newline=""))]


READERS = {
    "csv": from_csv,
    "json": lambda text: [row["node"] for row in json.loads(text)],
    "jsonl": lambda text: [json.loads(line)["node"] for line in text.splitlines()],
}


@pytest.mark.parametrize("format", READERS)
def test_any_key_survives_a_format(run, odd, format):
    printed = run(f"descendants g.db root --format {format}").stdout_bytes
    assert READERS[format](printed.decode()) == ODD_KEYS
    assert run(f"descendants g.db root -o out.{format}").stdout == ""
    assert Path(f"out.{format}").read_bytes() == printed


def test_parquet_keeps_types(run, store):
    store([(2**53 + 1, 2, 0.1)])
    run(f"path g.db {2**53 + 1} 2 --output path.parquet")
    assert pq.read_table("path.parquet").to_pydict() == {
        "step": [0, 1],
        "node": [2**53 + 1, 2],
        "weight": [None, 0.1],
        "distance": [0, 0.1],
    }


def test_a_table_is_aligned_and_cannot_act_on_the_terminal(run, store):
    store([("東京", "\x1b[2J\n", 10.5)])
    assert run(["path", "g.db", "東京", "\x1b[2J\n", "--format", "table"]).stdout.splitlines() == [
        "step  node         weight  distance",
        "----  -----------  ------  --------",
        "   0  東京                        0",
        "   1  \\u001b[2J\\n    10.5      10.5",
    ]


@pytest.mark.parametrize(
    ("format", "expected"), [("csv", "node\n"), ("json", "[]\n"), ("jsonl", ""), ("table", "node\n----\n")]
)
def test_no_rows(run, store, format, expected):
    store("a>b")
    assert run(f"descendants g.db b --format {format}").stdout == expected


def test_spreadsheet_csv_disarms_text_but_not_numbers(run, store):
    store([("=A1", "+1", -2.0), ("+1", "@x", 0.0), ("@x", "-3", 0.0), ("-3", "a=b", 0.0)])
    text = run("path g.db =A1 a=b --spreadsheet").stdout
    assert text.startswith("\ufeff")
    assert from_csv(text) == ["'=A1", "'+1", "'@x", "'-3", "a=b"]
    assert text.splitlines()[2] == "1,'+1,-2,-2"


def test_only_a_terminal_is_spared_a_long_table(run, store, terminal):
    store([(0, node, 1.0) for node in range(1, 70_001)])
    assert run("descendants g.db 0").stdout.split() == ["node", *map(str, range(1, 70_001))]
    assert len(json.loads(run("descendants g.db 0 --format json").stdout)) == 70_000
    assert len(run("descendants g.db 0 --format table").stdout.splitlines()) == 70_002
    screen = terminal("descendants g.db 0").finish()
    assert " 999\n1000\nThese are the first 1,000 rows" in screen


def test_a_reader_that_leaves_early_causes_no_complaint(store, start):
    store([(0, node, 1.0) for node in range(1, 70_001)])
    process = start("descendants g.db 0")
    assert process.stdout.readline() == "node\n"
    process.stdout.close()
    assert process.stderr.read() == ""


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("-o g.db --format csv", 1, "overwrite the database"),
        ("-o nowhere/out.csv", 1, "folder does not exist"),
        ("-o out.ods", 2, "No format goes with '.ods'"),
        ("--format xlsx", 2, "--output"),
        ("--format parquet", 2, "--output"),
        ("--format json --spreadsheet", 2, "--spreadsheet is for CSV"),
    ],
)
def test_a_bad_destination_is_refused(run, store, flags, code, message):
    store("a>b")
    assert message in run(f"path g.db a b {flags}", code=code).stderr
    assert os.listdir() == ["g.db"]


def test_an_older_file_is_replaced_only_by_an_answer_and_stays_private(run, store):
    store("a>b")
    file = Path("out.csv")
    file.write_text("old")
    file.chmod(0o600)
    run("path g.db b a -o out.csv", code=1)
    assert file.read_text() == "old"
    run("descendants g.db a -o out.csv")
    assert (file.read_text(), file.stat().st_mode & 0o777) == ("node\nb\n", 0o600)
    assert sorted(os.listdir()) == ["g.db", "out.csv"]


@pytest.mark.parametrize(
    "command",
    [
        "info g.db --format csv -o {}",
        "info g.db --format parquet -o {}",
        "draw g.db --format dot -o {}",
        "distances g.db --sources {}",
        "apply g.db {}",
    ],
)
@pytest.mark.parametrize("file", ["other.db", "other.db.wal", "link.dot"])
def test_no_command_touches_a_database_that_is_open_here(run, store, command, file):
    store("a>b")
    with reachdb.connect("other.db") as other:
        other.add_edge(1, 2)
        os.link("other.db", "link.dot")
        assert "has open" in run(command.format(file), code=1).stderr
        for write in other.draw().save, lambda path: other.write_cycles(path, 3):
            with pytest.raises(reachdb.InputError, match="database"):
                write("link.dot")
    with reachdb.connect("other.db") as other:
        assert other.has_edge(1, 2)


def test_output_spares_the_log_of_the_database(run, store):
    store("a>b")
    assert "overwrite the database" in run("info g.db --format csv -o g.db.wal", code=1).stderr
