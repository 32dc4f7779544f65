import pytest

from reachdb.server.client import find_server
from support import graph_of


@pytest.fixture
def path(tmp_path):
    return tmp_path / 'it\'s; a "graph".duckdb'


@pytest.fixture
def graph(path):
    with graph_of("a>b:1 a>c:2 b>d:1 c>d:2", database=path) as opened:
        opened.sql("SET autoinstall_known_extensions = false")  # should a guard fail, nothing is downloaded
        yield opened


@pytest.fixture
def client(graph, path):
    with graph.serve(), find_server(path) as found:
        yield found
