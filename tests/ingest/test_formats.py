"""Parquet, JSON, workbooks, Matrix Market, DIMACS and GraphML, as other programs write them."""

import io
import json
from datetime import datetime

import networkx as nx
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from reachdb.errors import InputError


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def graphml(body, prologue=""):
    return f'<?xml version="1.0"?>\n{prologue}<graphml><graph edgedefault="directed">{body}</graph></graphml>'


def test_parquet_keeps_its_types(read, read_saved):
    table = pa.table({"src": ["1", "2"], "dst": ["2", "3"], "weight": [0, 2], "tags": [["a"], []]})
    content = saved(lambda file: pq.write_table(table, file, row_group_size=1))
    for reading in (read_saved(content, "[x]*"), read(io.BytesIO(content))):
        assert (reading.edges, reading.other) == ([("1", "2", 0), ("2", "3", 2)], {"tags": [["a"], []]})
    assert read_saved(content, into="integer").edges == [(1, 2, 0), (2, 3, 2)]
    with pytest.raises(InputError, match="damaged or cut short"):
        read_saved(content[:-20])


@pytest.mark.parametrize(
    "content",
    [
        '[{"from": 1, "to": 2, "weight": 0.5}, {"weight": 3, "to": 3, "from": 2}]',
        '{"from": 1, "to": 2, "weight": 0.5}\n\n{"from": 2, "to": 3, "weight": "3"}\n',
        '{"from": {"0": 1, "1": 2}, "to": {"1": 3, "0": 2}, "weight": {"0": 0.5, "1": 3}}',
        "[[1, 2, 0.5], [2, 3, 3]]",
        "[1, 2, 0.5]\n[2, 3, 3]\n",
        '{"name": "x", "data": [[1, 2, 0.5], [2, 3, 3]]}',
    ],
)
def test_shapes_of_json(read_saved, content):
    assert read_saved(content, "edges").edges == [(1, 2, 0.5), (2, 3, 3)]


def test_json_keys_stay_as_written(read_saved):
    assert read_saved('[["7", "8"]]').edges == [("7", "8", 1)]
    assert read_saved(f'[[1, 2], ["007", {2**64}]]').edges == [("1", "2", 1), ("007", str(2**64), 1)]


@pytest.mark.parametrize("key", ["1.5", "1e5", "true", "[1]", '{"id": 1}'])
def test_json_values_that_are_no_keys_are_refused(read_saved, key):
    with pytest.raises(InputError, match=r"[Kk]eys must be"):
        read_saved(f'[{{"from": "a", "to": "b"}}, {{"from": "a", "to": {key}}}]')


def test_one_line_of_json_lines_may_hold_lists(read_saved):
    reading = read_saved('{"from": 1, "to": 2, "tags": ["é"]}\n')
    assert (reading.edges, reading.other) == ([(1, 2, 1)], {"tags": ['["é"]']})


def test_bad_json_is_named_by_line(read_saved):
    with pytest.raises(InputError, match="line 3: this is not valid JSON"):
        read_saved("[\n[1, 2],\n[2 3]]")
    with pytest.raises(InputError, match="not valid JSON"):
        read_saved("[" * 100_000)
    lines = '{"from": 1, "to": 2}\n\n{"from": 2}\n{"from": 3, "to'
    with pytest.raises(InputError, match='line 3: the target in column "to" is missing'):
        read_saved(lines)
    assert read_saved(lines, skip_bad_rows=True).report.rows_skipped == 2


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.Graph])
@pytest.mark.parametrize(
    "write",
    [nx.write_graphml, lambda graph, file: file.write(json.dumps(nx.node_link_data(graph)).encode())],
    ids=["graphml", "node-link"],
)
def test_graphs_that_networkx_saved(read_saved, kind, write):
    graph = kind()
    graph.add_weighted_edges_from([("a&b", "007", 0), ("007", "c", 2.5), ("007", "c", 4), ("c", "c", 1)])
    graph.add_node("alone")
    reading = read_saved(saved(lambda file: write(graph, file)), "graph")
    assert sorted(reading.edges) == sorted(graph.to_directed().edges(data="weight"))
    assert reading.nodes == list(graph)


def test_graphml_defaults_and_single_undirected_edges(read_saved):
    content = graphml(
        '<edge source="1" target="2" directed="false"/><edge source="2" target="3"><data key="d">7</data></edge>'
    ).replace("<graph ", '<key id="d" for="edge" attr.name="weight"><default>2</default></key><graph ')
    assert read_saved(content).edges == [(1, 2, 2), (2, 3, 7), (2, 1, 2)]


@pytest.mark.parametrize(
    "doctype",
    ['[<!ENTITY e "ha">]', '[<!ENTITY e SYSTEM "edges.csv">]', 'SYSTEM "absent.dtd"'],
)
def test_xml_entities_are_not_expanded(read_saved, doctype):
    with pytest.raises(InputError, match='entity "e" is not expanded'):
        read_saved(graphml('<edge source="a&e;" target="b"/>', f"<!DOCTYPE graphml {doctype}>"))


def test_graphml_in_its_declared_encoding(read_saved):
    content = graphml('<edge source="Москва" target="b"/>').replace("?>", ' encoding="koi8-r"?>')
    assert read_saved(content.encode("koi8-r")).edges == [("Москва", "b", 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (graphml("<edge"), "line 2: this is not valid XML"),
        (graphml('\n<edge source="a"/>'), "line 3: the target"),
        ('\n\n<?xml version="1.0"?>\n<graphml><graph>\n<edge source="a"/></graph></graphml>', "line 5: the"),
        ("\n\n<graphml>\n<edge", "line 4: this is not valid XML"),
        (graphml("<hyperedge/>"), "hyperedges"),
        ('<?xml version="1.0"?><gexf/>', "not GraphML"),
    ],
)
def test_bad_graphml(read_saved, content, message):
    with pytest.raises(InputError, match=message):
        read_saved(content)


def test_a_sheet_with_titles_and_a_total(read_saved):
    day = datetime(2024, 2, 1)
    table = [
        ["Owner", "Owned", "Stake", "Date"],
        [7, "007", 0.4, day],
        [7, 8, 1.234, day],
        ["Total", None, 1.634],
    ]
    reading = read_saved(
        workbook(Notes=[["Read me"]], Stakes=[["Stakes"], [], *([None, *row] for row in table)])
    )
    assert (reading.edges, reading.other) == ([("7", "007", 0.4), ("7", "8", 1.234)], {"Date": [day, day]})


def test_several_tables_need_the_sheet_option(read_saved):
    content = workbook(Old=[["from", "to"], [1, 2]], New=[["from", "to"], [3, 4], [], [5, None]])
    with pytest.raises(InputError, match=r'"Old", "New". Pass sheet='):
        read_saved(content)
    assert read_saved(content, sheet="old").edges == read_saved(content, sheet=1).edges == [(1, 2, 1)]
    with pytest.raises(InputError, match='sheet "New", row 4: the target'):
        read_saved(content, sheet="New")
    with pytest.raises(InputError, match="no sheet"):
        read_saved(content, sheet="Newer")
    with pytest.raises(InputError, match="no readable workbook"):
        read_saved(content[:200])


def test_numbers_in_a_sheet_do_not_depend_on_the_decimal_option(read_saved):
    content = workbook(A=[["from", "to", "weight"], [1, 2, 1.234], [2, 3, "2,5"]])
    assert read_saved(content, decimal=",").weights == [1.234, 2.5]
    with pytest.raises(InputError, match='row 3: weight "2,5"'):
        read_saved(content)


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_matrix_market_agrees_with_scipy(read_saved, symmetry):
    lower = scipy.sparse.tril(scipy.sparse.random_array((9, 9), density=0.3, rng=1), -1)
    matrix = {
        "general": lower,
        "symmetric": lower + lower.T + scipy.sparse.eye(9),
        "skew-symmetric": lower - lower.T,
    }
    content = saved(lambda file: scipy.io.mmwrite(file, matrix[symmetry], symmetry=symmetry))
    expected = scipy.io.mmread(io.BytesIO(content))
    reading = read_saved(content)
    assert sorted(reading.edges) == sorted(
        zip(expected.row + 1, expected.col + 1, expected.data, strict=True)
    )
    assert reading.nodes == list(range(1, 10))


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("c roads\np sp 3 2\nc arcs\na 1 2 0\na 2 1 7\n", [(1, 2, 0), (2, 1, 7)]),
        ("p sp 3 2\r\na  1\t2 0\r\nc a 1 3\r\n\r\na 2 1 7", [(1, 2, 0), (2, 1, 7)]),
        ("p max 3 1\nn 1 s\nn 2 t\na 1 2 4\n", [(1, 2, 4)]),
        ("p edge 3 1\ne 1 2\n", [(1, 2, 1), (2, 1, 1)]),
        ("p edge 3 2\ne 1 2\ne 2 1\n", [(1, 2, 1), (2, 1, 1)] * 2),
        ("p sp 3 0\n", []),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 2\n", [(1, 2, 1)]),
    ],
)
def test_numbered_formats_keep_isolated_nodes(read_saved, content, edges):
    reading = read_saved(content)
    assert (sorted(reading.edges), reading.nodes) == (sorted(edges), [1, 2, 3])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p sp 3 2\na 1 2 5\n", "declares 2 edges, but the file has 1"),
        ("p sp 3 2\na 1 2 5\na 2 4 5\n", "line 3: .* 1 to 3"),
        ("p sp 3 2\na 1 2 5\na x 1 5\n", "line 3: .* 1 to 3"),
        ("p sp 3 2\na 1 2 5\na 2 3\n", "line 3: .* not of the form"),
        ("p sp 3 2\na 1 2 5\na 2 3 x\n", "line 3: weight"),
        ("p sp 2000000000 1\na 1 2 5\n", "declares 2,000,000,000 nodes"),
        (f"%%MatrixMarket matrix coordinate real general\n{10**25} {10**25} 0\n", "declares 10,000,"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 0\n", "square"),
        ("%%MatrixMarket matrix coordinate complex general\n2 2 0\n", "only sparse real"),
    ],
)
def test_bad_numbered_files(read_saved, content, message):
    with pytest.raises(InputError, match=message):
        read_saved(content)
