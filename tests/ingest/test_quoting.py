"""What is inside quotation marks stays as written, by both ways of splitting, as Python's `csv` reads it."""

import csv
import io
import random

import pytest

from reachdb.errors import InputError
from reachdb.ingest.formats import delimited

SIZES = pytest.mark.parametrize("size", [1, 400], ids=["short", "long"])


@SIZES
@pytest.mark.parametrize(
    "key",
    ['Pipe 12" , steel', "a\r\nb", "a\rb", "a\n\n# b", " a", "a\t", "a\u00a0", '"', "# 1"],
)
@pytest.mark.parametrize("mark", [",", "\t", " "])
def test_a_quoted_key_stays_as_written(read_saved, size, key, mark):
    quoted = '"' + key.replace('"', '""') + '"'
    rows = [["from", "to", "cost"], *[["x", "y", "1"]] * size, [quoted, "valve", "2"], ["x", quoted, "3"]]
    assert read_saved("".join(mark.join(row) + "\r\n" for row in rows)).edges[-2:] == [
        (key, "valve", 2),
        ("x", key, 3),
    ]


@SIZES
def test_quoted_spaces_do_not_keep_names_numbers_and_dates_from_being_read(read_saved, size):
    content = '" from","to ","cost ","n","t"\n' + '"a","b"," 2"," 7 ","2024-01-01 "\n' * size
    reading = read_saved(content, time="t")
    assert (reading.edges[0], reading.other["n"][0], reading.other["t"][0].year) == (("a", "b", 2), 7, 2024)
    with pytest.raises(InputError, match="is blank"):
        read_saved(content + '"a"," ",1,1,2024-01-01\n')


def test_a_quoted_key_among_numbers_is_no_comment(read_saved):
    assert read_saved('from,to\n1,2\n"#3",4\n5,6\n').edges[1] == ("#3", "4", 1)


def test_both_ways_of_splitting_agree_with_the_csv_module(read, monkeypatch):
    rng, fast, regular = random.Random(0), [], delimited._read_regular
    for _ in range(40):
        letters = rng.choice(["ab", "a é,;|'", 'a" ,\t#\u00a0', 'a",\r\n '])
        delimiter, quoting = rng.choice(",;|\t"), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        shape = rng.choice(["k{}z", "{}k{}"] if quoting == csv.QUOTE_ALL else ["k{}z"])
        cells = [
            shape.format(*("".join(rng.choices(letters, k=rng.randrange(4))) for _ in "12")) for _ in range(9)
        ]
        rows = [[*rng.choices(cells, k=2), rng.random(), rng.choice([*cells, ""])] for _ in range(310)]
        file = io.StringIO(newline="")
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerows([["from", "to", "cost", "note"], *rows])
        _, *expected = csv.reader(io.StringIO(file.getvalue(), newline=""), delimiter=delimiter)
        for way in (lambda *all: fast.append(regular(*all)) or fast[-1], lambda *all: False):
            monkeypatch.setattr(delimited, "_read_regular", way)
            reading = read(io.BytesIO(file.getvalue().encode()), decimal=".")
            assert reading.edges == [(u, v, float(w)) for u, v, w, _ in expected]
            assert reading.other["note"] == [note or None for *_, note in expected]
    assert sum(fast) > 15
