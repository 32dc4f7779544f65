"""The calls whose answers are recorded. They pin what no signature shows: options, defaults and result columns."""

from released.ways_in import Command, Load, Python, Report, Sql

FILTERS = [{}, {"min_weight": 0.15}, {"min_ratio": 0.2}, {"max_ratio": 5}, {"time": "day"}]
FILTERS += [{"time": "day", "window": 5}, {"min_length": 3}, {"through": "d"}]
WALKS = [{}, {"amount": 100}, {"stop_at": ["b"]}, {"integrated": True}, {"normalize": True}]


def python_calls():
    for expression in """
        len(g); 'a' in g; g.has_edge('a', 'd'); g.has_path('a', 'g'); g.has_paths(['a', 'g'], ['g', 'a'])
        g.descendants('b'); g.ancestors('b'); g.nodes_between('c', 'f'); g.component('c'); g.has_cycle()
        g.distance('a', 'd'); g.distance('g', 'a'); g.distance('a', 'nobody'); g.distances(['a'], ['d'])
        g.distances_from('c'); g.distances_from_many(['h']); g.distance_matrix(['a', 'h'], ['f', 'g'])
        g.shortest_path('a', 'd'); g.shortest_path('g', 'a'); g.shortest_simple_paths('a', 'f')
        g.count_paths('a', 'f'); g.count_walks('a', 'f', 5); g.topological_sort()
        g.look_through('a'); g.look_through_many(['a', 'c']); g.unexplained('a'); g.owners('f')
        g.controlled_by(['a']); g.look_through_paths('a'); g.to_scipy()[0].toarray(); g.remove_edge('g', 'a')
    """.replace("\n", ";").split(";"):
        if expression.strip():
            yield Python(expression.strip())
    for expression in "longest_path()", "count_paths('a', 'e')", "find_cycle()":
        yield Python(f"g.{expression}", "acyclic")
    yield Python("[sorted(nodes) for nodes in g.topological_generations()]", "acyclic")
    for expression in (
        *("edges()", "transitive_closure()", "all_simple_paths('a', 'f')", "pass_through('c')"),
        *("collapsed_graph()", "strongly_connected_components()", "weakly_connected_components()"),
        *("component_labels().column_names", "condensation().column_names", "to_networkx().adj['a']['b']"),
    ):
        yield Python(f"g.{expression}", ordered=False)
    for method in "simple_cycles", "cycle_batches", "count_cycles", "count_cycles_by_node", "estimate_cycles":
        for filters in FILTERS:
            yield Python(f"g.{method}(3, **{filters})", ordered=False)
    for filters in FILTERS:
        yield Python(f"g.write_cycles(folder / 'cycles.parquet', 3, **{filters})")


def load_calls():
    plain = b"from,to,weight\n1,2,3\n2,3,4\n"
    for content, options in [
        (plain, {}),
        (b"x,y,z\n5,1,2\n", {"source": "z", "target": 1, "weight": "x"}),
        (plain, {"weight": False}),
        (b"from,to,on\n1,2,03/04/2020\n", {"time": "on", "date_format": "%d/%m/%Y"}),
        (b"name,share\nb,0.5\n", {"fixed_source": "a", "target": "name", "weight": "share"}),
        (plain, {"where": "weight > 3"}),
        (plain, {"undirected": True}),
        (plain, {"scale": 0.5}),
        (plain, {"key_type": "text"}),
        (plain + b"3,4,n/a\n", {"skip_bad_rows": True}),
        (b'[{"source": 1, "target": 2}]', {"format": "json"}),
        (b"from!to\na!b\n", {"delimiter": "!"}),
        (b"from,to\na,b\n", {"header": False}),
        ("from,to\nЮг,Уфа\n".encode("cp1251"), {"encoding": "cp1251"}),  # noqa: RUF001
        (b"from;to;weight\n1;2;1,500\n", {"decimal": ","}),
    ]:
        yield Load(content, options)
        yield Load(content, options, "add_edges")


def sql_calls():
    for call in ("has_path", "distance", "shortest_path", "count_paths"):
        for arguments in "'a', 'e'", "'e', 'a'", "v := 'e', u := 'a'", "'a', 'nobody'", "NULL, 'a'":
            yield Sql(f"SELECT {call}({arguments}) AS answer", "acyclic")
    yield Sql("SELECT component('h') AS answer, component(n := 'd') AS named")
    yield Sql("SELECT count_paths('a', 'f')")
    walks = ["amount := 100", "stop_at := 'h'", "stop_at := ['h', 'e']", "integrated := true"]
    walks += ["normalize := true"]
    for function, name, value, options, in_order in [
        ("descendants", "n", "'a'", ["max_hops := 1"], "2"),
        ("ancestors", "n", "'f'", ["max_hops := 1"], "2"),
        ("distances_from", "u", "'c'", ["cutoff := 1", "weighted := false"], "2, false"),
        (
            "look_through",
            "u",
            "'c'",
            [*walks, "leaves_only := false", "via := 'd'"],
            "9, false, 'd', 'b', true, true",
        ),
        (
            "look_through_paths",
            "u",
            "'c'",
            [*walks, "target := 'f'", "top := 1"],
            "'f', 1, 9, 'b', true, true",
        ),
        (
            "owners",
            "v",
            "'d'",
            ["threshold := 0.9", "roots_only := false", "roots_only := false, integrated := false"],
            "0.2, false, false",
        ),
        (
            "cycles",
            "max_length",
            "3",
            [
                "min_length := 3",
                "through := 'd'",
                "through := ['c', 'h']",
                "min_weight := 0.15",
                "min_ratio := 0.2",
                "max_ratio := 5",
                "time := 'day'",
                "time := 'day', \"window\" := 5",
            ],
            "2, 'c', 0.15, 0.2, 5, 'day', 5",
        ),
    ]:
        for arguments in (
            value,
            f"{name} := {value}",
            "NULL",
            *(f"{value}, {one}" for one in [*options, in_order]),
        ):
            yield Sql(f"FROM {function}({arguments})")


def report_calls():
    ends, hops, count = {"source": "a", "target": "e"}, {"hops": True}, {"count": True}
    for name, required, options in [
        ("check", {}, [{"table": "edges", "columns": ["source", "target", "weight"]}, {"table": "other"}]),
        ("identity", {}, [{"columns": ["x", "y", "z"]}]),
        ("toposort", {}, []),
        ("path", ends, [hops]),
        ("longest-path", {}, [hops | {"source": "c"}, {"target": "d"}]),
        ("shortest-paths", ends | {"limit": 2}, [hops | {"limit": 1}]),
        ("count-paths", ends, [{"length": 3}]),
        ("between", ends, [count]),
    ]:
        yield from (Report(name, required | one, "acyclic") for one in [{}, *options])
    sources, every, top = {"sources": ["c"]}, {"sources": None}, {"top": 1}
    for name, required, options in [
        ("descendants", {"node": "a"}, [{"max_hops": 1}, count, {"node": "nobody"}]),
        ("ancestors", {"node": "f"}, [{"max_hops": 1}, count]),
        ("components", count, [{"weak": True}, {"min_size": 2}]),
        ("components", {"weak": True, "node": "a"}, []),
        ("distances", sources, [every, {"targets": ["f"]}, {"cutoff": 1}, hops | {"cutoff": 1}]),
        ("look-through", sources, [*WALKS[1:], every, top, {"via": "d"}, {"intermediate": True}]),
        ("unexplained", sources, [*WALKS[1:4], top, {"via": "d"}, {"normalize": False}]),
        ("look-through-paths", sources, [*WALKS[1:], top, {"target": "f"}]),
        ("owners", {"node": "d"}, [{"threshold": 0.9}, {"intermediate": True}]),
        ("owners", {"node": "d", "intermediate": True, "integrated": False}, []),
        (
            "controlled-by",
            {"nodes": ["a"]},
            [{"threshold": 0.6}, {"threshold": 0.6, "inclusive": True}, count],
        ),
    ]:
        yield from (Report(name, required | one) for one in [{}, *options])
    for name in "cycles", "cycle-counts", "cycle-estimate", "cycles-by-node":
        for filters in [*FILTERS, {"through_edge": ["c", "h"]}]:
            window = {"window": str(filters["window"])} if "window" in filters else {}
            yield Report(name, {"max_length": 3} | filters | window, ordered=False)
    yield from (Report(name, {"max_length": 3, "limit": 0}) for name in ("cycles", "cycles-by-node"))


def command_calls():
    for line in """
        path acyclic.duckdb a e; path acyclic.duckdb a e --hops; path acyclic.duckdb a e -k 2
        path acyclic.duckdb --longest; path acyclic.duckdb e a; path acyclic.duckdb a nobody; path
        count-paths acyclic.duckdb a e; count-paths acyclic.duckdb a e --length 3; between acyclic.duckdb b e
        toposort acyclic.duckdb; check acyclic.duckdb; distances cyclic.duckdb c h --cutoff 1
        distances cyclic.duckdb --all --target f; descendants cyclic.duckdb a --max-hops 1
        ancestors cyclic.duckdb f --count; components cyclic.duckdb --weak --of a
        components cyclic.duckdb --min-size 2 --count; cycles cyclic.duckdb --max-length 3 --count
        cycles cyclic.duckdb --max-length 3 --time day --window 5; cycles cyclic.duckdb --max-length 3 --estimate
        look-through cyclic.duckdb c --amount 100; look-through cyclic.duckdb c --intermediate --top 2
        look-through cyclic.duckdb c --unexplained; look-through cyclic.duckdb c --paths --target f
        owners cyclic.duckdb d --intermediate; owners cyclic.duckdb d --intermediate --plain
        controlled-by cyclic.duckdb a; sql cyclic.duckdb "SELECT distance('a', 'd') AS km"
        sql cyclic.duckdb "DELETE FROM edges"; path served-acyclic.duckdb a e
    """.replace("\n", ";").split(";"):
        if line.strip():
            yield Command(f"{line.strip()} --format csv")


CALLS = [*python_calls(), *load_calls(), *sql_calls(), *report_calls(), *command_calls()]
