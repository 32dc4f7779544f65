"""Views choose rows, weights and directions, and follow their graph at the cost of what changes."""

import gc
import math
import weakref
from contextlib import suppress
from datetime import UTC, date, datetime

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import reachdb
from reachdb import InputError, StorageError
from reachdb.settings import settings
from reachdb.storage import row_access
from support import counting


def edges(view):
    view.check()
    return sorted(
        f"{u}{v}{weight:g}"
        for u, v, weight in zip(*view.edges(parallel="sum").to_pydict().values(), strict=True)
    )


@pytest.mark.parametrize(
    ("where", "count"),
    [
        ({"kind": "road"}, 3),
        ({"KIND": ["ferry", None]}, 2),
        ({"kind": []}, 0),
        ({"kind": pa.array(["ferry", None])}, 2),
        ({"kind": pd.Series(["ferry", "track"])}, 2),
        ({"kind": np.array("road")}, 3),
        ({}, 6),
        ({"kind": "road", "toll": [0.5, 5]}, 2),
        ({"source": "a", "weight": {1, 9}}, 2),
        ({"since": date(2021, 1, 1)}, 2),
        ({"kind": "road' OR true --"}, 0),
        ({"kind": "ro\0ad"}, 0),
        ("kind <> 'road' -- NULL is not true", 2),
        ("edges.toll > weight AND year(since) = 2020", 1),
        ("kind.upper() LIKE 'R%' OR target = 'e'", 4),
        ("len(list_filter([1, 2], lambda x: x = weight)) > 0", 4),
        ("nullif(kind, 'road') IS NULL AND age(DATE '2025-01-01', since) > INTERVAL 5 YEAR", 1),
        ("true", 6),
    ],
)
def test_where_chooses_the_same_rows_in_memory_and_in_sql(roads, where, count):
    view = roads.view(where)
    assert view.stats()["edges"] == count == len(view.sql("FROM edges"))
    assert set(view) == set(roads)


def test_route_by_toll_with_no_ferries(roads):
    view = roads.view("kind IS DISTINCT FROM 'ferry'", weight="toll")
    assert (view.shortest_path("a", "e"), view.distance("a", "e")) == (["a", "c", "d", "e"], 2.25)
    assert view.shortest_path_rows("a", "d")["kind"].to_pylist() == ["track", "road"]
    assert roads.distance("a", "e") == 5


def test_directions_and_views_of_views(roads):
    roads.add_edge("a", "a", 4, columns={"kind": "road", "toll": 7})
    paved = roads.view({"kind": "road"})
    back = paved.view(reverse=True, weight="toll")
    assert edges(back) == ["aa7", "ba5", "ca0.5", "dc0.25"]
    assert edges(back.view("weight < 2", reverse=True)) == ["ab5"]
    assert edges(paved.view({"source": "a"}, undirected=True)) == ["aa4", "ab1", "ac2", "ba1", "ca2"]
    paved.close()
    assert back.rows("b", "a").select(["source", "target"]).to_pylist() == [{"source": "a", "target": "b"}]


@pytest.mark.parametrize(
    ("when", "found"),
    [
        (date(2018, 1, 1), []),
        ("2020-12-31T23:59:59", ["ab1", "ac9", "bd1", "de3"]),
        (date(2021, 1, 1), ["ab1", "ac2", "bd1", "cd2", "de3"]),
        (datetime(2022, 1, 1, tzinfo=UTC), ["ab1", "ac2", "cd2", "de3"]),
    ],
)
@pytest.mark.parametrize("kind", ["DATE", "TIMESTAMP_NS", "VARCHAR"])
def test_as_of_includes_the_start_and_not_the_end(roads, when, found, kind):
    roads.sql(f"ALTER TABLE edges ALTER till TYPE {kind}")
    view = roads.as_of(when, "since", "till")
    assert edges(view) == found
    assert len(view.sql("FROM edges")) == len(found)


def test_as_of_numbers(roads):
    assert edges(roads.as_of(1.5, "toll", "weight")) == ["ac11", "cd2"]
    roads.sql("ALTER TABLE edges ADD first INTEGER DEFAULT 2; ALTER TABLE edges ADD last INTEGER DEFAULT 3")
    assert [roads.as_of(when, "first", "last").stats()["edges"] for when in (1.5, 2, 2.5, 3)] == [0, 6, 6, 0]


def test_conditions_have_the_collation_the_time_zone_and_generated_columns():
    connection = duckdb.connect()
    connection.execute(
        """SET TimeZone = 'Asia/Tokyo';
           CREATE TABLE edges (source INT, target INT, "a, kind" VARCHAR COLLATE nocase, seen TIMESTAMPTZ, km INT,
                               metres INT AS (km * 1000), twice INT AS (2 * metres));
           INSERT INTO edges VALUES (1, 2, 'Road', '2025-01-01 01:00', 1), (2, 3, 'rail', '2024-12-31 23:00', 2)"""
    )
    graph = reachdb.connect(connection)
    views = [
        graph.view("\"a, kind\" = 'ROAD'"),
        graph.view("year(seen) = 2025"),
        graph.view({"twice": 2000}),
        graph.as_of(date(2025, 1, 1), "seen", "seen").view(),
    ]
    assert [edges(view) for view in views] == [["121"]] * 3 + [[]]
    by_metres = graph.view(weight="metres")
    assert by_metres.distance(1, 3) == 3000
    graph.sql("UPDATE edges SET km = 3 - km")
    assert (edges(views[2]), edges(by_metres)) == (["231"], ["122000", "231000"])


@pytest.mark.parametrize("where", [{"kind": "road"}, "kind = 'road'"])
def test_an_update_moves_rows_in_and_out_and_a_rollback_moves_them_back(roads, where):
    view = roads.view(where)
    before = edges(view)
    with suppress(ZeroDivisionError), roads.transaction():
        roads.sql("UPDATE edges SET kind = if(kind = 'road', 'track', 'road') WHERE target IN ('c', 'd')")
        assert edges(view) == ["ab1", "ac9", "bd1"]
        late = roads.view({"toll": 0})
        roads.sql("UPDATE edges SET toll = 0 WHERE target = 'e'")
        assert edges(late) == ["ac9", "de3"]
        raise ZeroDivisionError
    assert (edges(view), edges(late)) == (before, ["ac9"])


@pytest.mark.parametrize("where", [{"kind": "road"}, "weight < 100 AND kind = 'road'"])
@pytest.mark.parametrize("weight", [None, "toll"])
def test_a_weight_change_recomputes_no_bitmap(roads, where, weight):
    view = roads.view(where, weight=weight)
    assert view.stats()["indexed_components"] == 5
    with counting(view) as risen:
        roads.set_weight("c", "d", 7)
        assert view.distance("a", "d") == (0.75 if weight else 9)
        roads.sql("UPDATE edges SET weight = weight + 1, toll = toll + 1")
        assert view.distance("a", "d") == (2.75 if weight else 11)
        assert set(view.descendants("a")) == set("bcd")
    assert risen["bitmaps_computed"] == risen["components_recomputed"] == risen["indexed_components"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"colour": 1}}, 'no column "colour"'),
        ({"where": "colour = 1"}, 'no column "colour"'),
        ({"where": "edges.colour = 1"}, 'no column "colour"'),
        ({"weight": "colour"}, 'no column "colour"'),
        ({"weight": "kind"}, "must be a number"),
        ({"weight": 3}, "name of a column"),
        ({"where": {"toll": "free"}}, "cannot hold"),
        ({"where": {"kind": iter(["road"])}}, "cannot hold <list_iterator"),
        ({"where": 7}, "dict .* or a SQL condition"),
        ({"where": ""}, "cannot be parsed"),
        ({"where": "true; DROP TABLE edges"}, "not one expression"),
        ({"where": "true;"}, "not one expression"),
        ({"where": "true) OR (true"}, "cannot be parsed"),
        ({"where": "true, true"}, "not one expression"),
        ({"where": "true FROM edges"}, "not one expression"),
        ({"where": "true UNION SELECT true"}, "not one expression"),
        ({"where": "weight IN (SELECT 1)"}, "subquery"),
        ({"where": "weight > random()"}, r"random\(\) does not depend"),
        ({"where": "since < now()"}, r"now\(\) does not depend"),
        ({"where": "since < current_date"}, "current_date does not depend"),
        ({"where": "since < ago(INTERVAL 1 DAY)"}, r"ago\(\) does not depend"),
        ({"where": "age(since) > INTERVAL 1 DAY"}, r"age\(\) does not depend"),
        ({"where": "weight > ?"}, "parameter"),
        ({"where": "row_number() OVER () = 1"}, "window"),
        ({"where": "sum(weight) > 1"}, "aggregate"),
        ({"where": "weight"}, "it is DOUBLE"),
        ({"where": "has_path(source, 'a')"}, "has_path does not exist"),
        ({"where": "kind::INT > 1"}, "Cannot evaluate"),
        ({"reverse": "yes"}, "True or False"),
        ({"prefix": "a b"}, "plain SQL name"),
    ],
)
def test_bad_definitions_are_refused(roads, options, message):
    with pytest.raises(InputError, match=message):
        roads.view(**options)
    assert len(edges(roads.view())) == 5


def test_bad_moments_are_refused(roads):
    for arguments, message in [
        (("June", "since", "till"), "must be a date"),
        ((None, "since", "till"), "must be a date"),
        ((2020, "since", "till"), "must be a date"),
        ((math.nan, "toll", "weight"), "must be a number"),
        (("2020-01-01", "since", "kind"), 'Column "kind" holds text, such as "road"'),
        ((1, "source", "target"), 'Column "source" holds text, such as "a"'),
        (("2020-01-01", "since", "until"), 'no column "until"'),
    ]:
        with pytest.raises(InputError, match=message):
            roads.as_of(*arguments)


def test_the_columns_of_a_view_are_read_in_one_pass(roads, monkeypatch):
    passes, read = [], row_access.read
    monkeypatch.setattr(row_access, "read", lambda *given, **more: passes.append(1) or read(*given, **more))
    for graph in roads.snapshot(), roads:
        assert graph.view("kind = 'road' AND since < '2021-01-01'", weight="toll").distance("a", "b") == 5
    assert len(passes) == 2


def test_a_null_weight_stops_the_view_alone_until_it_is_mended(roads):
    view = roads.view({"kind": "road"}, weight="toll")
    assert view.distance("a", "d") == 0.75
    roads.add_edge("d", "f", columns={"kind": "ferry"})
    assert not view.has_path("a", "f")
    roads.add_edge("d", "g", columns={"kind": "road"})
    for ask in lambda: view.has_path("a", "g"), lambda: roads.view({"kind": "road"}, weight="toll"):
        with pytest.raises(InputError, match="is NULL in a row from 'd' to 'g'"):
            ask()
    roads.check()
    roads.sql("UPDATE edges SET toll = 1 WHERE target = 'g'")
    assert view.distance("a", "g") == 1.75
    view.check()


def test_a_view_follows_the_type_of_its_column_and_tells_of_its_loss(roads):
    view = roads.view("toll >= 1", weight="toll")
    assert edges(view) == ["ab5", "bd1", "de2"]
    roads.sql("ALTER TABLE edges ALTER toll TYPE INTEGER")
    assert edges(view) == ["ab5", "ac1", "bd1", "de2"]
    roads.sql("ALTER TABLE edges DROP toll")
    with pytest.raises(InputError, match='no column "toll"'):
        len(view)


def test_a_write_names_the_parent(roads):
    view = roads.view()
    for name in set(dir(reachdb.Graph)) - set(dir(reachdb.View)) - {"connection"}:
        if not name.startswith("_"):
            with pytest.raises(
                StorageError, match=f'parent is the graph of table "edges" in .*: call {name} on'
            ):
                getattr(view, name)("a", "b")
    with pytest.raises(StorageError, match="parent"):
        view.sql("DELETE FROM edges")


def test_a_view_that_is_closed_or_dropped_is_no_longer_followed(roads):
    followers = len(roads._live.followers)
    with roads.view() as closed:
        dropped = roads.view("weight > 1")
        assert len(closed) == len(dropped) == 5
    gc.disable()
    try:
        replica = weakref.ref(dropped._state.replica)
        del dropped
        assert replica() is None
    finally:
        gc.enable()
    roads.add_edge("e", "f")
    assert len(roads._live.followers) == followers
    with pytest.raises(StorageError, match="view is closed"):
        closed.has_path("a", "b")
    last = roads.view(prefix="last_")
    roads.close()
    with pytest.raises(StorageError, match="closed"):
        last.has_path("a", "b")
    last.close()


@pytest.mark.parametrize("journal", [False, True])
def test_columns_that_only_a_view_needed_go_with_it(path, journal):
    with reachdb.connect(path, journal=journal) as graph:
        kept = graph._live.replica.columns
        first, second = graph.as_of("2021-06-30", "since", "till"), graph.view({"till": None}, weight="toll")
        graph.view({"kind": "road"})
        graph.set_weight("a", "c", 7, where={"kind": "track"})
        first.close()
        graph.refresh()
        assert kept.keys() == {"kind", "till", "toll"}
        assert second.distance("a", "d") == 0.75
        del second
        with graph.transaction():
            assert kept.keys() == {"kind"}
            graph.add_edge("e", "f", columns={"toll": 3})
        assert graph.view(weight="toll").distance("d", "f") == 5
        graph.check()


def test_a_view_does_not_grow_with_changes_that_leave_no_trace(roads, monkeypatch):
    monkeypatch.setattr(settings, "edits_between_upkeep", 4)
    monkeypatch.setattr(settings, "few_edits", 4)
    view, unread = roads.view({"kind": "road"}), roads.view()
    for _ in range(50):
        with roads.what_if():
            roads.remove_edge("c", "d")
            assert not view.has_path("a", "d")
        assert view.has_path("a", "d")
    assert max(view._state.replica.rows.logged, view._state.replica.rows.used) < 25
    assert len(unread) == 5
    replica = weakref.ref(unread._state.replica)
    with roads.transaction():
        roads.set_weight("c", "d", 5)
        for node in map(str, range(50)):
            roads.add_node(node)
            roads.remove_node(node)
    assert replica() is None
    assert unread.distance("c", "e") == 8
    assert view.distance("a", "d") == 7


def test_sql_on_a_view(roads, tmp_path):
    view = roads.view({"kind": "road"})
    both = "SELECT distance('a', 'd') AS d, count(*) AS n FROM edges"
    assert view.sql(both).to_pylist() == [{"d": 4, "n": 3}]
    assert roads.sql(both).to_pylist() == [{"d": 2, "n": 6}]
    assert set(view.sql("SUMMARIZE edges;")["count"].to_pylist()) == {3}
    assert view.sql('describe "Edges"')["column_name"] == roads.sql("DESCRIBE edges")["column_name"]
    walk = """-- all that a reaches
        WITH RECURSIVE seen AS (SELECT ? AS n UNION SELECT target FROM edges, seen WHERE source = n) FROM seen"""
    assert sorted(view.sql(walk, ["a"])["n"].to_pylist()) == list("abcd")
    view.sql(f"COPY (FROM edges) TO '{tmp_path}/out.csv' (HEADER false)")
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 3
    with pytest.raises(InputError, match="would see all of table"):
        view.sql(f"COPY edges TO '{tmp_path}/out.csv'")


def test_a_prefix_gives_functions_that_follow_the_transaction(roads):
    view = roads.view("kind = 'road'", prefix="paved_")
    ask = "SELECT paved_distance('a', 'd'), distance('a', 'd'), count(*) FROM paved_rows('b', 'd')"
    with suppress(ZeroDivisionError), roads.transaction():
        roads.sql("UPDATE edges SET kind = 'road'")
        assert list(roads.sql(ask).to_pylist()[0].values()) == [2, 2, 1]
        raise ZeroDivisionError
    assert roads.connection.sql(ask).fetchall() == [(4, 2, 0)]
    with pytest.raises(InputError, match="Another view has the prefix"):
        roads.view(prefix="paved_")
    view.close()
    with pytest.raises(InputError, match="paved_"):
        roads.sql(ask)
    for distance in 2, 4:  # a view that only SQL can reach gives way to the next
        roads.view(f"weight * 2 >= {distance}", prefix="paved_")
        assert roads.sql("SELECT paved_distance('a', 'd') AS d")["d"].to_pylist() == [distance]
