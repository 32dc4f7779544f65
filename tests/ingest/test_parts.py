"""A folder or a glob of parts."""

import gzip

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from reachdb.errors import InputError


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        for name, content in files.items():
            (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, dict):
                pq.write_table(pa.table(content), path)
            else:
                path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path

    return folder


def test_parts_in_their_order_without_what_is_no_part(read, folder):
    path = folder(
        {
            "part-2.csv": "from,to,cost\n1,2,3\n",
            "part-10.csv.gz": gzip.compress(b"Cost;To;From\n4;3;2\n"),
            "part-11.csv": "",
            "part-12.csv": "from,to,cost\n",
            "_SUCCESS": "",
            ".part-2.csv.crc": "x",
            "_temporary/part-0.csv": "from,to,cost\n8,9,1\n",
            "README.md": "Edges",
        }
    )
    for data in (path, f"{path}/part-*", f"{path}/**/*.csv*"):
        assert read(data).edges == [(1, 2, 3), (2, 3, 4)]
    assert read(path).report.notes == (
        "Read 3 parts.",
        'Left out 1 empty file, such as "part-11.csv".',
        'Left out 1 other file, such as "README.md".',
    )


@pytest.mark.parametrize("header", ["", "from,to\n"])
@pytest.mark.parametrize("options", [{}, {"source": 0, "target": 1}])
def test_only_the_first_part_may_have_a_header(read, folder, header, options):
    path = folder({"xaa": header + "a,b\nb,c\n", "xab": "d,e\nf,from\n", "xac": "g,h\n"})
    assert [u for u, *_ in read(path, **options).edges] == list("abdfg")


def test_all_parts_decide_the_type_of_the_keys(read, folder):
    path = folder({"a.csv": "from,to\n1,2\n", "b.csv": "from,to\n2,007\n"})
    assert read(path).edges == [("1", "2", 1), ("2", "007", 1)]


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_partitions_are_columns(read, tmp_path, format):
    rows = "FROM (VALUES ('a/b', 'c', 2.0, 2024), ('c', 'd', 3.0, 2025)) t(source, target, weight, year)"
    duckdb.connect().execute(
        f"COPY ({rows}) TO '{tmp_path}/e' (FORMAT {format}, PARTITION_BY (year, source))"
    )
    for data in (tmp_path / "e", f"{tmp_path}/e/*/*/*.{format}"):
        reading = read(data)
        assert (reading.edges, reading.other) == ([("a/b", "c", 2), ("c", "d", 3)], {"year": [2024, 2025]})


def test_parquet_parts_may_differ_in_width_and_in_further_columns(read, folder):
    first = {"from": pa.array([1], pa.int32()), "to": [2], "cost": [1]}
    reading = read(
        folder({"a.parquet": first, "b.parquet": {"to": [3], "from": [2], "cost": [0.5], "x": ["y"]}})
    )
    assert (reading.edges, reading.other) == ([(1, 2, 1), (2, 3, 0.5)], {"x": [None, "y"]})


def test_a_bad_row_is_named_by_its_part(read, folder):
    path = folder({"a.csv": "from,to,cost\n1,2,3\n", "b.csv": "from,to,cost\n2,3,4\n3,4,x\n5\n4,5,6\n"})
    with pytest.raises(InputError, match=r'b.csv, line 3: weight "x"'):
        read(path)
    assert [reason[:13] for reason in read(path, skip_bad_rows=True).report.skipped] == [
        "b.csv, line 3",
        "b.csv, line 4",
    ]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("from,to\n1,2\n", "id,size\n1,5\n", "not a part of the same table"),
        ("from,to\na,b\n", "name,label\na,Ann\n", "not a part of the same table|header or an edge"),
        ("1,2\n", "from,to\n2,3\n", "not a part of the same table"),
        ("1,2\n", "2,3,4\n", "not a part of the same table"),
        ("from,to\n1,2\n", {"from": [1], "to": [2]}, "not a part of the same table"),
        ({"from": [1], "to": [2]}, {"from": ["a"], "to": ["b"]}, 'column "from" holds string, but int64'),
        (
            {"from": [2**60 + 1], "to": [2]},
            {"from": [1.0], "to": [2]},
            'column "from" holds int64, but double',
        ),
        ("from,to\n1,2\n", "digraph { 1 -> 2 }", "only tables"),
    ],
)
def test_files_that_are_not_one_table_are_refused(read, folder, first, second, message):
    with pytest.raises(InputError, match=message):
        read(folder({"a.txt": first, "b.txt": second}), skip_bad_rows=True)


def test_what_is_no_set_of_parts(read, folder):
    path = folder(
        {"a.csv": "1,2\n", "delta/_delta_log/0.json": "{}", "delta/a.parquet": {"u": [1], "v": [2]}}
    )
    with pytest.raises(InputError, match="no file of edges"):
        read(path / "*.tsv")
    with pytest.raises(InputError, match="which parts are current"):
        read(path / "delta")


def test_an_open_database_among_the_parts_is_not_opened(read, folder):
    path = folder({"a.csv": "1,2\n"})
    with duckdb.connect(path / "g.duckdb"):
        for data in (path, path / "*"):
            with pytest.raises(InputError, match="a database that this process has open"):
                read(data)
        assert read(path / "*.csv").edges == [(1, 2, 1)]


def test_an_empty_part_is_pointed_out(read, folder):
    path = folder({"a.csv": "from,to\n1,2\n", "b.csv": "", "c.csv": "\n"})
    assert read(path).report.notes == ("Read 1 part.", 'Left out 2 empty files, such as "b.csv".')


@pytest.mark.parametrize(
    "later",
    [
        '{"from": 2, "to": 3, "cost": "2.5"}\n',
        '{"from": 2, "to": 3, "cost": "n/a"}\n{"from": 3, "to": 4, "cost": 7}\n',
        '{"from": "2", "to": "x", "cost": 1}\n',
    ],
)
def test_parts_of_json_are_read_as_one_file_of_their_lines(read, read_saved, folder, later):
    first = '{"from": 1, "to": 2, "cost": 0.5}\n'
    edges = read(folder({"a.jsonl": first, "b.jsonl": later}), skip_bad_rows=True).edges
    assert edges == read_saved(first + later, skip_bad_rows=True).edges
    assert [weight for *_, weight in edges] in ([0.5, 2.5], [0.5, 7], [0.5, 1])
