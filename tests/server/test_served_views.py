"""A request's view has the limits of served SQL, shows the last commit, and keeps no writer waiting."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from reachdb import InputError, StorageError
from reachdb.graph.remote import remote_view
from reachdb.server.client import find_server
from reachdb.server.views import ServedViews
from reachdb.settings import settings
from reachdb.storage.catalog import DEFAULT_COLUMNS
from reachdb.storage.sql.expression import Expression

ASK = "SELECT distance('a', 'd') AS d, count(*) AS n FROM edges"


def answer(client, view):
    return tuple(client.sql(ASK, view).read_all().to_pylist()[0].values())


def test_it_shows_the_last_commit_and_leaves_nothing_behind(graph, client):
    heavy = {"where": "weight > 1"}
    with suppress(ZeroDivisionError), graph.transaction():
        graph.set_weight("a", "c", 7)
        assert answer(client, heavy) == (4, 2)
        raise ZeroDivisionError
    graph.set_weight("a", "c", 3)
    assert (answer(client, heavy), answer(client, {"where": {"source": "a"}})) == ((5, 2), (None, 2))
    assert answer(client, None) == (2, 4)
    graph.connection.execute("ALTER TABLE edges ADD toll INTEGER DEFAULT 6")
    assert answer(client, {"where": "toll > 0", "weight": "toll"}) == (12, 4)


def test_a_programs_view_is_kept_until_a_commit_or_a_pause(graph, client, path, monkeypatch):
    made, make = [], ServedViews._make
    monkeypatch.setattr(ServedViews, "_make", lambda *given: made.append(make(*given)) or made[-1])
    monkeypatch.setattr(settings, "served_view_seconds", 600)
    with remote_view(path, "edges", DEFAULT_COLUMNS, "") as remote:
        heavy, back = remote.view("weight > 1"), remote.view(reverse=True)
        for _ in range(3):
            assert (heavy.distance("a", "d"), back.distance("d", "a")) == (4, 2)
        assert len(made) == 2
        graph.set_weight("a", "c", 5)
        monkeypatch.setattr(settings, "served_view_seconds", 0.05)
        assert heavy.distance("a", "d") == 7
    assert len(made) == 3
    deadline = time.monotonic() + 60
    while not all(view.base.closed for view in made):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ({"where": "from_json('1', '\"INT\"') = 1"}, "from_json is refused"),
        ({"where": "weight IN (FROM 'edges.csv')"}, "subquery"),
        ({"where": "true) OR (true"}, "cannot be parsed"),
        ({"where": 7}, "dict .* or a SQL condition"),
        ({"as_of": [1, "weight"]}, "a moment, a start column"),
        ({"as_of": [1, "weight", 7]}, "column"),
        ({"colour": 1}, "given by the names"),
        ("weight > 1", "given by the names"),
    ],
)
def test_bad_views_are_refused(client, view, message):
    for ask in lambda: client.sql(ASK, view), lambda: client.report("info", {}, view):
        with pytest.raises(InputError, match=message):
            ask()
    assert answer(client, None) == (2, 4)


@pytest.mark.parametrize("end", ["timeout", "close"])
def test_a_slow_condition_is_ended_and_the_writer_goes_on(graph, path, monkeypatch, end):
    graph.load([(n, n + 1) for n in range(100_000)], replace=True, lazy=True)
    started, evaluate = threading.Event(), Expression.evaluate
    monkeypatch.setattr(Expression, "evaluate", lambda *given: started.set() or evaluate(*given))
    slow = "levenshtein(repeat(source::TEXT, 60), repeat(target::TEXT, 60)) + " * 3 + "0 > 0"
    graph.serve(timeout=2 if end == "timeout" else 600)
    with find_server(path) as client, ThreadPoolExecutor() as other:
        request = other.submit(client.report, "info", {}, {"where": slow})
        assert started.wait(60)
        graph.set_weight(0, 1, 5)
        assert not request.done()
        if end == "close":
            graph.close()
        with pytest.raises(StorageError, match=r"ended after 2 s|server is closing|server has stopped"):
            request.result(60)
