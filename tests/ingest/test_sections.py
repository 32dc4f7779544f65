"""Files of several tables, each with a header of its own."""

import pytest

from reachdb.errors import InputError

FUND = "The Very Long Name Of A Global Equity Fund"
SIZES = pytest.mark.parametrize("size", [2, 400], ids=["short", "long"])


@SIZES
@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize(
    "later",
    [
        "\nBonds\nfund,holding,weight\n{},B,3\n",
        "Bonds,,,\nfund,holding,weight,\n{},B,3,\n",
        "\nWeight,Holding,Fund\n3,B,{}\n",
        "holding,fund,weight,sector\nB,{},3,x\n",
        "\nBonds\nfund,coupon,holding,weight,rating\n{},5,B,3,AA\n\nAll figures unaudited\n",
        "\nchild,parent,stake,sector\nB,{},3,x\n",
        "\n2030\nAs of,2024-01-01\nfund,holding,weight\n{},B,3\n",
        "\nBonds\nfund,bond,weight\n{},B,3\n",
        "Total,,12,\n\nBonds\nfund,holding,weight\n{},B,3\nTotal Bonds,,3\n",
    ],
)
def test_each_section_is_read_by_its_own_header(read_saved, size, skip, later):
    content = "Equities\nfund,holding,weight,sector\n" + f"{FUND},A,2,Energy\n" * size + later.format(FUND)
    reading = read_saved(content, skip_bad_rows=skip)
    assert reading.edges == [(FUND, "A", 2)] * size + [(FUND, "B", 3)]
    assert reading.other["sector"][0] == "Energy"
    assert "Read 2 sections" in str(reading.report)


@SIZES
def test_a_later_header_without_numbers_below_it(read_saved, size):
    assert read_saved("from,to\n" + "a,b\n" * size + "to,from\nc,b\n").edges[-2:] == [
        ("a", "b", 1),
        ("b", "c", 1),
    ]


def test_the_totals_of_sections_are_no_holdings(read_saved):
    content = (
        "Stocks\nName,Weight\nA,10\nB,20\nTotal,30\n\nBonds\nName,Weight\nC,70\nTotal,70\nGrand total,100\n"
    )
    assert read_saved(content, fixed_source="F").edges == [("F", "A", 10), ("F", "B", 20), ("F", "C", 70)]


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ("\nSummary\nSector,Weight\nEnergy,2\n", "line 6: the target .* is missing"),
        ("\nCash\nTicker,Currency\nB,EUR\n", "line [46]: "),
        ("\nBonds\nTicker,Pct\nB,3\n", "line 6: the weight .* is missing"),
    ],
)
def test_a_section_that_lacks_a_column_has_bad_rows(read_saved, later, message):
    with pytest.raises(InputError, match=message):
        read_saved("Ticker,Weight\nA,2\n" + later, fixed_source="F", target="Ticker")


@pytest.mark.parametrize("row", [f"{FUND} II,B,3", f"{FUND},B", "ISIN: X1,B,3", FUND])
def test_a_row_like_data_is_never_a_footer(read_saved, row):
    content = f"fund,holding,weight,sector\n{FUND},A,2,Energy\n\n{row}\n"
    with pytest.raises(InputError, match="line 4: "):
        read_saved(content)
    assert read_saved(content, skip_bad_rows=True).report.rows_skipped == 1


@SIZES
def test_a_row_that_spells_the_header_is_dropped_only_if_it_is_no_edge(read_saved, size):
    assert len(read_saved("A,B\n" + "b,c\n" * size + "a,b\n", header=True).edges) == size + 1
    assert "Left out 1 repeated header" in str(read_saved("from,to\n" + "b,c\n" * size + "from,to\n").report)
