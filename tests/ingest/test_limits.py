"""No small file costs much memory or time. The figures are in benchmarks/small_files.py."""

import gzip
import io
import json
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from reachdb.errors import InputError
from reachdb.ingest.limits import BULK_BYTES, MAX_COLUMNS

MIB = 2**20
EXPANDS = r"expand to more than the limit .* size_limits=False"


def packed(*pieces):
    """A gzip file of members, each given with how often it is repeated."""
    return b"".join(gzip.compress(text) * times for text, times in pieces)


@pytest.mark.parametrize("empty", [b"\n", b"\r\n", b" \n", b",,\n", b'"",""\r\n'])
def test_empty_lines_are_passed_over_in_bulk_and_counted(read_saved, empty):
    """One by one, they would use up the file's allowance."""
    content = packed((b"from,to,w\n1,2,3\n", 1), (empty * 100_000, 10), (b"2,3,x\n", 1))
    with pytest.raises(InputError, match='line 1000003: weight "x"'):
        read_saved(content)


@pytest.mark.parametrize(
    ("above", "below"),
    [(b"[1, 2]\n", b"[2, 3]\n"), (b"p sp 3 2\na 1 2 1\n", b"a 2 3 1 \n"), (b"[[1, 2],", b"[2, 3]]")],
)
def test_empty_lines_cost_nothing_in_other_formats(read_saved, above, below):
    assert read_saved(packed((above, 1), (b"\n" * MIB, 10), (below, 1))).edges == [(1, 2, 1), (2, 3, 1)]


def test_a_stream_is_given_up_before_its_end(read_saved):
    damaged_end = gzip.compress(b"x")[:-4]
    with pytest.raises(InputError, match="line 1: the line is longer"):
        read_saved(packed((b"x" * MIB, 2 * BULK_BYTES // MIB)) + damaged_end)
    with pytest.raises(InputError, match=EXPANDS):
        read_saved(packed((b"1,2\n" * (MIB // 4), 2 * BULK_BYTES // MIB)) + damaged_end)


@pytest.mark.parametrize(
    ("above", "row", "below"),
    [
        (b"from,to,note\n", b"1,2,%b\n", b"Total,,\n"),
        (b"", b'{"from": 1, "to": 2, "note": "%b"}\n', b""),
        (b"<graphml><graph>", b'<edge source="1" target="2" id="%b"/>', b"</graph></graphml>"),
    ],
    ids=["csv", "json", "graphml"],
)
def test_what_is_read_piece_by_piece_may_expand_less(read_saved, above, row, below):
    content = gzip.compress(above + row % (b"x" * 25_000) * 250 + below)
    with pytest.raises(InputError, match=EXPANDS):
        read_saved(content)
    assert len(read_saved(content, size_limits=False).edges) == 250


def test_cells_have_a_limit(read_saved):
    with pytest.raises(InputError, match=EXPANDS):
        read_saved(packed((b"1,2\n" * MIB, 5)))


def parquet(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, compression="zstd", store_schema=False, **options)
    return file.getvalue()


def test_columns_have_a_limit(read_saved):
    names = ["from", "to", "cost", *(f"c{i}" for i in range(MAX_COLUMNS))]
    table = dict.fromkeys(names, (1,))
    for content in (",".join(names) + "\n" + "1," * len(names), json.dumps(table), parquet(pa.table(table))):
        with pytest.raises(InputError, match=r"columns, and the limit is 1,000"):
            read_saved(content)
        assert len(read_saved(content, size_limits=False).other) == MAX_COLUMNS


def test_rare_fields_share_a_column(read_saved):
    rows = [{"from": i, "to": i + 1, "kind": "x", f"f{i}": "y"} for i in range(2000)]
    reading = read_saved("\n".join(map(json.dumps, rows)), where="f1999 IS NULL")
    assert (len(reading.edges), len(reading.other) < 50) == (1999, True)
    assert (reading.other["kind"][-1], reading.other["rare_fields"][-1]) == ("x", '{"f1998": "y"}')


def test_parquet_that_repeats_one_long_text(read_saved):
    notes = pa.DictionaryArray.from_arrays(pa.repeat(0, 1000), ["x" * MIB])
    for column in (notes, pa.ListArray.from_arrays(range(1001), notes)):
        with pytest.raises(InputError, match=EXPANDS):
            read_saved(parquet(pa.table({"from": range(1000), "to": range(1000), "note": column})))


def test_parquet_with_ordinary_texts_of_any_encoding(read_saved):
    keys = [f"node {i}" for i in range(20_000)]
    table = pa.table(
        {"from": keys, "to": keys, "tags": [[key] for key in keys], "at": [{"k": key} for key in keys]}
    )
    for options in ({}, {"use_dictionary": False, "column_encoding": {"from": "DELTA_BYTE_ARRAY"}}):
        assert read_saved(parquet(table, **options)).other["tags"][-1] == ["node 19999"]


def test_parquet_of_very_many_equal_rows(read_saved):
    column = pa.chunked_array([pa.repeat(pa.scalar(1, pa.int8()), MIB)] * 12)
    with pytest.raises(InputError, match=EXPANDS):
        read_saved(parquet(pa.table({"from": column, "to": column}), max_rows_per_page=MIB))


def test_a_header_cannot_declare_millions_of_nodes(read_saved):
    content = "%%MatrixMarket matrix coordinate pattern general\n2000000 2000000 1\n1 2\n"
    with pytest.raises(InputError, match="2,000,000 declared nodes"):
        read_saved(content)
    assert len(read_saved(content, size_limits=False).batch.nodes) == 2_000_000


def rewritten(content, name, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for member in {*old.namelist(), name}:
            text = old.read(member) if member in old.namelist() else b""
            new.writestr(member, change(text) if member == name else text)
    return file.getvalue()


def test_a_workbook_that_would_fill_the_memory(read_saved, workbook):
    book, far = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(far)
    small, sheet = workbook(["from", "to"], [1, 2]), "xl/worksheets/sheet1.xml"
    padded = rewritten(small, sheet, lambda text: text + b" " * 8 * MIB)
    uses = b'<row><c t="s"><v>0</v></c></row>' * 1000 + b"</sheetData>"
    shared = rewritten(small, sheet, lambda text: text.replace(b"</sheetData>", uses))
    shared = rewritten(
        shared, "xl/sharedStrings.xml", lambda _: b"<sst><si><t>%b</t></si></sst>" % (b"x" * MIB)
    )
    repeated = rewritten(
        small,
        "content.xml",
        lambda _: (
            b'<table:table-row table:number-rows-repeated="90000">'
            b'<table:table-cell table:number-columns-repeated="900" office:value-type="float"/></table:table-row>'
        ),
    )
    for content in (far.getvalue(), padded, shared, repeated):
        with pytest.raises(InputError, match=EXPANDS):
            read_saved(content)
