import json
import socket
import stat
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest
from pyarrow import flight

import reachdb
from reachdb import InputError, NegativeCycleError, NodeNotFoundError, StorageError
from reachdb.queries.context import Context
from reachdb.reports.rows import notes_of
from reachdb.reports.running import run
from reachdb.server.address import Address, file_of, read_address
from reachdb.server.client import Client, find_server
from reachdb.server.requests import POOL_SIZE
from reachdb.settings import settings

ENDLESS = "SELECT sum(hash(i)) FROM range(1000000000000000) t(i)"
LONG = "FROM range(1000000000000000)"


def value(client, query):
    return client.sql(query).read_all()[0][0].as_py()


def test_answers_follow_the_graph(graph, client):
    assert value(client, "SELECT distance('a', 'd')") == 2
    graph.set_weight("a", "b", 9)
    assert value(client, "SELECT sum(distance('a', 'd')) FROM range(5000)") == 20_000
    graph.load([(1, 2)], replace=True)
    assert value(client, "FROM descendants(1)") == 2


def test_reports_and_errors_survive_the_trip(graph, client):
    graph.load([("x", "y", 1), ("y", "x", -2)], replace=True, lazy=True)
    remote, local = (
        client.report("info", {}).read_all(),
        run(Context(graph._state), "info", {}).read_all(),
    )
    assert remote.equals(local, check_metadata=True)
    with pytest.raises(NodeNotFoundError, match=r"^Node 'é' is not in the graph\.$"):
        client.report("descendants", {"node": "é"})
    with pytest.raises(NegativeCycleError, match=r"^No path is the shortest") as raised:
        value(client, "SELECT distance('x', 'y')")
    assert sorted(raised.value.cycle) == ["x", "y"]
    with pytest.raises(NegativeCycleError):
        client.sql("SELECT if(i < 3000000, 0, distance('x', 'y')) FROM range(3000001) t(i)").read_all()
    with pytest.raises(InputError, match=r"é{1000}\.*"):
        value(client, "SELECT error(repeat('é', 100000))")


def test_a_reader_never_sees_uncommitted_work(graph, client):
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError), graph.transaction():  # noqa: PT012
        graph.sql("INSERT INTO edges VALUES ('d', 'a', 1)")
        assert value(client, "SELECT count(*) FROM edges") == 4
        function = pool.submit(value, client, "SELECT has_path('d', 'a')")
        report = pool.submit(lambda: client.report("info", {}).read_all()["edges"].to_pylist())
        while not graph._state.lock.contended:
            assert not wait([function], 0.01).done
        raise ZeroDivisionError
    assert (function.result(), report.result()) == (False, [4])


def test_a_look_through_and_its_note_describe_the_same_commit(graph, client, monkeypatch):
    graph.load([("fund", "share", 0.75)], replace=True)
    unexplained = Context.unexplained

    def and_then_a_write(*arguments, **options):
        lost = unexplained(*arguments, **options)
        write = pool.submit(graph.set_weight, "fund", "share", 0.5)
        while not (wait([write], 0.01).done or graph._state.lock.contended):
            pass
        return lost

    monkeypatch.setattr(Context, "unexplained", and_then_a_write)
    with ThreadPoolExecutor(1) as pool:
        answer = client.report("look-through", {"sources": ["fund"]}).read_all()
    assert answer["weight"].to_pylist() == [0.75]
    assert "(25%)" in notes_of(answer.schema)[0]


def test_a_failed_request_leaves_the_applications_transaction_alone(graph, client):
    with graph.transaction():
        graph.add_edge("d", "e")
        with pytest.raises(InputError):
            value(client, "SELECT 'x'::INTEGER")
    assert value(client, "SELECT count(*) FROM edges") == 5


def test_the_token_file_is_private_and_goes_with_the_server(graph, path):
    file = Path(file_of(path))
    with graph.serve() as server:
        assert stat.S_IMODE(file.stat().st_mode) == 0o600
        first = read_address(file)
        assert server.location == f"grpc://127.0.0.1:{first.port}"
        assert not server.wait(0)
        with pytest.raises(StorageError, match="has a server already"):
            graph.serve()
    assert server.wait()
    assert find_server(path) is None
    graph.serve()
    assert read_address(file).token != first.token
    graph.close()
    assert list(path.parent.iterdir()) == [path]


def test_any_flight_client_needs_the_token(client, path):
    address = read_address(file_of(path))
    with Client(Address(address.port, "wrong")) as stranger, pytest.raises(StorageError, match="token"):
        stranger.sql("SELECT 1")
    options = flight.FlightCallOptions(headers=[(b"authorization", f"Bearer {address.token}".encode())])
    with flight.connect(address.location, generic_options=[("grpc.enable_http_proxy", 0)]) as plain:
        ticket = flight.Ticket('{"sql": "FROM edges"}')
        with pytest.raises(flight.FlightUnauthenticatedError):
            plain.do_get(ticket)
        assert plain.do_get(ticket, options).read_all().num_rows == 4
        for bad, message in (
            (b"\xff", "JSON"),
            (b"[]", "JSON"),
            (b'{"sql": 1}', "text"),
            (b" " * 2**21, "at most"),
        ):
            with pytest.raises(flight.FlightServerError, match=message):
                plain.do_get(flight.Ticket(bad), options)


def test_a_leftover_file_leads_nowhere(graph, path):
    with socket.create_server(("127.0.0.1", 0)) as successor:
        for content in "", "[1]", json.dumps({"port": successor.getsockname()[1], "token": "old"}):
            Path(file_of(path)).write_text(content)
            assert find_server(path) is None
        successor.setblocking(False)
        with pytest.raises(BlockingIOError):
            successor.accept()


def test_what_cannot_be_served(graph):
    with pytest.raises(InputError, match="in memory"):
        reachdb.connect().serve()
    with pytest.raises(InputError, match="positive"):
        graph.serve(timeout=0)


@pytest.mark.parametrize(
    "query", [ENDLESS, "SELECT count(*) FROM range(1000000000000) t(i), descendants(i::VARCHAR)"]
)
def test_a_slow_request_is_ended_while_the_loop_goes_on(graph, path, query):
    with graph.serve(timeout=1), find_server(path) as client, ThreadPoolExecutor(1) as pool:
        slow, commits = pool.submit(value, client, query), 0
        while not slow.done():
            graph.set_weight("a", "b", commits := commits + 1)
        with pytest.raises(StorageError, match="after 1 s"):
            slow.result()
        assert commits > 2


def test_one_call_of_a_function_gives_way_to_the_application(graph, client, monkeypatch):
    monkeypatch.setattr(settings, "served_lock_seconds", 0)
    with ThreadPoolExecutor(1) as pool:
        seen, weight = (
            pool.submit(value, client, "SELECT count(DISTINCT distance('a', 'b')) FROM range(50)"),
            0,
        )
        while not seen.done():
            graph.set_weight("a", "b", weight := weight + 1)
    assert seen.result() > 1


def test_oversized_requests_are_ended(graph, path, monkeypatch):
    monkeypatch.setattr(settings, "served_rows_held", 2)
    with graph.serve(memory="100MB"), find_server(path) as client:
        with pytest.raises(StorageError, match="grew by more than 100 MB"):
            value(client, "SELECT len(list(i)) FROM range(100000000) t(i)")
        with pytest.raises(InputError, match="more than 2 rows"):
            value(client, "FROM descendants('a')")
        with pytest.raises(InputError, match="at most"):
            value(client, "SELECT 1" + " " * 2**20)
        assert value(client, "SELECT 1") == 1


def test_readers_that_stop_reading_lose_their_connections(graph, path):
    with graph.serve(timeout=1), find_server(path) as client:
        stalled = [client.sql(LONG) for _ in range(POOL_SIZE + 1)]
        graph.add_edge("d", "e")
        with pytest.raises(StorageError, match="was not read"):
            sum(len(batch) for batch in stalled[0])


def test_abandoned_answers_free_their_connections(client):
    for _ in range(POOL_SIZE + 1):
        client.sql(LONG).read_next_batch()
        client.sql(LONG)
    assert value(client, "SELECT 1") == 1


def test_closing_ends_a_reader_that_waits_for_our_transaction(graph, path):
    with (
        graph.serve() as server,
        find_server(path) as client,
        ThreadPoolExecutor(1) as pool,
        graph.transaction(),
    ):
        waiting = pool.submit(value, client, "SELECT has_path('a', 'd')")
        while not graph._state.lock.contended:
            assert not wait([waiting], 0.01).done
        server.close()
        with pytest.raises(StorageError, match="closing"):
            waiting.result()
    assert not any(thread.name == "reachdb-server" for thread in threading.enumerate())
