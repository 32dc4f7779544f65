import threading
import uuid

import duckdb
import networkx as nx
import pyarrow as pa
import pytest

import reachdb
from reachdb import InputError, NegativeCycleError, StorageError
from support import counting, graph_of, oracle_of, random_rows


def rows(graph, query, parameters=None):
    return [tuple(row.values()) for row in graph.sql(query, parameters).to_pylist()]


@pytest.mark.parametrize("as_key", [int, "n{}".format])
@pytest.mark.parametrize("lazy", [False, True])
def test_pairs_agree_with_networkx_over_several_vectors(as_key, lazy):
    edges = [(as_key(u), as_key(v), weight) for u, v, weight in random_rows(1, 70, 100)]
    oracle = oracle_of(edges)
    graph = graph_of(edges, lazy=lazy)
    graph.connection.register("nodes", pa.table({"n": [*oracle, as_key(999), None]}))
    lengths = dict(nx.all_pairs_dijkstra_path_length(oracle))
    found = rows(
        graph,
        "SELECT a.n AS u, b.n AS v, has_path(u, v), distance(u, v), shortest_path(u, v) FROM nodes a, nodes b",
    )
    assert len(found) == (len(oracle) + 2) ** 2 > 2048
    for u, v, joined, length, path in found:
        if u not in oracle or v not in oracle:
            assert (joined, length, path) == (None, None, None)
        elif v not in lengths[u]:
            assert (joined, length, path) == (False, None, None)
        else:
            assert (joined, length, path[0], path[-1]) == (True, lengths[u][v], u, v)
            assert nx.path_weight(oracle, path, "weight") == length


def test_tables_agree_with_networkx_in_lateral_joins():
    edges = random_rows(2, 40, 60)
    graph, oracle = graph_of(edges), oracle_of(edges)
    graph.connection.register("nodes", pa.table({"node": [*oracle, 999, None]}))
    for name in "descendants", "ancestors":
        found = rows(graph, f"SELECT n.node AS start, d.node FROM nodes n, {name}(n.node) d")
        assert sorted(found) == sorted((u, v) for u in oracle for v in getattr(nx, name)(oracle, u))
    for weight in "weight", None:
        query = "SELECT n.node AS u, d.* FROM nodes n, distances_from(n.node, cutoff := 6, weighted := ?) d"
        lengths = nx.all_pairs_dijkstra_path_length(oracle, 6, weight)
        assert sorted(rows(graph, query, [bool(weight)])) == sorted(
            (u, v, length) for u, to in lengths for v, length in to.items()
        )


def test_count_paths_is_exact_or_raises():
    graph = graph_of(
        [(3 * n + a, 3 * n + b) for n in range(130) for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))]
    )
    query = "SELECT count_paths(0, 360), count_paths(3, 0), count_paths(3, 3), count_paths(0, -1)"
    assert rows(graph, query) == [(2**120, 0, 1, None)]
    with pytest.raises(InputError, match="from 0 to 390 has more than the 38 digits"):
        graph.sql("SELECT count_paths(0, 390)")


def test_a_component_is_named_by_its_least_key_through_edits():
    edges = random_rows(3, 40, 70)
    graph, oracle = graph_of(edges), oracle_of(edges)
    graph.connection.register("nodes", pa.table({"n": [*oracle, 999]}))
    for edge in list(oracle.edges)[:10]:
        least = {n: min(group) for group in nx.strongly_connected_components(oracle) for n in group}
        assert dict(rows(graph, "SELECT n, component(n) FROM nodes")) == least | {999: None}
        graph.remove_edge(*edge)
        oracle.remove_edge(*edge)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("look_through('A')", {"S1": 0.72, "S2": 0.28}),
        ("look_through('A', amount := 100, via := 'B')", {"S1": 12, "S2": 28}),
        ("look_through('A', stop_at := ['B', 'nobody'])", {"S1": 0.6, "B": 0.4}),
        ("look_through('A', leaves_only => false, normalize := true)", {"S1": 0.72, "S2": 0.28, "B": 0.4}),
        ("look_through('A', via := NULL)", {}),
        ("look_through('A', amount := NULL)", {}),
        ("look_through('nobody')", {}),
        ("owners('S1')", {"A": 0.72}),
        ("owners('S2', threshold := 0.5, roots_only := false)", {"B": 0.7}),
        ("look_through_paths('A', top := 2)", {"A S1": 0.6, "A B S2": 0.28}),
        ("look_through_paths('A', target := 'S1', amount := 10)", {"A S1": 6, "A B S1": 1.2}),
    ],
)
def test_look_through_and_its_options(call, expected):
    found = rows(graph_of("A>B:0.4 A>S1:0.6 B>S1:0.3 B>S2:0.7"), f"FROM {call}")
    assert {n if isinstance(n, str) else " ".join(n): weight for n, weight in found} == pytest.approx(
        expected
    )


def test_an_unread_result_does_not_block_the_next_query(diamond):
    diamond.connection.execute("FROM range(10000000)").fetchone()
    assert rows(diamond, "SELECT has_path('a', 'd')") == [(True,)]


def test_options_may_differ_from_row_to_row(diamond):
    query = "SELECT c, (SELECT count(*) FROM distances_from('a', cutoff := c)) FROM (VALUES (0.5), (1), (NULL)) t(c)"
    assert [count for _, count in rows(diamond, query + " ORDER BY c")] == [1, 2, 4]


def test_cycles_and_their_options():
    graph = graph_of("A>C B>A B>D C>B C>D:5 D>A D>C:3")

    def cycles(arguments):
        return sorted("".join(nodes) for (nodes,) in rows(graph, f"SELECT nodes FROM cycles({arguments})"))

    assert cycles("4") == ["ACB", "ACBD", "ACD", "BDC", "CD"]
    assert cycles("3, min_length := 3, through := 'A'") == ["ACB", "ACD"]
    assert cycles("4, through := ['D', 'C']") == ["BDC", "CD"]
    assert rows(graph, "FROM cycles(4, min_weight := 2)") == [(2, ["C", "D"], 3.0)]
    for nothing in "NULL", "'Z'", "['A', 'B']", "['A', NULL]":
        assert cycles(f"4, through := {nothing}") == []


def test_cycles_read_times_from_the_table():
    graph = reachdb.connect()
    graph.sql(
        """ALTER TABLE edges ADD COLUMN day DATE;
           INSERT INTO edges VALUES (1, 2, 1, '2024-01-01'), (2, 1, 1, '2024-01-05')"""
    )
    query = """SELECT nodes FROM cycles(2, time := 'day', "window" := INTERVAL {} DAYS)"""
    assert rows(graph, query.format(4)) == [([1, 2],)]
    assert rows(graph, query.format(3)) == []


def test_values_of_other_types_name_nodes_only_exactly():
    numbers, texts = graph_of("1>2"), graph_of([("1", "2"), ("01", "x")])
    for value in "1::TINYINT", "1::UBIGINT", "1::HUGEINT", "1.0", "1e0", "'1'", "'1'::ENUM('1')":
        assert rows(numbers, f"SELECT has_path({value}, 2)") == [(True,)]
    for value in "1.4", "'01'", "'1.2'", "'x'", "'nan'::DOUBLE", "'inf'::DOUBLE", "18446744073709551615":
        assert rows(numbers, f"SELECT has_path({value}, 2)") == [(None,)]
    assert rows(texts, "SELECT component(unnest(['x', NULL, 'y']::ENUM('y', 'x')[]))") == [
        ("x",),
        (None,),
        (None,),
    ]
    assert rows(texts, "SELECT has_path(1, 2), has_path('01', 2)") == [(True, False)]
    with pytest.raises(InputError, match="cannot be a node"):
        numbers.sql("SELECT has_path(DATE '2024-01-01', 2)")


def test_null_is_not_node_zero_and_a_removed_node_is_unknown():
    graph = graph_of("0>1 1>2")
    graph.remove_node(2)
    assert rows(graph, "SELECT has_path(u, u) FROM (VALUES (0), (NULL), (2)) t(u)") == [
        (True,),
        (None,),
        (None,),
    ]


def test_an_empty_graph_answers():
    assert rows(reachdb.connect(), "SELECT distance(1, 2), shortest_path('a', 'b')") == [(None, None)]


def test_uuid_keys_stay_uuids():
    a, b = uuid.UUID(int=1), uuid.UUID(int=2)
    connection = duckdb.connect()
    connection.execute("CREATE TABLE edges AS SELECT ?::UUID AS source, ?::UUID AS target", [a, b])
    with reachdb.connect(connection):
        found = connection.sql(
            """SELECT d.node, shortest_path(source, target), has_path(source, 'x'), f.node
               FROM edges, descendants(source) d, distances_from(target) f"""
        )
        assert found.fetchall() == [(b, [a, b], None, b)]


def test_awkward_names_and_keys_stay_text():
    name, key = 'e"; DROP TABLE x; --\n', "'); DROP TABLE edges; --\x1b\0"
    graph = graph_of([(key, "b")], table=name, source="a'b", target='c"d')
    quoted = name.replace('"', '""')
    graph.sql(f'INSERT INTO "{quoted}" VALUES (?, ?, 2)', ["b", key + "2"])
    assert rows(graph, "SELECT shortest_path($u, $u || '2')", {"u": key}) == [([key, "b", key + "2"],)]


def test_errors_keep_their_class_and_message():
    graph = graph_of("a>b:1 b>a:-2")
    with pytest.raises(NegativeCycleError) as python:
        graph.distance("a", "b")
    with pytest.raises(NegativeCycleError) as sql:
        graph.sql("SELECT distance('a', 'b')")
    assert (str(sql.value), sql.value.cycle) == (str(python.value), python.value.cycle)
    with pytest.raises(duckdb.Error, match="has a negative total weight"):
        graph.connection.execute("SELECT distance('a', 'b')").fetchall()


@pytest.mark.parametrize(
    ("query", "parameters", "message"),
    [
        ("SELEC 1", None, "syntax error"),
        ("FROM nowhere", None, "nowhere does not exist"),
        ("FROM statement", None, "statement does not exist"),  # also the name of a variable of ours
        (" -- nothing", None, "no statement"),
        (7, None, "must be text"),
        ("SELECT 1\0; SELECT 2", None, "NUL"),
        ("SELECT ?", "a", "list or a dict"),
        ("SELECT ?", [], "not provided"),
        ("FROM cycles(0)", None, "max_length must be a whole number"),
        ("FROM distances_from('a', weighted := 'no')", None, "true or false"),
        ("FROM distances_from('a', cut := 1)", None, "cutoff"),
        ("""FROM cycles(3, time := 'day', "window" := '7d')""", None, "INTERVAL 7 DAYS"),
        ("BEGIN", None, r"g\.transaction"),
    ],
)
def test_bad_queries_name_their_fault(diamond, query, parameters, message):
    with pytest.raises(InputError, match=message):
        diamond.sql(query, parameters)
    assert rows(diamond, "SELECT has_path('a', 'd')") == [(True,)]


def test_pairs_without_a_path_cost_no_search(diamond):
    with counting(diamond) as risen:
        diamond.sql("SELECT distance(target, source), shortest_path(target, source) FROM edges")
    assert risen["searches"] == 0


def test_a_prepared_statement_follows_the_graph(diamond):
    diamond.sql("PREPARE asked AS SELECT distance('a', 'd')")
    assert rows(diamond, "EXECUTE asked") == [(2.0,)]
    diamond.set_weight("a", "b", 2)
    assert rows(diamond, "EXECUTE asked") == [(3.0,)]


def test_nothing_is_registered_before_sql_is_used(diamond):
    listing = "SELECT count(*) FROM duckdb_functions() WHERE function_name = 'has_path'"
    assert diamond._live.session.database.rows(listing) == [(0,)]
    assert rows(diamond, listing) == [(1,)]


def test_two_graphs_share_a_connection_and_leave_it_clean():
    connection = duckdb.connect()
    listing = "SELECT count(*) FROM duckdb_functions()"
    before = connection.sql(listing).fetchall()
    first = graph_of("1>2:3", database=connection)
    second = graph_of("a>b:4", database=connection, table="roads", prefix="roads_")
    third = graph_of("1>2:5", database=connection, table="rails")
    assert connection.sql("SELECT distance(1, 2), roads_distance('a', 'b')").fetchall() == [(3, 4)]
    with pytest.raises(InputError, match="prefix"):
        third.sql("SELECT distance(1, 2)")
    first.close()
    assert rows(third, "SELECT distance(1, 2), roads_distance('a', 'b')") == [(5, 4)]
    second.close()
    third.close()
    assert connection.sql(listing).fetchall() == before
    with pytest.raises(StorageError, match="closed"):
        third.sql("SELECT 1")
    with pytest.raises(InputError, match="prefix"):
        reachdb.connect(prefix="a b")


def test_the_applications_own_macro_keeps_its_name():
    connection = duckdb.connect()
    connection.execute("CREATE MACRO distance(a, b) AS abs(a - b)")
    graph = graph_of("1>9:3", database=connection)
    assert rows(graph, "SELECT distance(1, 9), has_path(1, 9)") == [(8, True)]


def test_a_connection_in_hand_follows_the_type_of_the_keys():
    graph = reachdb.connect()
    connection = graph.connection
    with pytest.raises(ZeroDivisionError), graph.transaction():  # noqa: PT012
        graph.add_edge("a", "b")
        assert connection.sql("FROM descendants('a')").fetchall() == [("b",)]
        raise ZeroDivisionError
    graph.add_edge(1, 2)
    assert connection.sql("FROM descendants(1)").fetchall() == [(2,)]
    graph.load([("x", "y")], replace=True)
    assert connection.sql("FROM descendants('x')").fetchall() == [("y",)]


def test_functions_first_used_in_a_transaction_survive_its_rollback(diamond):
    with pytest.raises(ZeroDivisionError), diamond.transaction():  # noqa: PT012
        diamond.add_edge("d", "e")
        assert rows(diamond, "SELECT has_path('a', 'e'), count(*) FROM edges") == [(True, 5)]
        connection = diamond.connection
        raise ZeroDivisionError
    assert connection.sql("SELECT has_path('a', 'e'), count(*) FROM edges").fetchall() == [(None, 4)]


def test_functions_on_worker_threads_do_not_wait_for_the_caller():
    graph = graph_of("0>1 1>2")
    graph.sql("SET threads = 4")
    graph.sql("CREATE TABLE pairs AS SELECT i, i % 3 AS u, 1 AS v FROM range(600000) t(i)")
    found = []

    def work():
        with graph.transaction():
            graph.add_edge(2, 0)
            found.extend(rows(graph, "SELECT count(*) FROM pairs WHERE has_path(u, v)"))
            graph.add_edges(graph.connection.sql("SELECT u, v FROM pairs WHERE distance(u, v) + i < 2"))

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(120)
    assert found == [(600_000,)]
    assert not thread.is_alive()
    assert graph.stats()["edges"] == 5
