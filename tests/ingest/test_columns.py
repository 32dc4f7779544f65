"""Which columns are taken, the options that shape the edges, and the report."""

import pytest

from reachdb.errors import InputError
from reachdb.ingest import ReadOptions


@pytest.mark.parametrize(
    ("content", "weight"),
    [
        ("source,target,cost,Weight (%)\n1,2,3,4\n", "Weight (%)"),
        ("sourceNodeId,targetNodeId,time,value\n1,2,3,4\n", "value"),
        ("id,source,target,year,label\n1,2,3,2020,x\n", None),
        ("1,2,3\n", "column2"),
        ("1,2,3,1289241912\n", "column2"),
        ("1,2,2024-01-01\n", None),
    ],
)
def test_the_weight_is_guessed_where_there_is_no_doubt(read_saved, content, weight):
    assert read_saved(content).report.weight == weight


@pytest.mark.parametrize(
    "content",
    [
        "source,target,cost,distance\n1,2,3,4\n",
        "source,target,lanes\n1,2,3\n",
        "1,2,3,4\n",
        "1 2 1289241912\n",
    ],
)
def test_a_doubtful_weight_is_asked_for(read_saved, content):
    with pytest.raises(InputError, match=r"is the weight.*weight=False \(--no-weight\)"):
        read_saved(content)
    assert read_saved(content, weight=False).edges == [(1, 2, 1)]


@pytest.mark.parametrize("header", ["id,left,right", "source_a,source_b,to", "from_id,from_key,to_id"])
def test_doubtful_ends_are_asked_for(read_saved, header):
    with pytest.raises(InputError, match="cannot tell which columns"):
        read_saved(f"{header}\n1,2,3\n")


@pytest.mark.parametrize(("source", "target", "weight"), [("Z", " y ", "x"), (2, 1, 0), ("2", "1", "0")])
def test_columns_by_name_or_position(read_saved, source, target, weight):
    assert read_saved("x,y,z\n1,2,3\n", source=source, target=target, weight=weight).edges == [(3, 2, 1)]


@pytest.mark.parametrize("wanted", ["cost", 3])
def test_a_missing_column_lists_those_there_are(read_saved, wanted):
    with pytest.raises(InputError, match=r'no column .*--weight.* "from", "to", "w"'):
        read_saved("from,to,w\n1,2,3\n", weight=wanted)


def test_other_columns_get_distinct_names(read_saved):
    reading = read_saved("from,to,Weight,note,NOTE,\n1,2,3,a,b,c\n", weight=False)
    assert reading.other == {"Weight_2": [3], "note": ["a"], "NOTE_2": ["b"], "column5": ["c"]}


def test_the_filter_sees_typed_columns_and_runs_before_the_checks(read_saved):
    content = "from,to,amount,Asset Class\n1,2,9,Equity\n,3,50,Cash\n3,4,10,Equity\n"
    reading = read_saved(content, where="""amount > 9 AND "asset class" = 'Equity'""")
    assert reading.edges == [(3, 4, 10)]
    assert (reading.report.rows_read, reading.report.rows_filtered) == (3, 2)
    with pytest.raises(InputError, match="line 3: the source"):
        read_saved(content, where="amount > 9")


@pytest.mark.parametrize("where", ["colour = 1", "amount", "amount >", "true; SELECT 1", "max(amount) > 1"])
def test_an_unusable_filter_is_refused(read_saved, where):
    with pytest.raises(InputError, match="--where"):
        read_saved("from,to,amount\n1,2,3\n2,3,4\n", where=where)


def test_the_filter_cannot_read_files(read_saved, tmp_path):
    with pytest.raises(InputError, match="--where"):
        read_saved("from,to\n1,2\n", where=f"EXISTS (FROM read_text('{tmp_path}/edges.csv'))")


def test_a_fixed_source_shares_the_key_type(read_saved):
    content = "holding,weight\n7,0.5\n"
    assert (
        read_saved(content, fixed_source="1").edges
        == read_saved(content, fixed_source=1).edges
        == [(1, 7, 0.5)]
    )
    assert read_saved(content, fixed_source="F").edges == [("F", "7", 0.5)]
    with pytest.raises(InputError, match="--fixed-source"):
        read_saved(content, fixed_source="F", into="integer")


def test_a_bare_list_of_holdings(read_saved):
    assert read_saved("Acme Ltd\nBeta Co\n", fixed_source="F", header=False, delimiter=",").edges == [
        ("F", "Acme Ltd", 1),
        ("F", "Beta Co", 1),
    ]


def test_undirected_input_mirrors_all_but_loops(read_saved):
    reading = read_saved("from,to,weight,note\n1,2,5,a\n3,3,6,b\n", undirected=True)
    assert (reading.edges, reading.other) == ([(1, 2, 5), (3, 3, 6), (2, 1, 5)], {"note": ["a", "b", "a"]})


def test_the_report_counts_and_shows_what_was_skipped(read_saved):
    report = read_saved(
        "from,to,cost\n" + "1,2,3\n" * 9 + "1,2\n" + "1,2,\x1b[2J\n" * 6, skip_bad_rows=True
    ).report
    assert str(report).splitlines()[1:5] == [
        'Columns: source "from", target "to", weight "cost".',
        "Skipped 7 bad rows:",
        '  line 11: "1 | 2" has 2 cells, not 3.',
        '  line 12: weight "\\x1b[2J" in column "cost" is not a number.',
    ]
    assert str(report).endswith("and 2 more.")


def test_skipping_every_row_is_refused(read_saved):
    with pytest.raises(InputError, match="No row is good"):
        read_saved("from,to,cost\n1,2,x\n", skip_bad_rows=True)


@pytest.mark.parametrize(
    "options",
    [
        {"source": -1},
        {"weight": True},
        {"scale": 0},
        {"scale": "1"},
        {"format": "doc"},
        {"delimiter": "::"},
        {"encoding": "rot13"},
        {"decimal": ";"},
        {"key_type": int},
        {"header": "no"},
        {"date_format": "%Y"},
        {"fixed_source": 1.5},
        {"fixed_source": "a", "source": "b"},
        {"sorce": "a"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ReadOptions.from_keywords(**options)
