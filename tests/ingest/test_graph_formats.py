"""GML, Pajek, DOT, adjacency lists and dbt's manifest, each told by its content."""

import gzip
import io
import json
import random
import shutil
import subprocess

import networkx as nx
import pytest

from reachdb.errors import InputError

TERRAFORM = r"""digraph {
	compound = "true"
	subgraph "root" {
		"[root] provider[\"registry/aws\"]" [label = "provider[\"registry/aws\"]", shape = "diamond"]
		"[root] var.unused" [label = "var.unused", shape = "note"]
		"[root] aws_vpc.main (expand)" -> "[root] provider[\"registry/aws\"]"
	}
}
"""
BAZEL = r"""digraph mygraph {
  node [shape=box];
  "//app:main"
  "//app:main" -> "//lib:a\n@zlib//:z"
  "//lib:a\n@zlib//:z"
  "//lib:a\n@zlib//:z" -> "//base:c"
}
"""
PIPDEPTREE = r"""digraph {
	flask -> "typing-extensions" [label=">=3.1"]
	flask [label="Flask\n3.0.0"]
	pip [label="pip\n24.0"]
	"typing-extensions" -> missing [style=dashed]
}
"""
PAJEK = """% made by hand
*Network towns
*Vertices 4
 1 "New York" 0.1 0.2 0.5 ic Red
 2 Boston
 4 "far away"
*Arcs :1 "road"
 1 2 2.5 c Blue
 2 3 c Red
*Edgeslist
 3 1
*Partition size
*Vertices 4
 1
"""
GML = """Creator "yFiles"
Version 2.2
graph
[
  # towns
  directed 1
  edge [ source 1 target 2 value 2.5 issue "1.10" graphics [ width 9 Line [ point [ x 1 ] ] ] ]
  node [ id 1 label "A &amp; B [1]" ]
  node [ id 2 label "Zo&#235;" ]
]
"""
MANIFEST = {
    "metadata": {"dbt_schema_version": "https://schemas.getdbt.com/dbt/manifest/v12.json"},
    "nodes": {
        "model.shop.orders": {"depends_on": {"macros": ["macro.dbt.m"], "nodes": ["source.shop.raw"] * 2}},
        "seed.shop.alone": {"depends_on": {"macros": []}},
    },
    "sources": {"source.shop.raw": {}},
    "exposures": {"exposure.shop.board": {"depends_on": {"nodes": ["model.shop.orders"]}}},
    "macros": {"macro.dbt.m": {}},
    "disabled": {"model.shop.old": []},
}


def pairs(reading):
    return sorted(edge[:2] for edge in reading.edges)


def random_graph(rng, kind, key):
    graph = kind()
    graph.add_nodes_from(map(key, range(9)))
    for _ in range(14):
        graph.add_edge(key(rng.randrange(8)), key(rng.randrange(8)), weight=rng.choice([0, -2, 0.1, 1e-9]))
    return graph


def written(write, graph):
    file = io.BytesIO()
    write(graph, file)
    return file.getvalue()


def write_adjacency_data(graph, file):
    file.write(json.dumps(nx.adjacency_data(graph)).encode())


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph, nx.Graph])
@pytest.mark.parametrize("key", [int, "é & {}".format])
@pytest.mark.parametrize("write", [nx.write_gml, nx.write_pajek, write_adjacency_data])
def test_what_networkx_writes_is_read_back(read_saved, write, key, kind):
    for seed in range(3):
        graph = random_graph(random.Random(seed), kind, key)
        reading = read_saved(written(write, graph), "graph")
        assert sorted(reading.edges) == sorted(graph.to_directed().edges(data="weight"))
        assert reading.nodes == list(graph)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
@pytest.mark.parametrize("key", [int, "n{}".format])
def test_the_adjacency_lists_of_networkx(read_saved, key, kind):
    for seed in range(3):
        graph = random_graph(random.Random(seed), kind, key)
        options = {} if graph.is_directed() else {"undirected": True}
        for content in (written(nx.write_adjlist, graph), "\n".join(nx.generate_adjlist(graph))):
            reading = read_saved(content, "graph", **options)
            assert (pairs(reading), reading.nodes) == (sorted(graph.to_directed().edges), list(graph))
        reading = read_saved(written(nx.write_multiline_adjlist, graph), "graph", **options)
        assert sorted(reading.edges) == sorted(graph.to_directed().edges(data="weight"))


@pytest.mark.parametrize(
    "content",
    [
        "a b c\nb c\nd\n",
        "a,b,c\r\nb,c\r\nd\r\n",
        "# deps\na: b c\nb: c\nd:\n",
        "a: b, c\nb: c\nd:",
        "```\na: b, c\nb: c\nd:\n```\n",
        "a 2\nb {}\nc {}\nb 1\nc {}\nd 0\n",
        "a: ['b', 'c']\nb: [c]\nd: []\n",
        '{"a": ["b", "c"], "b": ["c"], "d": []}',
        '{"a": {"b": {}, "c": {}}, "b": {"c": {}}, "d": {}}',
    ],
)
def test_forms_of_an_adjacency_list(read_saved, content):
    reading = read_saved(content, skip_bad_rows=True)
    assert (pairs(reading), reading.nodes) == ([("a", "b"), ("a", "c"), ("b", "c")], ["a", "b", "d"])


def test_an_adjacency_list_that_may_be_edges_is_read_as_one_on_request(read_saved):
    content = "1 2 3\n2 3 1\n3 1\n"
    with pytest.raises(InputError, match=r"format='adjlist'.*format='csv'"):
        read_saved(content, skip_bad_rows=True)
    assert (
        len(read_saved(content, format="adjlist").edges) == len(read_saved(content, "g.adjlist").edges) == 5
    )
    assert len(read_saved(content, format="csv", skip_bad_rows=True).edges) == 2
    assert read_saved("1 2 5\n2 3\n3 4 7\n", skip_bad_rows=True).edges == [(1, 2, 5), (3, 4, 7)]
    assert read_saved('{"1": [2], "2": [3]}', format="adjlist").edges == [(1, 2, 1), (2, 3, 1)]
    assert read_saved('{"a": {"b": 2.5}, "b": {}}').edges == [("a", "b", 2.5)]


def test_gml_by_hand(read_saved):
    reading = read_saved(GML)
    assert (reading.edges, reading.other) == ([("A & B [1]", "Zoë", 2.5)], {"issue": ["1.10"]})
    assert pairs(read_saved(GML.replace("directed 1", "").replace("Zo&#235;", "A &amp; B [1]"))) == [
        (1, 2),
        (2, 1),
    ]


def test_pajek_by_hand(read_saved):
    reading = read_saved(PAJEK, skip_bad_rows=True)
    assert reading.edges == [
        ("New York", "Boston", 2.5),
        ("Boston", "3", 1),
        ("3", "New York", 1),
        ("New York", "3", 1),
    ]
    assert (reading.nodes[-1], reading.other["relation"][0]) == ("far away", "road")
    assert read_saved("*Vertices 2\n*Matrix\n0 3\n0.0 0\n").edges == [(1, 2, 3)]
    assert read_saved("*Vertices 3 1\n*Matrix\n0 3\n").edges == [(1, 3, 3), (3, 1, 3)]
    assert read_saved('*Vertices 2\n1 "a"\n2 "a"\n*Arcslist\n1 2 1\n').edges == [(1, 2, 1), (1, 1, 1)]


@pytest.mark.parametrize(
    "label", ['Smith & "Co"', 'Bob "the" Builder', '"A" and ("B C")', "ends in a space "]
)
def test_a_pajek_label_keeps_its_quotation(read_saved, label):
    graph = nx.DiGraph([(label, "New York")])
    graph.nodes[label]["note"] = "also quoted"
    assert pairs(read_saved("\n".join(nx.generate_pajek(graph)))) == [(label, "New York")]


def test_dot_as_tools_write_it(read_saved):
    reading = read_saved(TERRAFORM)
    assert pairs(reading) == [("[root] aws_vpc.main (expand)", '[root] provider["registry/aws"]')]
    assert "[root] var.unused" in reading.nodes
    targets = ["//lib:a", "@zlib//:z"]
    assert set(pairs(read_saved(BAZEL))) == {
        *(("//app:main", t) for t in targets),
        *((t, "//base:c") for t in targets),
    }
    reading = read_saved(PIPDEPTREE)
    assert reading.edges == [("flask", "typing-extensions", 1), ("typing-extensions", "missing", 1)]
    assert (reading.other["label"], "pip" in reading.nodes) == ([">=3.1", None], True)


def test_the_direction_and_the_weight_in_dot(read_saved):
    content = "digraph { 1 -> 2 [dir=both, label=7]; 3 -> 4 [dir=back, label=8] }"
    assert pairs(read_saved(content)) == [(1, 2), (2, 1), (4, 3)]
    assert read_saved(content, undirected=False, weight="label").edges == [(1, 2, 7), (3, 4, 8)]
    assert "weight='label'" in str(read_saved(content).report)


def random_dot(rng):
    strict, (kind, arrow) = rng.choice(["", "strict "]), rng.choice([("digraph", "->"), ("GRAPH", "--")])
    names = [
        "a",
        "é",
        "b_1",
        "-1.5",
        '"a"',
        '"x\\"y"',
        '"node"',
        '"p" + "q"',
        '"l\\\nm"',
        '"s\\\\"',
        '"{;//"',
        "c:n",
    ]

    def operand(depth):
        if depth < 2 and rng.random() < 0.3:
            return rng.choice(["", "subgraph "]) + block(depth + 1)
        return rng.choice(names)

    def statement(depth):
        weight = f"[weight={rng.randint(2, 9)}, label=<<b>-- ]</b>>]"
        chain = f" {arrow} ".join(operand(depth) for _ in range(rng.randint(2, 3)))
        return rng.choice(
            [chain, chain + weight, operand(depth), "edge" + weight, "rank=same", "/* a -> z */"]
        )

    def block(depth):
        return "{" + "".join(statement(depth) + rng.choice([" ", " // z\n"]) + "k=v;" for _ in range(3)) + "}"

    return f"{strict}{kind} G {block(0)}"


LISTING = r"""BEG_G { print("G\t", isDirect($G)) }
N { print("N\t", $.name) }
E { print("E\t", $.tail.name, "\t", $.head.name, "\t", aget($, "weight")) }"""


@pytest.mark.skipif(not shutil.which("gvpr"), reason="needs Graphviz")
def test_dot_agrees_with_graphviz(read):
    rng = random.Random(0)
    texts = [random_dot(rng) for _ in range(60)]
    output = subprocess.run(["gvpr", LISTING], input="\n".join(texts), capture_output=True, text=True).stdout
    for text, listing in zip(texts, output.split("G\t")[1:], strict=True):
        (directed,), *lines = (line.split("\t") for line in listing.splitlines())
        nodes = [line[1] for line in lines if line[0] == "N"]
        edges = [(*line[1:3], float(line[3] or 1)) for line in lines if line[0] == "E"]
        edges += [(v, u, w) for u, v, w in edges if u != v and directed == "0"]
        reading = read(io.StringIO(text), key_type="text")
        assert (sorted(reading.edges), sorted(reading.nodes)) == (sorted(edges), sorted(nodes)), text


@pytest.mark.parametrize("with_maps", [False, True])
def test_a_dbt_manifest(read_saved, with_maps):
    edges = [("model.shop.orders", "exposure.shop.board"), ("source.shop.raw", "model.shop.orders")]
    maps = {"parent_map": {v: [u] for u, v in edges}, "child_map": {u: [v] for u, v in edges}}
    reading = read_saved(json.dumps(MANIFEST | (maps if with_maps else {})))
    assert pairs(reading) == edges
    assert sorted(reading.nodes) == [
        "exposure.shop.board",
        "model.shop.orders",
        "seed.shop.alone",
        "source.shop.raw",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GML[:-3], "line 9: this is not valid GML: the file ends"),
        (GML.replace("target 2", "target 7"), 'line 7: no node has the id "7"'),
        (GML.replace("id 2", "id 1"), "line 9: a node needs one id"),
        (GML.replace("value 2.5", "weight 2 weight 3"), "line 7: weight"),
        (GML + GML, "more than one graph"),
        (PAJEK.replace("1 2 2.5", "1 9 2.5"), 'line 8: there is no vertex "9"'),
        (PAJEK.replace("2.5", "far"), 'line 8: weight "far"'),
        (PAJEK.replace("*Edgeslist", "*Hyperedges"), "line 10: .* no section"),
        (PAJEK + PAJEK, "more than one network"),
        ("*Vertices 9000000\n", "9,000,000 declared nodes"),
        ("*Vertices 2\n*Matrix\n0 1 1\n", "line 2: the matrix has 3 numbers"),
        ("digraph {\na -> b\nb -- c }", 'line 3: .* where "->" should be'),
        ("digraph {\na -> b [weight=x] }", 'line 2: weight "x"'),
        ("digraph { 3d -> b }", 'there is "3d"'),
        ("digraph { a -> b", "the file ends"),
        (BAZEL + BAZEL, "more than one graph"),
        (BAZEL.replace("@zlib//:z", "...and 7 more items"), "--nograph:factored"),
        ("digraph " + "{" * 1000, "nested more than 100 deep"),
        ("digraph { {%s} -> {%s} }" % ((" ".join(map(str, range(900))),) * 2), "expand to more than"),
        (gzip.compress(b"graph [ " + b"a [ " * 3_000_000), "expand to more than"),
        (json.dumps(MANIFEST).replace("manifest/", "catalog/"), "Load target/manifest.json"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "gzip",
)
def test_a_fault_is_named_with_its_line(read_saved, content, message):
    with pytest.raises(InputError, match=message):
        read_saved(content)


SAMPLES = [
    *(TERRAFORM, BAZEL, PIPDEPTREE, PAJEK, GML, json.dumps(MANIFEST)),
    "*Vertices 3 1\n*Matrix\n0 3\n",
    "a: b, c\nb: c\nd:",
    "#\n# GMT Mon Jan 1\n1 2\n2 {'weight': 3}\n3 {}\n2 0\n",
    '{"nodes": [{"id": 1}, {"id": 2}], "adjacency": [[{"id": 2, "weight": 3}], []]}',
    "Level,Part,Qty\n0,bike,1\n1,wheel,2\n2,spoke,32\n1,wheel,1\n2,spoke,32\n",
    "Item,Part,Qty\n1,bike,1\n1.1,wheel,2\n1.1.1,spoke,32\n",
    "from,to,cost,reverse_cost\n1,2,4,4\n2,3,-1,3\n",
    'A\nfrom,to,oneway,w\n"a ",b,yes,<1\nTotal,,,1\n\nB\nto,from,w\nc,d,2\n',
]


@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
def test_a_damaged_file_is_read_or_refused_and_nothing_else(read, sample):
    rng, refused = random.Random(0), 0
    for _ in range(ROUNDS := 60):
        text = sample
        for _ in range(rng.randint(1, 3)):
            at, other = rng.randrange(len(text) + 1), rng.randrange(len(sample))
            piece = rng.choice(["", sample[other : other + rng.randint(1, 20)], *'"[]{}<>\\\n ,:*-0²'])
            text = text[:at] + piece + text[at + rng.choice([0, 1, 1, 8]) :]
        try:
            reading = read(io.StringIO(text), skip_bad_rows=rng.random() < 0.5)
        except InputError:
            refused += 1
        else:
            assert all(None not in edge for edge in reading.edges), text
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize("size", [5, 30])
@pytest.mark.parametrize("has_header", [False, True])
@pytest.mark.parametrize(("mark", "inner"), [(";", ", "), ("|", ";"), ("\t", ","), ("\t", " ")])
def test_marks_inside_the_cells_of_a_table_make_no_adjacency_list(read_saved, mark, inner, has_header, size):
    edges = [(f"n{n}" + f"{inner}x" * (n % 4), "n0" if n else "m") for n in range(size)]
    content = "".join(f"{u}{mark}{v}\n" for u, v in [("from", "to")] * has_header + edges)
    assert pairs(read_saved(content)) == sorted(edges)


@pytest.mark.parametrize("mark", [" ", ",", ", "])
def test_a_tab_may_follow_each_node_of_an_adjacency_list(read_saved, mark):
    content = "a\tb c z\nb\tc\nc\ta d\nd\ta\n".replace(" ", mark)
    assert pairs(read_saved(content)) == list(map(tuple, ["ab", "ac", "az", "bc", "ca", "cd", "da"]))


@pytest.mark.parametrize(
    "content", ["a,b,c\nb,c,\nc,,\n,,\n", '"a","b","c"\n"b","c"\n"c"\n', "```csv\na,b,c\nb,c\nc\n```\n"]
)
def test_an_adjacency_list_that_was_padded_quoted_or_fenced(read_saved, content):
    reading = read_saved(content)
    assert (pairs(reading), reading.nodes) == ([("a", "b"), ("a", "c"), ("b", "c")], ["a", "b", "c"])
