"""What travels between a server and a client, which may be of another version. Reports are in `calls.py`."""

import json
import stat

import pytest
from pyarrow import flight

import reachdb
from released.ways_in import ask


@pytest.fixture
def database(samples):
    return samples.folder / "served-cyclic.duckdb"


def test_the_token_file_is_private_locked_and_lasts_as_long_as_the_server(tmp_path):
    fcntl = pytest.importorskip("fcntl")
    file = tmp_path / "g.duckdb.server"
    with reachdb.connect(tmp_path / "g.duckdb") as graph:
        with graph.serve() as server, file.open() as opened:
            address = json.load(opened)
            assert (type(address["port"]), type(address["token"])) == (int, str)
            assert server.location == f"grpc://127.0.0.1:{address['port']}"
            assert stat.S_IMODE(file.stat().st_mode) == 0o600
            with pytest.raises(BlockingIOError):  # by which a client knows that the server lives
                fcntl.flock(opened, fcntl.LOCK_SH | fcntl.LOCK_NB)
            assert server.wait(0) is False
        assert server.wait(0) is True
        assert not file.exists()


def test_a_ticket_holds_sql(database):
    query = "SELECT 1; SELECT has_path('a', 'g') AS joined, count(*) AS nodes FROM descendants('b')"
    assert ask(database, {"sql": query}).to_pylist() == [{"joined": True, "nodes": 3}]


def test_a_wrong_token_is_refused(database):
    with pytest.raises(flight.FlightUnauthenticatedError):
        ask(database, {"sql": "SELECT 1"}, token="wrong")


def test_info_keeps_its_columns(database):
    (row,) = ask(database, {"report": "info", "arguments": {}}).to_pylist()
    released = {"nodes": 9, "edges": 12, "key_type": "text", "components": 6, "indexed_components": 6}
    released |= {"indexed_percent": 100.0, "index_bytes": int(row["index_bytes"]), "index_memory": 2 * 10**9}
    assert list(row.items())[: len(released)] == list(released.items())


def test_notes_travel_in_the_schema(database):
    rows = ask(database, {"report": "look-through", "arguments": {"sources": ["a"]}})
    (note,) = json.loads(rows.schema.metadata[b"reachdb.notes"])
    assert note.startswith("Unexplained remainder of 'a'")


def error_of(database, ticket):
    with pytest.raises(flight.FlightServerError) as raised:
        ask(database, ticket)
    name, details, message = raised.value.extra_info.decode().split("\n", 2)
    assert message[:30] in str(raised.value)
    return name, json.loads(details), message


@pytest.mark.parametrize(
    ("ticket", "kind", "named"),
    [
        ("SELECT 1", "InputError", "ticket"),
        ({"sql": "DELETE FROM edges"}, "InputError", ""),
        ({"report": "nonesuch", "arguments": {}}, "InputError", "nonesuch"),
        ({"report": "descendants", "arguments": {}}, "InputError", "node"),
        ({"report": "descendants", "arguments": {"node": "a", "nonesuch": 1}}, "InputError", "nonesuch"),
        ({"report": "descendants", "arguments": {"node": "nobody"}}, "NodeNotFoundError", "nobody"),
        ({"report": "path", "arguments": {"source": "g", "target": "a"}}, "NoPathError", "'g'"),
    ],
)
def test_an_error_travels_as_its_class_its_details_and_its_message(database, ticket, kind, named):
    name, details, message = error_of(database, ticket)
    assert (name, type(details)) == (kind, dict)
    assert named in message


@pytest.mark.parametrize(
    "ticket", [{"report": "toposort", "arguments": {}}, {"sql": "SELECT count_paths('a', 'f')"}]
)
def test_a_cycle_travels_with_its_error(database, ticket):
    name, details, _ = error_of(database, ticket)
    assert name == "CycleError"
    assert sorted(details["cycle"]) in (["b", "d"], ["c", "h", "i"])


def test_integer_keys_travel_as_text(tmp_path):
    with reachdb.connect(tmp_path / "g.duckdb") as graph, graph.serve():
        graph.add_edge(-7, 8)
        rows = ask(tmp_path / "g.duckdb", {"report": "descendants", "arguments": {"node": "-7"}})
    assert rows.to_pylist() == [{"node": 8}]
