import shlex

import pytest
from click.testing import CliRunner

import reachdb
from reachdb import cli
from support import parse


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run():
    """Run a command line, or a list of arguments, in this process, and check its exit code."""

    def run(command, input=None, code=0):
        arguments = shlex.split(command) if isinstance(command, str) else command
        result = CliRunner().invoke(cli.reachdb, arguments, input, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def store():
    """Save rows, or text for `parse`, as the graph in the file g.db."""

    def store(edges, **options):
        with reachdb.connect("g.db", **options) as graph:
            graph.load(parse(edges) if isinstance(edges, str) else edges)

    return store
