import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

import reachdb
from reachdb.settings import settings

START = datetime(2024, 2, 27)
TIMES = {
    "BIGINT": lambda n: 2**60 + n,
    "DOUBLE": lambda n: n / 8,
    "DECIMAL(30, 2)": lambda n: Decimal(n) / 4,
    "DATE": lambda n: START.date() + timedelta(n),
    "TIMESTAMP": lambda n: START + timedelta(microseconds=n),
    "TIMESTAMPTZ": lambda n: START.replace(tzinfo=UTC) + timedelta(hours=n),
}


class Rollback(Exception):
    pass


def with_times(kind, *where, **options):
    graph = reachdb.connect(*where, **options)
    graph.sql(f"ALTER TABLE edges ADD COLUMN seen {kind}")
    return graph


@pytest.mark.parametrize("kind", TIMES)
def test_a_window_over_rows_in_any_order_keeps_what_a_list_does(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(settings, "rows_of_a_run", 6)
    monkeypatch.setattr(settings, "stale_entries", 3)
    rng, time_of, rows, nodes = random.Random(kind), TIMES[kind], [], set()
    with with_times(kind, tmp_path / "g.duckdb", journal=kind < "DO") as graph:
        for now in range(24):
            with graph.transaction():
                for _ in range(rng.randrange(8)):
                    u, v = (now // 2 + rng.randrange(5) for _ in range(2))
                    seen = None if rng.random() < 0.03 else now + rng.randint(-12, 3)
                    graph.add_edge(u, v, len(rows), columns={"seen": None if seen is None else time_of(seen)})
                    rows.append((u, v, seen))
                    nodes |= {u, v}
                if rows and rng.random() < 0.3:
                    graph.remove_edge(*(pair := rng.choice(rows)[:2]))
                    rows = [row for row in rows if row[:2] != pair]
            if now % 5 == 0:
                with graph.what_if():
                    graph.expire("seen", time_of(now + 9), drop_nodes=True)
            elif now % 5 == 1:
                with pytest.raises(Rollback), graph.transaction():  # noqa: PT012
                    graph.expire("seen", time_of(now), drop_nodes=True)
                    raise Rollback
            old = [row for row in rows if row[2] is not None and row[2] < now - 8]
            rows = [row for row in rows if row not in old]
            assert graph.expire("seen", time_of(now - 8), drop_nodes=True) == len(old)
            nodes -= {n for row in old for n in row[:2]} - {n for row in rows for n in row[:2]}
            assert set(graph) == nodes
        found = graph.sql("SELECT source, target FROM edges ORDER BY ALL").to_pylist()
        assert [tuple(row.values()) for row in found] == sorted(row[:2] for row in rows)
        graph.check()


def test_a_newer_row_of_the_same_pair_stays_and_so_do_nodes_unless_asked():
    with with_times("DATE") as graph:
        for u, v, day in (1, 2, 9), (1, 2, 1), (3, 4, 2):
            graph.add_edge(u, v, day, columns={"seen": date(2024, 1, day)})
        assert graph.expire("seen", "2024-01-09") == 2
        assert (graph.distance(1, 2), sorted(graph)) == (9, [1, 2, 3, 4])
        assert graph.expire("seen", datetime(2024, 1, 9, 0, 1), drop_nodes=True) == 1
        assert sorted(graph) == [3, 4]


def test_a_time_that_sql_has_changed_counts():
    with with_times("INTEGER") as graph:
        graph.sql("INSERT INTO edges VALUES (1, 2, 1, 5), (2, 3, 1, 50)")
        assert graph.expire("seen", 0) == 0
        graph.sql("UPDATE edges SET seen = 55 - seen")
        assert graph.expire("seen", 5.5) == 1
        assert graph.has_edge(1, 2)


@pytest.mark.parametrize(
    ("column", "before", "message"),
    [
        ("sen", 1, "sen"),
        ("source", 1, "no time"),
        ("seen", "soon", "must be a number"),
        ("seen", float("nan"), "must be a number"),
        ("seen", date(2024, 1, 1), "must be a number"),
        ("day", 7, "must be a date"),
        ("day", None, "must be a date"),
    ],
)
def test_a_bad_window_removes_nothing(column, before, message):
    with with_times("INTEGER DEFAULT 0") as graph:
        graph.sql("ALTER TABLE edges ADD COLUMN day DATE DEFAULT DATE '1960-01-01'")
        graph.add_edge(1, 2)
        with pytest.raises(reachdb.InputError, match=message):
            graph.expire(column, before)
        assert graph.has_edge(1, 2)


def test_an_endless_stream_leaves_nothing_behind():
    with with_times("INTEGER") as graph:
        watch, sizes = graph.watch("simple_cycles", 2), []
        for now in range(0, 18_000, 500):
            with graph.transaction():
                graph.sql(
                    "INSERT INTO edges SELECT n, xor(n, 1), 1, n FROM range(?, ?) t(n)", [now, now + 500]
                )
                graph.expire("seen", now - 500, drop_nodes=True)
            replica = graph._state.replica
            sizes.append(replica.keys.count + replica.rows.used)
        assert (len(graph), len(watch.value)) == (1000, 500)
        assert max(sizes[24:]) <= max(sizes[:12])
