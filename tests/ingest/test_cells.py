"""Keys, numbers and dates in text."""

from datetime import datetime

import pytest

from reachdb.errors import InputError


def weights_file(cells, delimiter="\t"):
    return "".join(
        delimiter.join(row) + "\n" for row in [("from", "to", "weight")] + [("a", "b", c) for c in cells]
    )


def column_file(name, cells):
    return f"from\tto\tweight\t{name}\n" + "".join(f"a\tb\t1\t{cell}\n" for cell in cells)


@pytest.mark.parametrize("key", ["007", "NA", "null", "1e5", "1.0", "+1", "-0", "0x1F", str(2**63), "٣"])
def test_keys_stay_as_written(read_saved, key):
    assert read_saved(f"source,target\n1,2\n2,{key}\n").edges == [("1", "2", 1), ("2", key, 1)]


def test_integers_keep_all_64_bits(read_saved):
    edges = [(2**53, 2**53 + 1, 0.5), (-(2**63), 2**63 - 1, 0)]
    assert read_saved("".join("{},{},{}\n".format(*edge) for edge in edges)).edges == edges


def test_a_late_text_key_makes_all_keys_text_and_is_pointed_out(read_saved):
    reading = read_saved("source,target\n" + "1,2\n" * 150_000 + "2,x\n")
    assert (reading.edges[0], reading.edges[-1]) == (("1", "2", 1), ("2", "x", 1))
    assert '"x" on line 150002' in str(reading.report)


def test_a_skipped_row_does_not_decide_the_key_type(read_saved):
    assert (
        read_saved("source,target,weight\n1,2,3\nx,y,z\n2,3,4\n", skip_bad_rows=True).batch.key_type
        == "integer"
    )


def test_text_takes_the_key_type_of_the_graph(read_saved):
    assert (
        read_saved("7,8\n", into="text").edges
        == read_saved("7,8\n", key_type="text").edges
        == [("7", "8", 1)]
    )
    with pytest.raises(InputError, match='line 2: target "007" in column "column1" is not a plain integer'):
        read_saved("7,8\n8,007\n", into="integer")
    with pytest.raises(InputError, match="does not fit a graph with integer keys"):
        read_saved("7,8\n", into="integer", key_type="text")


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["0,5", "1,234", "1.234,5"], [0.5, 1.234, 1234.5]),
        (["0.5", "1,234", "1,234,567.25"], [0.5, 1234, 1234567.25]),
        (["1.234"], [1.234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1 234,5", "1\u00a0000"], [1234.5, 1000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["40%", "25.98 %", "0"], [0.4, 0.2598, 0]),
        (["(12.5)", "\u22123", "4-", "+2", "1E3"], [-12.5, -3, -4, 2, 1000]),
        (["$1,200.50", "-$3"], [1200.5, -3]),
    ],
)
def test_numbers_as_people_write_them(read_saved, cells, weights):
    assert read_saved(weights_file(cells)).weights == weights


@pytest.mark.parametrize(
    "cells",
    [
        *(
            ["1", cell]
            for cell in ["nan", "inf", "1e999", "12abc", "1,2,3", "1 2", "--1", "0x10", "1_0", "%"]
        ),
        ["1.5", "2,5"],
        ["40%", "35"],
        ["1", "$2", "€3"],
    ],
)
def test_what_is_not_a_finite_number_is_a_bad_row(read_saved, cells):
    with pytest.raises(InputError, match=r'line 3: weight .* in column "weight"'):
        read_saved(weights_file(cells))


@pytest.mark.parametrize(
    ("cell", "delimiter", "fraction", "thousands"), [("1,234", "\t", ",", "."), ("1.234", ";", ".", ",")]
)
def test_a_number_with_two_readings_needs_the_decimal_option(
    read_saved, cell, delimiter, fraction, thousands
):
    content = weights_file(["7", cell], delimiter)
    with pytest.raises(InputError, match=r"(?s)line 3: .*--decimal"):
        read_saved(content)
    assert read_saved(content, decimal=fraction).weights == [7, 1.234]
    assert read_saved(content, decimal=thousands).weights == [7, 1234]


def test_percentages_are_scaled_once(read_saved):
    assert read_saved("owner,owned,pct\na,b,35\n", scale=0.01).weights == [0.35]
    assert "--scale 0.01" in str(read_saved("owner,owned,pct\na,b,35\n").report)
    with pytest.raises(InputError, match="has percent signs"):
        read_saved("owner,owned,pct\na,b,35%\n", scale=0.01)


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-02-01", "2024-03-28 14:30"],
        ["2024/02/01", "2024-03-28T16:30:00+02:00"],
        ["01/02/2024", "28/03/2024 14:30"],
        ["2/1/2024", "3/28/2024 2:30 PM"],
        ["01.02.2024", "28.03.2024 14:30:00"],
        ["01/Feb/2024", "March 28, 2024 14:30"],
    ],
)
def test_usual_spellings_of_dates(read_saved, cells):
    expected = {"when": [datetime(2024, 2, 1), datetime(2024, 3, 28, 14, 30)]}
    assert read_saved(column_file("when", cells), time="when").other == expected
    assert read_saved(column_file("when", cells)).other == expected


def test_a_date_with_two_readings_needs_a_format(read_saved):
    content = column_file("when", ["01/02/2024"])
    with pytest.raises(InputError, match=r"(?s)line 2: .*--date-format"):
        read_saved(content, time="when")
    assert read_saved(content, time="when", date_format="%m/%d/%Y").other == {"when": [datetime(2024, 1, 2)]}
    assert read_saved(content).other == {"when": ["01/02/2024"]}


@pytest.mark.parametrize(
    "cell", ["", "soon", "2024-02-30", "01/02/24", "2024-01-01 25:61", "2024-01-01 10:00 Mars"]
)
def test_a_bad_time_is_a_bad_row(read_saved, cell):
    with pytest.raises(InputError, match=r"line 3: (the )?time"):
        read_saved(column_file("when", ["2024-01-01", cell]), time="when")


def test_a_time_may_be_a_number(read_saved):
    assert read_saved(column_file("t", ["1289241911.5", "3"]), time="t").other == {"t": [1289241911.5, 3]}


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["7", ""], [7, None]),
        (["1,234.5", "2"], [1234.5, 2]),
        *(
            (["1", code], ["1", code])
            for code in ["007", "12E3", "+4412", "1" * 20, "1,234", "10.100.200.100", "NA"]
        ),
        (["0.12345678901234567890123"], ["0.12345678901234567890123"]),
    ],
)
def test_other_columns_get_a_type_only_without_damage(read_saved, cells, values):
    assert read_saved(column_file("x", cells)).other == {"x": values}
