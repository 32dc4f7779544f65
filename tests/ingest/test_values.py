"""Values that would be dropped or changed on the way in."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from reachdb.errors import InputError


def test_the_duplicates_of_a_matrix_add_up(read):
    matrix = scipy.sparse.coo_array(([1, 5, 2], ([0, 1, 0], [1, 0, 1])))
    assert read(matrix).edges == [(0, 1, 3), (1, 0, 5)]
    assert read((matrix, ["a", "b"]), where="weight = 3").edges == [("a", "b", 3)]
    assert matrix.nnz == 3
    assert read(scipy.sparse.csr_array(([1, 2], [1, 1], [0, 2, 2]), (2, 2))).edges == [(0, 1, 3)]
    assert read(scipy.sparse.coo_array(([True, True], ([0, 0], [1, 1])), (2, 2))).edges == [(0, 1, 1)]


def test_the_zeros_that_fill_a_block_are_no_edges(read):
    assert read(scipy.sparse.bsr_array(np.array([[0, 2], [0, 0]]), blocksize=(2, 2))).edges == [(0, 1, 2)]


@pytest.mark.parametrize("kind", ["real general", "real symmetric", "real skew-symmetric", "pattern general"])
def test_the_duplicates_of_a_matrix_market_file_add_up_as_in_scipy(read_saved, kind):
    entries = [line[: 3 if "pattern" in kind else None] for line in ("2 1 1", "3 1 .5", "2 1 2", "1 2 8")]
    content = f"%%MatrixMarket matrix coordinate {kind}\n3 3 4\n" + "\n".join(entries) + "\n"
    expected = scipy.io.mmread(io.StringIO(content)).todok()
    reading = read_saved(content)
    assert sorted(reading.edges) == sorted((i + 1, j + 1, w) for (i, j), w in expected.items())
    assert reading.report.rows_read == 4


def test_a_bad_entry_does_not_hide_among_duplicates(read_saved):
    with pytest.raises(InputError, match='line 5: weight "x"'):
        read_saved("%%MatrixMarket matrix coordinate real general\n2 2 3\n1 2 1\n1 2 2\n1 2 x\n")


def test_a_key_that_excel_has_cut_to_15_digits_is_refused(read_saved, workbook):
    with pytest.raises(InputError, match=r"row 2: .* must be stored as text"):
        read_saved(workbook(["from", "to"], [4000123412341230, 1]))
    assert read_saved(workbook(["from", "to"], ["4000123412341230", 10**14])).edges == [
        (4000123412341230, 10**14, 1)
    ]


@pytest.mark.parametrize("options", [{}, {"key_type": "text"}])
@pytest.mark.parametrize(
    "row", [["#N/A"] * 3, ["#REF!"], ["=A2", "=B2", "=C2"], [pd.Timestamp("2024-09-02"), "#NUM!", 1]]
)
@pytest.mark.parametrize("below", [[], [["c", "d", 2]]])
def test_a_row_of_errors_or_unsaved_formulas_is_a_bad_row(read_saved, workbook, row, below, options):
    content = workbook(["from", "to", "cost"], ["a", "b", 1], row, *below)
    with pytest.raises(InputError, match="row 3: "):
        read_saved(content, **options)
    assert read_saved(content, skip_bad_rows=True, **options).report.rows_skipped == 1


def test_a_key_that_a_workbook_has_made_a_date_is_refused(read_saved, workbook):
    with pytest.raises(InputError, match=r"row 3: .* is a date among other keys"):
        read_saved(workbook(["from", "to"], ["TP53", "MDM2"], [pd.Timestamp("2024-09-02"), "MDM2"]))


def test_the_other_columns_of_a_workbook(read_saved, workbook):
    content = workbook(["from", "to", "cost", "fee", "issue"], [1, 2, 3, "#N/A", "1.10"], [2, 3, 4, 5, "1.1"])
    assert read_saved(content).other == {"fee": [None, 5], "issue": ["1.10", "1.1"]}


def test_what_graphml_declares_as_text_stays_text(read_saved):
    kinds = {"issue": "string", "length": "string", "fee": "double"}
    keys = "".join(
        f'<key id="{name}" for="edge" attr.name="{name}" attr.type="{kind}"/>' for name, kind in kinds.items()
    )
    data = [f'<data key="{name}">1.10</data>' for name in kinds]
    content = f'<graphml>{keys}<graph><edge source="1" target="2">{{}}</edge></graph></graphml>'
    reading = read_saved(content.format("".join(data)), where="issue > 1")
    assert (reading.edges, reading.other) == ([(1, 2, 1.1)], {"issue": ["1.10"], "fee": [1.1]})
    assert read_saved(content.format(data[0])).edges == [(1, 2, 1)]


def test_a_version_is_no_number(read_saved):
    assert read_saved("from,to,cost,version\na,b,1,1.10\n").other == {"version": ["1.10"]}


@pytest.mark.parametrize("key", ["---", "--", "-", "n/a", "NULL", "\u2014", "?", "Unknown", "NA"])
def test_a_placeholder_is_pointed_out_in_any_row(read, read_saved, key):
    content = "fund,holding,weight\n" + "F,A,0.1\n" * 3000 + f"F,{key},0.1\nG,{key},0.2\n"
    assert f'"{key}" was taken for a key' in str(read_saved(content).report)
    assert f'"{key}" was taken for a key' in str(read([("F", key), ("G", key)]).report)


@pytest.mark.parametrize(("bound", "other"), [("<0.01%", "40%"), ("< 0,01 %", "40%"), ("\u2264.005", "0.4")])
def test_an_upper_bound_is_zero_on_request(read_saved, bound, other):
    content = f"firm;unit;weight\nF;A;{other}\nF;B;{bound}\n"
    with pytest.raises(InputError, match=r"line 3: .* only an upper bound.\n.* pass bounds_as_zero=True"):
        read_saved(content)
    reading = read_saved(content, bounds_as_zero=True)
    assert (reading.weights, reading.report.notes) == ([0.4, 0], ("Took the upper bound as 0 in 1 row.",))


def test_a_lower_bound_is_never_zero(read_saved):
    with pytest.raises(InputError, match="only a lower bound"):
        read_saved("owner,owned,stake\nF,A,40%\nF,B,>50%\n", bounds_as_zero=True)


def test_whole_floats_are_integer_keys(read):
    frame = pd.DataFrame({"parent": [None, 1, 1], "child": [1, 2, 3]})
    assert read(frame.dropna()).edges == read(frame, skip_bad_rows=True).edges == [(1, 2, 1), (1, 3, 1)]
    assert read(frame.dropna(), key_type="text").edges[0] == ("1", "2", 1)
    assert read([(2.0**53 - 1, 2.0), (float("nan"), 1.0)], skip_bad_rows=True).edges == [(2**53 - 1, 2, 1)]


@pytest.mark.parametrize(
    "keys", [pa.array([2.0**53]), pa.array([2.0**24], pa.float32()), pa.array([float("inf")])]
)
def test_floats_that_may_be_rounded_are_no_keys(read, keys):
    with pytest.raises(InputError, match="keys must be 64-bit integers or text"):
        read(pa.table({"source": keys, "target": [1]}))


def test_a_parquet_page_that_fails_its_checksum_is_refused(read_saved):
    file, key = io.BytesIO(), (123456789).to_bytes(8, "little")
    table = pa.table({"source": [123456789], "target": [2]})
    pq.write_table(table, file, compression="none", write_statistics=False, write_page_checksum=True)
    assert read_saved(file.getvalue()).edges == [(123456789, 2, 1)]
    with pytest.raises(InputError, match="damaged"):
        read_saved(file.getvalue().replace(key, key[::-1]))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("dl n=3\nformat = edgelist1\ndata:\n1 2\n2 3\n", "UCINET"),
        ("nodedef>name,label\na,x\nb,y\nedgedef>node1,node2\na,b\n", "GDF"),
        ("1 First\n2 Second\n#\n1 2\n", "TGF"),
        ("graph TD\na --> b\nb --> c\n", "Mermaid"),
        ("LEDA.GRAPH\nstring\nint\n", "LEDA"),
        ("<http://a> <http://p> <http://b> .\n", "RDF"),
        ('<gexf version="1.3">\n<graph a="1"/>\n</gexf>', "not GraphML"),
        ("-- dump\nINSERT INTO e VALUES (1,2);\n", "SQL"),
        ("edges.csv".ljust(257, "\0") + "ustar\0", "tar archive"),
    ],
)
def test_a_known_format_is_never_read_as_csv(read_saved, content, name):
    with pytest.raises(InputError, match=name):
        read_saved(content, skip_bad_rows=True, weight=False)
