"""Delimiters, headers, titles and footers. Each case runs short and long, which take different paths."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reachdb.errors import InputError


@pytest.fixture(params=[3, 400], ids=["short", "long"])
def size(request):
    return request.param


def chain(size, key):
    return [(key(i), key(i + 1), i + 0.5) for i in range(size)]


def lines(edges, row="{},{},{}\n"):
    return "".join(row.format(*edge) for edge in edges)


KEYS = pytest.mark.parametrize("key", [int, "n{}".format], ids=["integers", "text"])
HEADER = "source,target,weight\n"


@KEYS
@pytest.mark.parametrize(
    ("above", "row", "below"),
    [
        ("", "{},{},{}\n", ""),
        (HEADER, "{},{},{}\r\n", "\r\n\r\n"),
        ("Source,TARGET,Weight\r", "{},{},{}\r", ""),
        (" from ; to ; cost \n", " {} ; {} ; {} \n", ""),
        ("src|dst|w\n", "{}|{}|{}\n", ""),
        ("sep=;\nparent;child;quantity\n", "{};{};{}\n", ""),
        ("person\tfriend\tamount\n", "{}\t{}\t{}\n", ""),
        ("", "{} {} {}\n", ""),
        ("% asym weighted\n% 3 4 4\n", "  {}   {} {}  \n", ""),
        ("", "{} {} {} # checked\n", ""),
        ("", "{} -> {} {}\n", ""),
        ("", "{},\t{},\t{}\t\n", ""),
        ("Ends,,Values\nx,y,amount\n", "{},{},{}\n", ""),
        ("# A graph, made by hand\n# target source weight\n", "{1} {0} {2}\n", "# end\n"),
        ("#target,source,weight\n", "{1},{0},{2}\n", ""),
        ("weight,to,from\n", "{2},{1},{0}\n", ""),
        ('"source","target","weight"\n', '"{}","{}","{}"\n', ""),
        (HEADER, '"{}" , "{}" , "{}"\n', ""),
        ("source,target,weight,\n", "{},{},{},\n", ""),
        (",source,target,weight\n", "7,{},{},{}\n", ""),
        (HEADER, "{},{},{}\n,,\n\n", ""),
        (HEADER, "{},{},{}\n# a,b,c\n", ""),
        (HEADER, "{},{},{}\n" + HEADER, ""),
        ("Transfers\nAs of,2024-01-01\n\n" + HEADER, "{},{},{}\n", "\nAll figures unaudited\n"),
        ("Transfers,,\n,,\nx,y,amount\n", "{},{},{}\n", "Source: our books,,\n"),
        ("Transfers\n\n", "{},{},{}\n", "(3 rows)\n"),
        (HEADER, "{},{},{}\n", "Total,,12\n"),
        (HEADER, "{},{},{}\n", '\n"The content herein,\nall of it, is ours"\n'),
    ],
)
def test_every_layout_gives_the_same_edges(read_saved, size, key, above, row, below):
    edges = chain(size, key)
    assert read_saved(above + lines(edges, row) + below).edges == edges


@KEYS
@pytest.mark.parametrize(
    "row", ["{0}", "{0},{1}", "{0},,1", ",{1},1", "{0},{1},", "{0},{1},n/a", "{0},{1},1,1"]
)
@pytest.mark.parametrize("at", ["first", "below header", "middle", "last"])
def test_a_damaged_row_is_never_taken_for_a_title_or_a_footer(read_saved, size, key, row, at):
    edges = chain(size, key)
    content = ([] if at == "first" else [HEADER]) + lines(edges).splitlines(keepends=True)
    index = {"first": 0, "below header": 1, "middle": 2, "last": len(content)}[at]
    content.insert(index, row.format(key(9001), key(9002)) + "\n")
    with pytest.raises(InputError, match=rf"edges.csv, line {index + 1}: "):
        read_saved("".join(content))
    reading = read_saved("".join(content), skip_bad_rows=True)
    assert reading.edges == edges
    assert (reading.report.rows_read, reading.report.rows_skipped) == (size + 1, 1)


def test_the_report_lists_titles_and_footers(read_saved):
    report = str(read_saved("Q3 transfers\n\n" + HEADER + "a,b,1\n\nDraft\n").report)
    assert 'Left out 1 line above the table, from line 1: "Q3 transfers".' in report
    assert 'Left out 1 line below the table, from line 6: "Draft".' in report


def test_lines_are_counted_across_titles_gaps_and_quoted_line_breaks(read_saved, size):
    body = lines(chain(size, int), "{},{},{},x\n\n")
    with pytest.raises(
        InputError, match=f'line {2 * size + 4}: weight "oops" in column "weight" is not a number'
    ):
        read_saved(f"Title\n\nsource,target,weight,note\n{body}1,2,oops,x\n")
    with pytest.raises(InputError, match=f"line {2 * size + 4}: "):
        read_saved(f'source,target,weight,note\n{body}1,2,3,"two\nlines"\n1,2,oops,x\n')


@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_lines_are_counted_whatever_ends_them(read_saved, size, end):
    content = f"sep=,\nTitle\n\n{HEADER}{lines(chain(size, int))}\n1,2,oops\n"
    with pytest.raises(InputError, match=f"line {size + 6}: "):
        read_saved(content.replace("\n", end))


@pytest.mark.parametrize("pad", [" ", "\t", "\u00a0", "\u3000"])
def test_one_padded_cell_among_many_is_trimmed(read_saved, size, pad):
    rows = "from,to\n" + "a b,c\n" * size
    for row in (f"{pad}a b,c\n", f"a b,c{pad}\n"):
        assert set(read_saved(rows + row + "a b,c\n").edges) == {("a b", "c", 1)}


def test_quotation_marks_inside_a_key_are_kept_or_refused(read_saved, size):
    rows = "from,to\n" + '"a","b"\n' * size
    assert read_saved(rows + '"5"" disk",3" disk\n').edges[-1] == ('5" disk', '3" disk', 1)
    with pytest.raises(InputError, match=f"line {size + 2}: a quotation mark"):
        read_saved(rows + '"Big" Corp,b\n')


def test_a_stray_quotation_mark_swallows_no_rows(read_saved, size):
    body = lines(chain(size, int), "{},{},{},x\n")
    with pytest.raises(InputError, match=f"line {size + 2}: a quotation mark"):
        read_saved(f'source,target,weight,note\n{body}1,2,3,"big\n2,3,4,x\n3,4,5,"small"\n')


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("ann,bob\nbob,cy\n", [("ann", "bob"), ("bob", "cy")]),
        ("a,b,1\n", [("a", "b")]),
        ("from,to\nann,bob\n", [("ann", "bob")]),
        ("left,right\n1,2\n", [(1, 2)]),
        ("child,parent\n2,1\n", [(1, 2)]),
        ("id,parent_id\n2,1\n", [(1, 2)]),
        ("start,end,source,target\n2020-01-01,2021-01-01,1,2\n", [(1, 2)]),
        ("root,1\n1,2\n", [("root", "1"), ("1", "2")]),
        ("#python,#numpy\n#numpy,#c\n", [("#python", "#numpy"), ("#numpy", "#c")]),
        ("1,2\n#2,3\n3,4\n", [(1, 2), (3, 4)]),
        ("New York,San Jose\nSan Jose,El Paso\n", [("New York", "San Jose"), ("San Jose", "El Paso")]),
        ("Doe, J;Roe, K\nRoe, K;Poe, E\n", [("Doe, J", "Roe, K"), ("Roe, K", "Poe, E")]),
        ("1 2 0,5\n2 3 1,5\n", [(1, 2), (2, 3)]),
        ("{6F96},[a]\n[a],<b>\n", [("{6F96}", "[a]"), ("[a]", "<b>")]),
        ("from,to,weight\nShell,BP,5\nTotal,BP,7\n", [("Shell", "BP"), ("Total", "BP")]),
        ("from,to\nShell,BP\nTotal,BP\n", [("Shell", "BP"), ("Total", "BP")]),
        ("1 2\n2 3\n(2 rows)\n", [(1, 2), (2, 3)]),
        ("from,to\na,b\nExported by:,ann\n", [("a", "b")]),
        ("Account,12345\nOwner,Ann\n\nfrom,to\na,b\n", [("a", "b")]),
        ("source,target\n", []),
        ("# no edges yet\n", []),
    ],
)
def test_headers_and_rows_are_told_apart(read_saved, content, edges):
    assert [edge[:2] for edge in read_saved(content).edges] == edges


@pytest.mark.parametrize("content", ["Person,Friend\nann,bob\n", "parent,child\nchild,grandchild\n"])
def test_a_first_row_that_may_be_either_needs_the_header_option(read_saved, content):
    with pytest.raises(InputError, match=r"line 1, .* is a header or an edge. Pass header=True \(--header\)"):
        read_saved(content)
    assert len(read_saved(content, header=True).edges) == 1
    assert len(read_saved(content, header=False).edges) == 2


def test_two_plausible_delimiters_need_the_delimiter_option(read_saved):
    content = "1,2,red;blue\n2,3,red;green\n"
    with pytest.raises(InputError, match="--delimiter"):
        read_saved(content)
    assert read_saved(content, delimiter=",", weight=False).other == {"column2": ["red;blue", "red;green"]}


def test_spaces_mixed_with_tabs_need_the_delimiter_option(read_saved, size):
    content = lines(chain(size, int), "{} {}\t{}\n")
    with pytest.raises(InputError, match="--delimiter"):
        read_saved(content)
    assert read_saved(content, delimiter="space").edges == chain(size, int)


def test_a_total_that_adds_up_is_left_out_of_holdings(read_saved):
    reading = read_saved("Ticker,Weight\nA,60\nB,40\nTotal,100\n", fixed_source="F")
    assert reading.edges == [("F", "A", 60), ("F", "B", 40)]
    assert "Left out the total on line 4." in reading.report.notes


def test_an_empty_file_is_taken_for_a_failed_export(read_saved):
    with pytest.raises(InputError, match="is empty"):
        read_saved(" \n")


keys = st.text("ab7 ,;|\"'é#", max_size=5).map("k{}z".format)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    st.lists(st.tuples(keys, keys, st.floats(allow_nan=False, allow_infinity=False)), min_size=1, max_size=6),
    st.sampled_from(",;|\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from([1, 301]),
)
def test_what_the_csv_module_writes_is_read_back(read, edges, delimiter, quoting, repeats):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(
        [("from", "to", "cost"), *edges * repeats]
    )
    file.seek(0)
    assert read(file, decimal=".").edges == edges * repeats
