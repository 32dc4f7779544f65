"""`--scheduler` gives what the commands give without it."""

import shlex

import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import reachdb
from reachdb import cli
from reachdb.settings import settings
from support import parse


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with reachdb.connect("g.db") as graph:
        graph.load(parse("1>2:0.5 2>3:0.25 3>1:0.125 2>1:0.3125 3>4:0.75 4>5:1"))

    def run(command, code=0):
        result = CliRunner().invoke(cli.reachdb, shlex.split(command), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result.output

    return run


@pytest.mark.parametrize(
    "command",
    [
        "cycles g.db --max-length 3 --through-edge 1 2",
        "distances g.db --all --cutoff 1",
        "look-through g.db 1 3 --stop-at 4 --amount 8",
        "distances g.db --all --reverse --where 'weight < 1'",
    ],
)
def test_workers_write_the_rows(run, client, command):
    run(f"{command} --output local.parquet")
    expected = pq.read_table("local.parquet")
    printed = run(f"{command} --scheduler {client.scheduler.address} --parts out")
    assert printed.split() == ["folder,rows", f"out,{len(expected)}"]
    assert pq.read_table("out").equals(expected)


def test_workers_count_cycles(run, client):
    command = "cycles g.db --max-length 3 --count"
    assert run(f"{command} --scheduler {client.scheduler.address}") == run(command)


def test_an_absent_scheduler(run, closed_address, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(settings, "scheduler_timeout", 0.3)
    command = "cycles g.db --max-length 3 --count --scheduler"
    assert f"No scheduler answers at {closed_address}." in run(f"{command} {closed_address}", code=1)
    assert "address is empty" in run(f"{command} ''", code=1)
    assert "Cannot use" in run(f"{command} {closed_address.replace('tcp', 'pigeon')}", code=1)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("cycles g.db --max-length 3 --parts out", "--parts goes with --scheduler"),
        ("cycles g.db --max-length 3 --scheduler {}", "Pass --parts FOLDER"),
        ("cycles g.db --max-length 3 --scheduler {} --count --parts out", "--count or --parts"),
        ("cycles g.db --max-length 3 --scheduler {} --by-node", "--scheduler or --by-node"),
        ("distances g.db 1 --scheduler {} --parts out --target 2", "--scheduler or --target"),
        ("look-through g.db 1 --scheduler {} --parts out --top 2", "--scheduler or --top"),
    ],
)
def test_flags_that_do_not_go_together(run, closed_address, command, message):
    assert message in run(command.format(closed_address), code=2)
