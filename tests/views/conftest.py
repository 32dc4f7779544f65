import duckdb
import pytest

import reachdb

ROADS = """
CREATE TABLE edges (source VARCHAR, target VARCHAR, weight DOUBLE, kind VARCHAR, toll DECIMAL(6, 2),
                    since DATE, till DATE);
INSERT INTO edges VALUES
    ('a', 'b', 1, 'road', 5, '2020-01-01', NULL),
    ('b', 'd', 1, 'ferry', 1, '2020-01-01', '2022-01-01'),
    ('a', 'c', 2, 'road', 0.5, '2021-01-01', NULL),
    ('c', 'd', 2, 'road', 0.25, '2021-01-01', NULL),
    ('a', 'c', 9, 'track', 0, '2019-01-01', '2021-01-01'),
    ('d', 'e', 3, NULL, 2, '2019-01-01', NULL)
"""


@pytest.fixture
def path(tmp_path):
    with duckdb.connect(tmp_path / "roads.duckdb") as connection:
        connection.execute(ROADS)
    return tmp_path / "roads.duckdb"


@pytest.fixture
def roads(path):
    with reachdb.connect(path) as graph:
        yield graph
