import weakref

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from reachdb import InputError

PAIRS = {"u": ["a", "d"], "v": ["d", "a"]}
module_pairs = pa.table(PAIRS)


def column(table):
    return table.column(0).to_pylist()


@pytest.mark.parametrize("frame_of", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_a_query_reads_a_local_frame(diamond, frame_of):
    pairs = frame_of(PAIRS)  # noqa: F841
    assert column(diamond.sql("SELECT has_path(u, v) FROM pairs")) == [True, False]
    assert column(diamond.sql("SELECT has_path(u, v) FROM pairs WHERE u = ?", ["d"])) == [False]
    assert column(diamond.view(reverse=True).sql("SELECT has_path(u, v) FROM pairs")) == [False, True]
    assert column(diamond.snapshot().sql("SELECT has_path(u, v) FROM pairs")) == [True, False]


def test_a_table_hides_a_local_frame_which_hides_a_global_one(diamond):
    assert len(diamond.sql("FROM module_pairs")) == 2

    def ask(module_pairs, edges):
        return len(diamond.sql("FROM module_pairs")), len(diamond.sql("FROM edges"))

    assert ask(pa.table({"n": [1]}), pa.table({"n": [1]})) == (1, 4)


def test_the_graph_follows_writes_from_a_frame(diamond):
    more = pd.DataFrame({"source": ["d"], "target": ["e"], "weight": [3.0]})  # noqa: F841
    diamond.sql("INSERT INTO edges FROM more")
    assert diamond.distance("a", "e") == 5
    diamond.sql("UPDATE edges SET weight = 2 * more.weight FROM more WHERE edges.target = more.target")
    assert diamond.distance("a", "e") == 8
    with diamond.transaction():
        diamond.sql("DELETE FROM edges WHERE target IN (SELECT target FROM more)")
    assert not diamond.has_path("a", "e")
    diamond.sql("CREATE TABLE copied AS FROM more")
    assert column(diamond.sql("FROM copied")) == ["d"]


@pytest.mark.parametrize("name", ["connection", "text", "statement", "parameters", "diamond"])
def test_other_variables_are_no_tables(diamond, name):
    with pytest.raises(InputError, match="does not exist"):
        diamond.sql(f"FROM {name}")


def test_no_frame_is_kept(diamond):
    def ask(pairs):
        diamond.sql("FROM pairs")
        return weakref.ref(pairs)

    reference = ask(pd.DataFrame(PAIRS))
    assert reference() is None
    with pytest.raises(InputError, match="does not exist"):
        diamond.sql("FROM pairs")
