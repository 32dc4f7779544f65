"""Inputs that look like one graph and mean another. Each is read rightly, refused or pointed out."""

import io
import json
import unicodedata
from datetime import datetime

import networkx as nx
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from reachdb.errors import InputError
from reachdb.ingest.limits import MAX_ROWS

ROWS = pytest.mark.parametrize("rows", ["1,2\n", "1,2\n" * 400], ids=["short", "long"])


@ROWS
@pytest.mark.parametrize("row", ["#N/A,3", "3,#REF!"])
def test_a_spreadsheet_error_is_neither_a_comment_nor_a_key(read_saved, rows, row):
    content = f"source,target\n{rows}{row}\n"
    with pytest.raises(InputError, match=f"line {len(rows.split()) + 2}: .* is a spreadsheet's error"):
        read_saved(content)
    assert read_saved(content, key_type="text").edges[-1] == (*row.split(","), 1)


@ROWS
@pytest.mark.parametrize(
    ("above", "row"),
    [("| from | to |\n|:--|---:|\n", "| {} | {} |\n"), ("from,to\n----,--\n", "{},{}\n")],
    ids=["markdown", "sqlcmd"],
)
def test_the_rule_below_a_header_is_no_edge(read_saved, rows, above, row):
    content = above + "".join(row.format(*line.split(",")) for line in rows.split())
    assert read_saved(content).edges == [(1, 2, 1)] * len(rows.split())


def test_an_unquoted_thousands_separator_does_not_spill_into_an_empty_column(read_saved):
    with pytest.raises(InputError, match=r"line 3: .* has 5 cells, not 4"):
        read_saved("source,target,weight,note\na,b,5,\nb,c,1,234,\nc,d,7,x\n")
    assert read_saved("source,target,weight\na,b,5\nb,c,1,\nc,d,7\n").weights == [5, 1, 7]


def test_a_period_of_validity_is_not_taken_for_the_nodes(read_saved):
    period = "2020-01-01,2021-01-01"
    assert read_saved(f"from,to,owner,owned\n{period},a,b\n").edges == [("a", "b", 1)]
    assert read_saved(f"to,from\n{period}\n", header=True).edges == [("2021-01-01", "2020-01-01", 1)]
    for content in (f"firm,unit,from,to\na,b,{period}\n", "parent,child,from,to\na,b,2019,2020\n"):
        with pytest.raises(InputError, match="cannot tell which columns"):
            read_saved(content)


def test_a_workbook_does_not_merge_long_numeric_keys(read_saved):
    def workbook(*row):
        book, file = openpyxl.Workbook(), io.BytesIO()
        book.active.append(["source", "target", "weight"])
        book.active.append(row)
        book.save(file)
        return file.getvalue()

    with pytest.raises(InputError, match=r"row 2: source .* must be stored as text"):
        read_saved(workbook(2**53 + 1, 2**53, 1))
    assert read_saved(workbook(str(2**53 + 1), 10**15 + 1, 1e20)).edges == [(2**53 + 1, 10**15 + 1, 1e20)]


FRAME = pd.DataFrame({"source": ["a", "c"], "target": ["b", "d"], "weight": [0.5, 2]}, index=[7, 3])


@pytest.mark.parametrize(
    "content",
    [
        *(FRAME.to_json(orient=orient) for orient in ("columns", "index", "records", "split", "values")),
        json.dumps(FRAME.to_dict("list")),
        json.dumps([list(FRAME), *FRAME.to_numpy().tolist()]),
        "\n".join(map(json.dumps, [list(FRAME), *FRAME.to_numpy().tolist()])),
        FRAME.to_parquet(index=True),
    ],
    ids=range(9),
)
def test_every_way_to_save_a_data_frame(read_saved, content):
    assert read_saved(content).edges == [("a", "b", 0.5), ("c", "d", 2)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"a": {"x": 1}, "b": {"x": 2}}', "cannot find one list of edges"),
        ('{"a": ["b"], "b": ["c"]}', "cannot find one list of edges"),
        ('{"source": [1, 2], "target": [3]}', "differ in length"),
        ('[["source", "target"], [1, 2, 3]]', "one value for each"),
        ('[["parent", "child"], ["child", "grandchild"]]', "a header or an edge"),
        ('{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}', "by position"),
        ('{"nodes": [{"id": ""}], "links": [{"source": "a", "target": "b"}]}', "list of nodes is empty"),
        ('[["a", "b", 1.234], ["a", "b", "2,5"], ["a", "b", "3,5"]]', "row 2: .* text with a comma"),
    ],
)
def test_json_that_would_give_another_graph_is_refused(read_saved, content, message):
    with pytest.raises(InputError, match=message):
        read_saved(content)


@pytest.mark.parametrize("weights", [{}, {"weight": 2.5}])
def test_the_default_edge_list_of_networkx(read_saved, weights):
    graph, file = nx.DiGraph([("a", "b"), ("b", "c", weights)]), io.BytesIO()
    nx.write_edgelist(graph, file)
    assert read_saved(file.getvalue()).edges == list(graph.edges(data="weight", default=1))


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (
            f"from,to\nZoë,a\n{unicodedata.normalize('NFD', 'Zoë')},a\n",
            r"'Zo\xeb' and 'Zoe\u0308' look alike",
        ),
        ("from,to\nA B,c\nc,A\u00a0B\n", "look alike"),
        ("from,to\nab,c\nc,ab\u200b\n", "look alike"),
        ('[["a", "b"], ["b ", "c"]]', "look alike"),
        ("from,to\n1.0,2.0\n", 'Keys are text: "1.0" on line 2'),
        ("from,to\n1.23457E+15,a\n", "rounded by a spreadsheet"),
        ("% sym unweighted\n1 2\n", "--undirected"),
        ("# Undirected graph: friends\n1\t2\n", "--undirected"),
        ("Source,Target,Type\na,b,Undirected\n", "--undirected"),
        ("p edge 2 2\ne 1 2\ne 2 1\n", "each direction now has it twice"),
    ],
)
def test_what_may_not_be_meant_is_pointed_out(read_saved, content, note):
    assert note in str(read_saved(content).report)


def test_a_clean_file_has_no_notes(read_saved):
    assert read_saved("from,to\nZoë,O\u2019Neil\nO\u2019Neil,7\n", undirected=True).report.notes == ()


@pytest.mark.parametrize(
    "cell", ["20240901", "Sun, 01 Sep 2024 00:00:00 GMT", "1st Sept 2024", "2024-09-01 12:00 AM"]
)
def test_rarer_spellings_of_a_date(read_saved, cell):
    assert read_saved(f"from\tto\tt\na\tb\t{cell}\n", time="t").other == {"t": [datetime(2024, 9, 1)]}


def test_more_rows_than_ids_are_refused_unread(read):
    column = pa.chunked_array([pa.repeat(1, MAX_ROWS // 1000)] * 1001)
    with pytest.raises(InputError, match="the limit is 500,000,000"):
        read(pa.table({"source": column, "target": column}))


@pytest.mark.parametrize(
    "pair",
    [
        "from_address,to_address",
        "Parent Company,Company",
        "Owned by,Company",
        "Shareholders,Company",
        "parent_part,child_part",
        "Parent Holding,Holding",
    ],
)
def test_a_word_in_a_longer_name_tells_the_direction(read_saved, pair):
    source, target = pair.split(",")
    assert read_saved(f"{source},{target},weight\na,b,2\n").edges == [("a", "b", 2)]
    assert read_saved(f"{target},{source},weight\nb,a,2\n").edges == [("a", "b", 2)]


@ROWS
@pytest.mark.parametrize(
    "line", ["Exported on March 3, 2024", "Source: Registry, 2024", "Total,{}", "From,To"]
)
def test_a_footer_or_second_header_with_two_cells_is_no_edge(read_saved, rows, line):
    count = len(rows.split())
    content = f"from,to\n{rows.replace('1', 'a')}{line.format(count)}\n"
    assert read_saved(content).edges == [("a", "2", 1)] * count


def test_keys_that_resemble_a_footer_stay(read_saved):
    assert len(read_saved("from,to\nNote: a,b\nNote: c,d\n").edges) == 2
    assert len(read_saved("from,to\nShell,8\nTotal,9\n").edges) == 2


def test_a_filter_does_not_compare_dates_as_text(read_saved):
    content, where = "from,to,day\na,b,01/03/2024\nb,c,05/01/2023\n", "day >= '2024-01-01'"
    assert read_saved(content, where=where, time="day", date_format="%d/%m/%Y").edges == [("a", "b", 1)]
    assert read_saved(content, where="strptime(day, '%d/%m/%Y') < '2024-01-01'").edges == [("b", "c", 1)]
    with pytest.raises(InputError, match=r"as text. Pass time='day'"):
        read_saved(content, where=where)


def test_a_filter_on_the_weight_reports_a_bad_one(read_saved):
    content = "from,to,weight\na,b,9\nb,c,n/a\nc,d,50\n"
    with pytest.raises(InputError, match='line 3: weight "n/a"'):
        read_saved(content, where="weight > 45")
    assert read_saved(content, where="weight > 45", skip_bad_rows=True).edges == [("c", "d", 50)]
    assert read_saved(content, where="weight <> 'n/a'").weights == [9, 50]


@pytest.mark.parametrize(
    "edge",
    [
        {"source": 1, "target": 2, "attributes": {"weight": 3}},
        {"data": {"source": 1, "target": 2, "weight": 3}},
    ],
)
def test_a_nested_weight_is_found(read_saved, edge):
    assert read_saved(json.dumps({"edges": [edge]})).edges == [(1, 2, 3)]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("from,to\n1,2.0\n2,3.0\n", "'2' and '2.0' look alike"),
        ("from,to\nAcme,Bolt\nBOLT,Crux\n", "'BOLT' and 'Bolt' look alike"),
        ("from,to\na,NULL\nb,NULL\n", '"NULL" was taken for a key'),
        ("from,to,travel_time\na,b,7\n", "pass weight='travel_time'"),
    ],
)
def test_doubtful_keys_and_an_unused_duration_are_pointed_out(read_saved, content, note):
    assert note in str(read_saved(content).report)
