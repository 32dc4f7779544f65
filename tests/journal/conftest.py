import shutil
from itertools import count

import pytest

import reachdb
from support import run_sql

PAYMENTS = """
    CREATE TABLE edges (source BIGINT, target BIGINT, weight DOUBLE, id INTEGER, kind VARCHAR DEFAULT 'wire');
    INSERT INTO edges VALUES (1, 2, 5, 1, 'cash'), (1, 2, 5, 2, 'wire'), (2, 3, 1, 3, 'cash'), (3, 4, 1, 4, NULL)"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "live").mkdir()
    path = tmp_path / "live" / "it's 100% a? #graph.duckdb"
    run_sql(path, PAYMENTS)
    return path


@pytest.fixture
def graph(path):
    with reachdb.connect(path, journal=True) as opened:
        yield opened


@pytest.fixture
def killed(path, tmp_path):
    """Gives a copy of the files as they are now, which is what a kill would leave."""
    numbers = count()
    return lambda: shutil.copytree(path.parent, tmp_path / f"killed{next(numbers)}") / path.name
