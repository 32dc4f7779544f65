"""The three ways to hear of a change, and what becomes of a watch that has no answer."""

import asyncio
import math
import pickle
import threading

import pytest
from standing.watching import Reader

import reachdb
from reachdb.settings import settings
from reachdb.storage.database import Database
from reachdb.storage.journal_file import JournalFile
from support import graph_of


def told(watch):
    return [(sorted(delta.added), sorted(delta.removed)) for delta in watch.changes()]


def test_a_delta_is_net_of_its_transaction(diamond):
    watch = diamond.watch("distances_from", "a")
    with diamond.transaction():
        diamond.add_edge("d", "e")
        diamond.set_weight("a", "c", 7)
        diamond.remove_node("e")
        diamond.set_weight("a", "c", 3)
        assert watch.value["c"] == 2
    with diamond.transaction():
        diamond.remove_edge("a", "b")
        diamond.add_edge("a", "b", 1)
    assert told(watch) == [([("c", 3)], [("c", 2)])]
    assert told(watch) == []


def test_refresh_tells_of_what_others_wrote(diamond):
    watch = diamond.watch("has_path", "d", "a")
    diamond.connection.execute("INSERT INTO edges VALUES ('d', 'a', 1)")
    diamond.refresh()
    assert told(watch) == [([(True,)], [(False,)])]


def test_what_if_tells_nothing_even_on_a_view_that_it_has_changed(diamond):
    view = diamond.view("weight < 2")
    watches = [graph.watch("descendants", "a") for graph in (diamond, view)]
    with diamond.transaction():
        with diamond.what_if():
            diamond.remove_node("b")
            assert not view.descendants("a")
            assert set(watches[1].value) == {"b", "d"}
        diamond.add_edge("d", "e")
    assert [told(watch) for watch in watches] == [[([("e",)], [])]] * 2


def test_rounding_is_no_change_until_it_adds_up():
    with graph_of("a>b:0.3 a>x:0.1 x>b:5") as graph:
        watches = graph.watch("distance", "a", "b"), graph.watch("distances_from", "a")
        with graph.transaction():
            graph.remove_edge("a", "b")
            graph.set_weight("x", "b", 0.2)
        assert graph.distance("a", "b") != 0.3
        assert [told(watch) for watch in watches] == [[], []]
        for step in range(1, 6):
            graph.set_weight("x", "b", 0.2 + step * 1e-13)
        assert [len(told(watch)) for watch in watches] == [1, 1]


def test_unread_deltas_merge_into_their_net(diamond, monkeypatch):
    monkeypatch.setattr(settings, "unread_deltas", 4)
    reader = Reader(diamond, "distances_from", "a")
    for weight in range(3, 25):
        diamond.set_weight("a", "c", weight)
    deltas = reader.read()
    assert (len(reader.called), len(deltas)) == (22, 2)
    assert (deltas[0].commit, deltas[0].added, deltas[0].removed) == (21, [("c", 23)], [("c", 2)])
    reader.check()


def test_unread_rows_are_bounded_too(diamond, monkeypatch):
    monkeypatch.setattr(settings, "unread_rows", 10)
    reader = Reader(diamond, "distances_from", "a")
    for weight in range(3, 40):
        diamond.set_weight("a", "c", weight)
    assert sum(len(delta.added + delta.removed) for delta in reader.read()) <= 12
    reader.check()


def test_a_delta_can_be_sent_to_another_process(diamond):
    watch = diamond.watch("descendants", "a", name="mine")
    diamond.add_edge("d", "e")
    delta = pickle.loads(pickle.dumps(next(watch.changes())))
    assert (delta.commit, delta.watch, delta.added, delta.removed) == (1, "mine", [("e",)], [])


@pytest.mark.parametrize(
    "write",
    [
        lambda graph: graph.add_edge("d", "e"),
        lambda graph: graph.load([("d", "e")]),
        lambda graph: graph.sql("INSERT INTO edges VALUES ('d', 'e', 1)"),
    ],
)
def test_a_callback_that_raises_harms_neither_the_commit_nor_the_others(diamond, write):
    heard = []
    failing = diamond.watch("descendants", "a", on_change=lambda delta: 1 / 0)
    diamond.watch("descendants", "b", on_change=heard.append)
    diamond.watch("descendants", "c", on_change=lambda delta: {}["x"])
    with pytest.raises(reachdb.CallbackError, match="The commit stands") as raised:
        write(diamond)
    assert {type(error) for error in raised.value.errors} == {ZeroDivisionError, KeyError}
    assert raised.value.__cause__ in raised.value.errors
    assert [delta.added for delta in heard] == [[("e",)]]
    assert "e" in failing.value
    assert len(diamond.sql("FROM edges")) == 5
    diamond.check()


def test_a_callback_may_query_and_write_and_hears_of_that_in_order():
    with graph_of([(0, 1)]) as graph:
        heard = []

        def extend(delta):
            ((node,),) = delta.added
            if graph.distance(0, node) < 51:
                graph.add_edge(node, node + 1)
            heard.append(node)

        graph.watch("descendants", 0, on_change=extend)
        graph.add_edge(1, 2)
        assert heard == list(range(2, 52))


def test_a_callback_holds_no_lock(diamond):
    def write_in_another_thread(delta):
        thread = threading.Thread(target=diamond.add_edge, args=("x", "y"))
        thread.start()
        thread.join(30)
        heard.append(thread.is_alive())

    heard = []
    diamond.watch("descendants", "a", on_change=write_in_another_thread)
    diamond.sql("INSERT INTO edges VALUES ('d', 'e', 1)")
    assert heard == [False]


def test_writers_in_several_threads_are_heard_of_in_the_order_of_their_commits():
    with graph_of([(0, 1)]) as graph:
        reader = Reader(graph, "descendants", 0)
        threads = [
            threading.Thread(target=lambda base=base: [graph.add_edge(1, base + n) for n in range(25)])
            for base in (100, 200, 300)
        ]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert [delta.commit for delta in reader.called] == list(range(1, 76))
        reader.check()


@pytest.mark.parametrize(
    ("query", "arguments", "row", "error"),
    [
        ("look_through", ("a",), ("b", "a", 1), reachdb.DivergenceError),
        ("owners", ("d", 0.0, True, False), ("b", "a", 1), reachdb.DivergenceError),
        ("distances_from", ("a",), ("b", "a", -2), reachdb.NegativeCycleError),
        ("distance", ("a", "d"), ("b", "a", -2), reachdb.NegativeCycleError),
    ],
)
def test_an_undefined_answer_blocks_no_commit_and_recovers(diamond, query, arguments, row, error):
    diamond.add_edge("root", "a")
    watch = diamond.watch(query, *arguments)
    before = watch.value
    diamond.add_edge(*row)
    diamond.set_weight("c", "d", 3)
    with pytest.raises(error):
        _ = watch.value
    diamond.set_weight("c", "d", 2)
    diamond.remove_edge(*row[:2])
    lost, back = watch.changes()
    assert (type(lost.error), lost.added, back.error, back.removed) == (error, [], None, [])
    assert sorted(lost.removed) == sorted(back.added) != []
    assert watch.value == before


def test_a_watch_may_wait_for_its_node_in_an_empty_graph():
    with reachdb.connect() as graph:
        with pytest.raises(reachdb.NodeNotFoundError):
            graph.watch("descendants", "a")
        watch = graph.watch("descendants", "a", allow_undefined=True, log="told")
        graph.add_edge("a", "b")
        graph.remove_node("a")
        assert told(watch) == [([("b",)], []), ([], [("b",)])]
        rows = graph.sql("SELECT commit, watch, change, node, error IS NULL FROM told").to_pylist()
        assert [tuple(row.values()) for row in rows] == [
            (1, "descendants('a')", "defined", None, True),
            (1, "descendants('a')", "added", "b", True),
            (2, "descendants('a')", "removed", "b", True),
            (2, "descendants('a')", "undefined", None, False),
        ]


def test_a_watch_on_a_view_outlasts_a_row_that_the_view_cannot_weigh(diamond):
    diamond.sql("ALTER TABLE edges ADD COLUMN toll DOUBLE DEFAULT 1")
    reader = Reader(diamond.view(weight="toll"), "distances_from", "a")
    diamond.add_edge("d", "e", columns={"toll": math.nan})
    reader.check()
    assert reader.error
    diamond.sql("UPDATE edges SET toll = 4 WHERE target = 'e'")
    reader.check()
    assert reader.watch.value["e"] == 6


def test_a_time_that_is_too_large_blocks_no_commit(diamond):
    diamond.sql("ALTER TABLE edges ADD COLUMN seen HUGEINT DEFAULT 0")
    reader = Reader(diamond, "simple_cycles", 3, time="seen")
    for pair, error in (("x", "y"), None), (("d", "a"), reachdb.InputError):
        diamond.add_edge(*pair, columns={"seen": 2**70})
        reader.check()
        assert reader.error is error


def test_a_closed_watch_hears_no_more_but_keeps_what_was_unread(diamond):
    heard = []
    view = diamond.view(reverse=True)
    on_view = view.watch("ancestors", "a", on_change=heard.append)
    with diamond.watch("descendants", "a", on_change=heard.append) as watch:
        diamond.add_edge("d", "e")
    view.close()
    diamond.add_edge("e", "f")
    assert len(heard) == 2
    for closed in watch, on_view:
        assert told(closed) == [([("e",)], [])]
        with pytest.raises(reachdb.StorageError, match="closed"):
            _ = closed.value
        closed.close()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("shortest_path", "a", "d"), {}, "cannot be watched"),
        (("descendants",), {}, "missing"),
        (("descendants", "a"), {"cutoff": 1}, "cutoff"),
        (("descendants", "a"), {"max_hops": -1, "allow_undefined": True}, "max_hops"),
        (("ancestors", "later"), {"max_hops": -1, "allow_undefined": True}, "max_hops"),
        (("distances_from", "later"), {"cutoff": "30", "allow_undefined": True}, "cutoff"),
        (("look_through", "later"), {"amount": None, "allow_undefined": True}, "amount"),
        (("owners", "later"), {"threshold": -1, "allow_undefined": True}, "threshold"),
        (("has_path", "later", "a"), {"avoid": [1.5], "allow_undefined": True}, "1.5 cannot be a node"),
        (("descendants", "a"), {"log": "edges"}, "node VARCHAR"),
        (("simple_cycles", 3), {"windows": 1}, "no option windows"),
        (("simple_cycles", 3), {"time": "seen"}, "seen"),
        (("descendants", "a"), {"on_change": "print"}, "on_change"),
        (("descendants", "a"), {"on_change": asyncio.Queue().put}, "async"),
        (("descendants", "a"), {"log": "edges"}, "is no log"),
        (("descendants", "a"), {"name": 7}, "name"),
    ],
)
def test_a_bad_watch_is_refused(diamond, arguments, options, message):
    with pytest.raises(reachdb.InputError, match=message):
        diamond.watch(*arguments, **options)


def test_a_watch_starts_from_a_commit_of_a_graph_that_can_change(diamond):
    for block in diamond.transaction, diamond.what_if:
        with block(), pytest.raises(reachdb.InputError, match="starts from a commit"):
            diamond.watch("descendants", "a")
    with pytest.raises(reachdb.InputError, match="snapshot"):
        diamond.snapshot().watch("descendants", "a")


def test_a_failed_commit_leaves_every_watch_as_it_was(diamond):
    readers = Reader(diamond, "distances_from", "a"), Reader(diamond, "descendants", "a", log="told")
    diamond.sql("ALTER TABLE told RENAME TO elsewhere")
    with pytest.raises(reachdb.StorageError, match='log "told" cannot be written'):
        diamond.add_edge("d", "e")
    assert "e" not in diamond
    diamond.sql("ALTER TABLE elsewhere RENAME TO told")
    diamond.add_edge("d", "f")
    for reader in readers:
        reader.check()
        assert [delta.commit for delta in reader.called] == [1]


@pytest.mark.parametrize("journal", [False, True])
@pytest.mark.parametrize("stands", [False, True])
def test_ctrl_c_around_a_commit_neither_loses_nor_repeats_a_delta(tmp_path, monkeypatch, journal, stands):

    owner, name = (JournalFile, "append") if journal else (Database, "commit")
    commit = getattr(owner, name)

    def interrupted(*arguments):
        monkeypatch.undo()
        if stands:
            commit(*arguments)
        raise KeyboardInterrupt

    with reachdb.connect(tmp_path / "g.duckdb", journal=journal) as graph:
        graph.load([(0, 1)])
        readers = Reader(graph, "descendants", 0, log="told"), Reader(graph, "distances_from", 0)
        monkeypatch.setattr(owner, name, interrupted)
        with pytest.raises(KeyboardInterrupt):
            graph.add_edge(1, 2)
        for reader in readers:
            reader.check()
        graph.add_edge(1, 3)
        for reader in readers:
            reader.check()
        logged = graph.sql("SELECT commit, node FROM told ORDER BY ALL").to_pylist()
        assert [tuple(row.values()) for row in logged] == ([(1, 2), (2, 3)] if stands else [(1, 3)])
