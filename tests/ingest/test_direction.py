"""Dialects that carry the direction of a row in a column."""

import networkx as nx
import pandas as pd
import pytest

from reachdb.errors import InputError

PGROUTING = "id,source,target,cost,reverse_cost\n1,1,2,4,4\n2,2,3,-1,3\n"


def test_pgrouting_has_a_cost_for_each_way(read, read_saved, tmp_path):
    reading = read_saved(PGROUTING)
    assert sorted(reading.edges) == [(1, 2, 4), (2, 1, 4), (3, 2, 3)]
    assert reading.other["id"] == [1, 1, 2]
    assert '"cost" and "reverse_cost": 1 row both ways, 1 row backwards only' in str(reading.report)
    assert read(pd.read_csv(tmp_path / "edges.csv")).edges == reading.edges


@pytest.mark.parametrize(
    ("options", "edges"),
    [
        ({"undirected": False}, [(1, 2, 4), (2, 3, -1)]),
        ({"weight": "cost"}, [(1, 2, 4), (2, 3, -1)]),
        ({"source": "target", "target": "source", "weight": "reverse_cost"}, [(2, 1, 4), (3, 2, 3)]),
        ({"weight": "cost", "reverse_weight": "reverse_cost"}, [(1, 2, 4), (2, 1, 4), (3, 2, 3)]),
        ({"weight": False}, [(1, 2, 1), (2, 1, 1), (3, 2, 1)]),
        ({"weight": "id"}, [(1, 2, 1), (2, 1, 1), (3, 2, 2)]),
        ({"scale": -1}, [(1, 2, -4), (2, 1, -4), (3, 2, -3)]),
        ({"undirected": True}, [(1, 2, 4), (2, 1, 4), (2, 3, 3), (3, 2, 3)]),
    ],
)
def test_options_win_over_the_costs(read_saved, options, edges):
    assert sorted(read_saved(PGROUTING, **options).edges) == edges


@pytest.mark.parametrize(
    "pair", ["cost,rcost", "length,length_reverse", "ab_time,ba_time", "FT_Minutes,TF_Minutes"]
)
def test_other_names_for_the_way_back(read_saved, pair):
    content = f"from,to,{pair}\n1,2,4,5\n2,3,6,\n3,4,x,1\n"
    assert sorted(read_saved(content, skip_bad_rows=True).edges) == [(1, 2, 4), (2, 1, 5), (2, 3, 6)]


def test_only_a_negative_cost_is_surely_no_edge(read_saved):
    content = "from,to,weight,reverse_weight\n1,2,1,-1\n"
    with pytest.raises(InputError, match="reverse_weight='reverse_weight'"):
        read_saved(content)
    assert read_saved(content, reverse_weight=3).edges == [(1, 2, 1)]


@pytest.mark.parametrize(
    ("name", "one_way", "two_way", "against"),
    [
        ("directed", "1", "0", None),
        ("isDirected", "TRUE", "False", None),
        ("is_bidirectional", "0", "1", None),
        ("Two-way", "", "yes", None),
        ("oneway", "yes", "no", "-1"),
        ("one_way", "t", "f", None),
        ("oneway", "F", "B", "T"),
        ("ONEWAY", "FT", "", "TF"),
        ("dir_flag", "1", "0", "-1"),
        ("direction", "forward", "both", "backward"),
        ("DIR_TRAVEL", "F", "B", "T"),
        ("Type", "Directed", "Undirected", None),
    ],
)
def test_a_column_tells_which_way_a_row_goes(read_saved, name, one_way, two_way, against):
    content = f"from,to,{name},length\n1,2,{one_way},5\n2,3,{two_way},7\n4,4,{two_way},1\n"
    content += f"5,6,{against},9\n" if against else ""
    reading = read_saved(content)
    assert sorted(reading.edges) == [(1, 2, 5), (2, 3, 7), (3, 2, 7), (4, 4, 1), *[(6, 5, 9)] * bool(against)]
    assert f'Took the direction from "{name}"' in str(reading.report)
    assert read_saved(content, undirected=False).edges[:3] == [(1, 2, 5), (2, 3, 7), (4, 4, 1)]
    assert (2, 1, 5) in read_saved(content, undirected=True).edges


def test_flags_of_any_type(read):
    frame = pd.DataFrame({"u": [1, 2], "v": [2, 3], "directed": [True, False]})
    for kind in (bool, int, float, "category"):
        assert read(frame.astype({"directed": kind})).edges == [(1, 2, 1), (2, 3, 1), (3, 2, 1)]


def test_counts_and_moments_are_no_directions(read_saved):
    assert len(read_saved("from,to,mutual,cost\n1,2,1,5\n2,3,7,5\n").edges) == 2
    assert read_saved("from,to,time,return_time\n1,2,1700000000,1700000100\n").edges == [(1, 2, 1)]


def test_a_direction_seen_from_one_side_is_pointed_out(read_saved):
    reading = read_saved("account,counterparty,amount,direction\n1,2,5,in\n", source=0, target=1)
    assert 'cannot tell what "in" in column "direction" says' in str(reading.report)


def test_arrows(read_saved):
    edges = read_saved("a -> b\nb <- c\nc <-> d\nd -- a\n").edges
    assert sorted(u + v for u, v, _ in edges) == ["ab", "ad", "cb", "cd", "da", "dc"]


def test_a_street_that_is_listed_both_ways_is_not_doubled(read, read_saved):
    content = "u,v,oneway,length\n1,2,False,0.30000000000000004\n2,1,False,0.3\n2,3,False,1\n"
    assert [edge[:2] for edge in read_saved(content).edges] == [(1, 2), (2, 1), (2, 3), (3, 2)]
    assert read(nx.DiGraph([(1, 2, {"oneway": False})])).edges == [(1, 2, 1)]


@pytest.mark.parametrize(
    ("name", "cell"),
    [("direction", "N"), ("direction", "in"), ("directed", "Varda"), ("type", "wire"), ("type", "mutual")],
)
def test_such_a_name_alone_changes_nothing(read_saved, name, cell):
    reading = read_saved(f"from,to,{name}\n1,2,{cell}\n")
    assert (reading.edges, reading.report.notes) == ([(1, 2, 1)], ())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,oneway\n1,2,yes\n2,3,maybe\n", 'line 3: direction "maybe"'),
        ("from,to,oneway\n1,2,T\n2,3,F\n", "true and false, or towards and from"),
        ("from,to,dir,cost\n1,2,0,5\n2,3,1,5\n", "says about the direction"),
        ("from,to,oneway,directed\n1,2,no,1\n2,3,yes,0\n", "disagree"),
    ],
)
def test_an_unclear_direction_is_refused(read_saved, content, message):
    with pytest.raises(InputError, match=message):
        read_saved(content)
    assert len(read_saved(content, undirected=False, weight=False).edges) == 2
