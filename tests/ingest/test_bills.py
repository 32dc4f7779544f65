"""Indented bills of materials."""

import random
from collections import Counter

import pandas as pd
import pytest

import reachdb
from reachdb.errors import InputError

PARTS = [("bike", 1), ("wheel", 2), ("spoke", 32), ("seat", 1)]
EDGES = [("bike", "wheel", 2), ("wheel", "spoke", 32), ("bike", "seat", 1)]


def bill(header, levels, row="{},{},{}\n"):
    return (
        header
        + "\n"
        + "".join(row.format(level, *part) for level, part in zip(levels.split(), PARTS, strict=True))
    )


def test_a_bike_has_64_spokes(tmp_path):
    (tmp_path / "bike.csv").write_text(bill("Level,Part,Qty", "0 1 2 1"))
    with reachdb.connect() as graph:
        assert "indented bill of materials" in str(graph.load(tmp_path / "bike.csv"))
        assert graph.look_through("bike")["spoke"] == 64


@pytest.mark.parametrize(
    "levels",
    [
        "0 1 2 1",
        "1 2 3 2",
        "0 .1 ..2 .1",
        "0.0 1.0 2.0 1.0",
        "1 1.1 1.1.1 1.2",
        "1.0 1.9 1.9.1 1.10",
        "0 1 1.1 2",
    ],
)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Level,Part,Qty", "{},{},{}\n"),
        ("Tier,Item,Code,Description,Source,Qty", "{},1,{},x,buy,{}\n"),
        ("Line,BOM Level,Part Number,Part Name,Qty Per,Total Qty,Cost,UOM", "7,{},{},x,{},99,0.5,EA\n"),
    ],
)
def test_levels_and_outline_numbers(read_saved, levels, header, row):
    assert read_saved(bill(header, levels, row)).edges == EDGES


@pytest.mark.parametrize("name", ["ITEM NO.", "Outline", "WBS", "#", "Ref"])
def test_outline_numbers_under_any_name(read_saved, name):
    reading = read_saved(bill(f"{name},Part,Qty", "1 1.1 1.1.1 1.10"))
    assert (reading.edges, reading.other) == (EDGES, {name: ["1.1", "1.1.1", "1.10"]})


def test_a_frame_a_workbook_and_a_file_without_a_header(read, read_saved, workbook):
    rows = [(level, *part) for level, part in zip([0, 1, 2, 1], PARTS, strict=True)]
    assert read(pd.DataFrame(rows, columns=["Level", "Item", "Quantity"])).edges == EDGES
    assert read_saved(workbook(["Level", "Part", "Qty"], *rows, ["Total", None, 36])).edges == EDGES
    for levels in ("0 1 2 1", "1 1.1 1.1.1 1.2"):
        with pytest.raises(InputError, match="Pass level=0"):
            read_saved(bill("", levels))
        assert read_saved(bill("", levels), level=0).edges == EDGES


def test_the_product_may_be_missing_or_alone(read_saved):
    content = "Item,Part,Qty\n1,wheel,2\n1.1,spoke,32\n2,seat,1\n"
    assert read_saved(content, fixed_source="bike").edges == EDGES
    assert read_saved(bill("Level,Part,Qty", "0 1 2 1"), fixed_source="bike").edges == EDGES
    reading = read_saved(content)
    assert (reading.edges, reading.nodes) == ([("wheel", "spoke", 32)], ["wheel", "seat"])
    assert "--fixed-source" in str(reading.report)
    assert read_saved("Level,Part,Qty\n0,bike,\n1,wheel,2\n").edges == EDGES[:1]


@pytest.mark.parametrize("columns", ["Level,Part,Qty", "Outline,Part,Qty", "Level,Parent,Child,Qty"])
@pytest.mark.parametrize("seed", range(5))
def test_any_product_is_read_back_from_its_printout(read_saved, columns, seed):
    rng = random.Random(seed)
    uses = {part: [(rng.randint(part + 1, 7), rng.randint(1, 3)) for _ in range(3)] for part in range(6)}
    lines, reached = [columns], set()

    def show(parent, part, amount, path):
        place = ".".join(path) if columns.startswith("Outline") else len(path)
        lines.append(f"{place},{f'{parent},' * ('Parent' in columns)}{part},{amount}")
        is_collapsed = part in reached and rng.random() < 0.3
        reached.add(part)
        for i, use in enumerate([] if is_collapsed else uses.get(part, []), 9):
            show(part, *use, [*path, str(i)])

    show("", 0, 1, ["1"])
    expected = Counter((part, *use) for part in reached for use in uses.get(part, []))
    reading = read_saved("\n".join(lines))
    assert (Counter(reading.edges), reading.report.rows_read) == (expected, len(lines) - 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bill("Level,Part,Qty", "0 1 3 1"), 'line 4: "3" .* more than one level below'),
        (bill("Level,Part,Qty", "1 2 0 1"), "line 4: .* above the level of the first row"),
        (bill("Level,Part,Qty", "0 1 x 1"), "line 4: .* is not a level"),
        (bill("Level,Part,Qty", "1 1.1 1.2.1 1.3"), "line 4: .* that no row has"),
        ("Level,Part,Qty\n0,bike,1\n1,seat,1\n1,wheel,2,spare\n2,spoke,32\n", "line 4: .* has 4 cells"),
        (
            "Level,Part,Qty\n0,a,1\n1,b,1\n2,c,1\n1,b,1\n2,c,2\n",
            '"b" has other parts .* line 5 than on line 3',
        ),
        (bill("Level,Part,Extended Qty", "0 1 2 1"), "multiplied again"),
        ("Level,Part,Material,Qty\n0,a,steel,1\n1,b,steel,1\n", "which column names the parts"),
    ],
)
def test_a_bill_that_makes_no_tree_is_refused_even_with_skip_bad_rows(read_saved, content, message):
    with pytest.raises(InputError, match=message):
        read_saved(content, skip_bad_rows=True)


def test_other_tables_with_levels_are_read_as_they_are(read_saved):
    assert read_saved(bill("Level,Part,Qty", "0 1 2 1"), source="Level").edges[0] == ("0", "bike", 1)
    assert read_saved("parent,child,level\na,b,1\nc,d,2\n", weight=False).edges == [
        ("a", "b", 1),
        ("c", "d", 1),
    ]
    holdings = read_saved("Level,Ticker,Weight\n1,A,5\n2,B,6\n", fixed_source="F", target="Ticker")
    assert holdings.edges == [("F", "A", 5), ("F", "B", 6)]
    assert read_saved("item,next\n1,1.1\n1.1,1.2\n").edges == [("1", "1.1", 1), ("1.1", "1.2", 1)]


def test_an_empty_first_column_holds_no_levels(read_saved):
    assert 'such as "1.5", may be weights' in str(read_saved(",a,1.5\n,b,2.5\n").report)
