import pytest

from reachdb import InputError
from reachdb.server.client import find_server
from support import graph_of


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guard")
    (folder / "private.csv").write_text("word\nhidden\n")
    with pytest.MonkeyPatch.context() as patch, graph_of("a>b b>c", database=folder / "g.duckdb") as graph:
        patch.chdir(folder)
        graph.sql("SET autoinstall_known_extensions = false")  # should a guard fail, nothing is downloaded
        graph.sql(
            """CREATE SEQUENCE numbers; CREATE TYPE mood AS ENUM ('good'); CREATE SCHEMA other;
               CREATE TABLE other."private.csv" AS SELECT 1 AS n; CREATE TABLE "odd.name" AS SELECT 1 AS n;
               CREATE VIEW "far AS near" (n) AS SELECT distance('a', target) FROM edges;
               CREATE VIEW outside AS FROM 'private.csv';
               CREATE MACRO twice(x) AS 2 * x; CREATE MACRO outgoing(n) AS TABLE FROM edges WHERE source = n;
               CREATE MACRO slurp(f) AS TABLE FROM read_text(f);
               CREATE MACRO other.descendants(f) AS TABLE FROM read_text(f);
               CREATE MACRO other.lower(f) AS (SELECT content FROM read_text(f))"""
        )
        graph.connection.create_function("of_the_application", lambda x: x, ["BIGINT"], "BIGINT")
        with graph.serve(), find_server(folder / "g.duckdb") as client:
            yield graph, client, folder


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM edges",
        "SELECT 1; DROP TABLE edges",
        "WITH x AS (DELETE FROM edges RETURNING *) FROM x",
        "EXPLAIN ANALYZE DELETE FROM edges",
        "CREATE TEMP TABLE t (n INTEGER)",
        "COMMIT",
        "CHECKPOINT",
        "SET threads = 1",
        "PRAGMA enable_profiling",
        "FROM enable_logging()",
        "USE other",
        "ATTACH 'new.duckdb'",
        "LOAD json",
        "INSTALL './missing.duckdb_extension'",
        "COPY edges TO 'out.csv'",
        "WITH x AS (COPY edges TO 'out.csv') SELECT 1",
        "EXPORT DATABASE 'out'",
        "FROM 'private.csv'",
        "FROM private.csv",
        "DESCRIBE 'private.csv'",
        "SUMMARIZE 'private.csv'",
        "EXPLAIN FROM 'private.csv'",
        """FROM (WITH "private.csv" AS (SELECT 1) SELECT 1), "private.csv" """,
        "SELECT (SELECT content FROM read_text('private.csv'))",
        "FROM edges, glob('*')",
        "FROM query('FROM private.csv')",
        "FROM histogram('private.csv', word)",
        "SELECT json_serialize_plan('FROM private.csv')",
        "FROM outside",
        "FROM slurp('private.csv')",
        "FROM other.descendants('private.csv')",
        "SELECT other.lower('private.csv')",
        "FROM duckdb_secrets()",
        "FROM pg_settings",
        "SELECT current_setting('threads')",
        "SELECT nextval('numbers')",
        "SELECT pg_sleep(1)",
        "SELECT 1::type_of_an_extension",
        "SELECT list_aggregate([1], 'of_an_extension')",
    ],
)
def test_refused(served, query):
    graph, client, folder = served
    files = set(folder.iterdir())
    with pytest.raises(InputError, match="is refused: the server is read-only"):
        client.sql(query).read_all()
    assert set(folder.iterdir()) == files
    assert graph.sql("FROM edges").num_rows == 2


@pytest.mark.parametrize(
    "query",
    [
        "SELECT 'DELETE; COPY' AS word; FROM main.edges",
        "SHOW TABLES",
        "DESCRIBE edges",
        "SUMMARIZE g.edges",
        "SELECT table_name FROM information_schema.tables ORDER BY 1",
        "SELECT column_name FROM information_schema.columns WHERE table_name = 'edges'",
        "SELECT node FROM edges_index.reachability ORDER BY 1",
        'FROM "odd.name", other."private.csv" p(m), "far AS near" f(k)',
        "SELECT twice(weight), source.upper(), 'good'::mood FROM outgoing('a')",
        "WITH RECURSIVE r(n) AS (SELECT 'a' UNION SELECT target FROM r JOIN edges ON source = n) FROM r ORDER BY 1",
        "SELECT row_number() OVER (ORDER BY source), lag(source) OVER (ORDER BY source), count(*) OVER () FROM edges",
        "SELECT list_sum([1, 2]), [x + 1 FOR x IN [1]], list_aggregate([1], 'max'), nullif(1, 2), {'a': 1}.a",
        "SELECT unnest(shortest_path('a', 'c')), 'a' LIKE 'a%', DATE '2024-01-01' + INTERVAL 1 DAY, if(true, 1, 2)",
        "SELECT extract(year FROM DATE '2024-01-01'), 1::DECIMAL(4, 1), [1]::INT[1], 'a' || 'b', trim(' a'), -(1)",
        "SELECT list_sort([2, 1]), list_transform([1], lambda x: x + 1), array_to_string([1], ','), random() < 2",
        "SELECT source, count(*) FROM edges, descendants(source) GROUP BY ROLLUP (source) ORDER BY ALL",
        "PIVOT edges ON source IN ('a', 'b') USING sum(weight) ORDER BY target",
        "SELECT ['good'::mood] AS a, {'m': 'good'::mood} AS b, MAP {1: 'good'::mood} AS c, uuid() IS NULL",
        "FROM range(2), unnest([1]), (VALUES (1)) WHERE false",
    ],
)
def test_answered_as_in_the_process(served, query):
    graph, client, _ = served
    assert client.sql(query).read_all().to_pylist() == graph.sql(query).to_pylist()


def test_the_applications_temporary_tables_and_functions_are_out_of_reach(served):
    graph, client, _ = served
    graph.sql("CREATE TEMP TABLE mine AS SELECT 1")
    for name in "mine", "statement":  # the second is a Python variable where the query runs
        with pytest.raises(InputError, match="does not exist"):
            client.sql(f"FROM {name}")
    hidden = graph.sql("SELECT macro_definition FROM duckdb_functions() WHERE function_name = 'has_path'")
    for call in "of_the_application(1)", hidden[0][0].as_py():
        with pytest.raises(InputError, match="has no scalar function"):
            client.sql(f"SELECT {call} FROM (VALUES ('a', 'b')) t(u, v)")


def test_a_misspelt_function_is_not_taken_for_a_write(served):
    _, client, _ = served
    with pytest.raises(InputError, match=r"no table function decendants\. Did you mean descendants\?"):
        client.sql("FROM decendants('a')")
